package kalman_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// trend is a scenario with values for q, r and a, further keys of the model, and a method.
const trend = `[params]
q = %v
r = %v
a = %v
[model]
states = ["u", "v"]
observations = ["y"]
next = { u = "a*u + v", v = "0.8*v" }
observe.y = "u + a"
observation_noise = { cov = "r" }
%s
[[filter]]
method = %q`

func readTrend(t *testing.T, values []float64, keys, method string) *study.Study {
	text := fmt.Sprintf(trend, values[0], values[1], values[2], keys, method)
	sealed, err := scenarios.Read("test.toml", strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return study.Unseal(sealed)
}

// logLikelihoods runs each lane on the same data. A lane that fails gets NaN.
func logLikelihoods(t *testing.T, m *model.Evaluator, f filter.Filter, lanes int) []float64 {
	m.Start(0, 1, nil)
	if err := f.Start(make([]filter.Lane, lanes)); err != nil {
		t.Fatal(err)
	}
	results := make([]float64, lanes)
	for i, y := range []float64{0.3, 1.9, math.NaN(), -0.4, 2.2, 3.1} {
		steps := filter.Steps{K: i + 1, T: float64(i + 1), Dt: 1, Y: *linalg.New(1, lanes)}
		for lane := range lanes {
			steps.Y.Data[lane] = y
		}
		m.At(steps.K, steps.T, steps.Dt, nil)
		estimates, err := f.Step(&steps)
		if err != nil {
			t.Fatal(err)
		}
		for lane := range lanes {
			p := estimates.Lane(lane, new(filter.Posterior))
			results[lane] = math.NaN()
			if p != nil {
				results[lane] = p.LogLik
			}
		}
	}
	return results
}

func TestEachLaneGetsTheLikelihoodOfItsOwnParams(t *testing.T) {
	const lanes = 11
	rng := rand.New(rand.NewPCG(1, 1))
	for _, keys := range []string{
		"prior = { cov = 4 }\nprocess_noise = { cov = \"q\" }",
		`prior = { mean = "a", cov = [["q", "q/3"], ["q/3", "q + r"]] }
		process_noise = { cov = [["q/3", "q/2"], ["q/2", "q"]] }`,
		`prior = { mean = ["q", 0], cov = [[2, 1], [1, 2]] }
		process_noise = { cov = [["q*t", "2*q*t"], ["2*q*t", "4*q*t"]] }`,
		"prior = { mean = \"a*t\", cov = 1e20 }\nprocess_noise = { cov = \"q\" }\nprior_step = 1",
		`prior = { dist = "diffuse" }
		process_noise = { cov = "q" }`,
		`prior = { dist = ["diffuse", "stationary"] }
		process_noise = { mean = "r", cov = "q" }
		prior_step = 1`,
		`prior = { sd = "r" }
		[model.process_noise]
		dist = "mixture"
		parts = [{ weight = "r", mean = ["a", 1], cov = "q" }, { weight = 1, cov = 2 }]`,
	} {
		s := readTrend(t, []float64{1, 1, 1}, keys, "kf")
		var problems problem.List
		compiled := model.Compile(s.Model, model.Setting{Params: s.Params, PerLane: []string{"q", "r", "a"}}, &problems)
		m, err := compiled.NewEvaluator(nil)
		if err != nil || problems.Err() != nil {
			t.Fatal(err, problems.Err())
		}
		method, options := s.Variants[0].Method, s.Cell(0).View(s.Variants[0]).Options
		if why := method.Fast.Refusal(m, options); why != "" {
			t.Fatal(why)
		}
		batch := method.Fast.Build(m, options)

		for range 2 { // the second time with other values, as in a search
			values := linalg.New(3, lanes)
			for i := range values.Data {
				values.Data[i] = 0.1 + 2*rng.Float64()
			}
			values.Set(0, 0, -1) // which must spoil no other lane
			if err := m.SetValues(m.StatedValues(), values); err != nil {
				t.Fatal(err)
			}

			got := logLikelihoods(t, m, batch, lanes)
			if !math.IsNaN(got[0]) {
				t.Errorf("a negative variance has the log-likelihood %v\n%s", got[0], keys)
			}
			for lane := 1; lane < lanes; lane++ {
				// The UKF is exact on a linear model, and does not take the step of the lanes.
				for _, name := range []string{"kf", "ukf"} {
					alone := readTrend(
						t,
						[]float64{values.At(0, lane), values.At(1, lane), values.At(2, lane)},
						keys,
						name,
					)
					view := alone.Cell(0).View(alone.Variants[0])
					own := view.Model()
					want := logLikelihoods(t, own, alone.Variants[0].Method.Build(own, view.Options), 1)[0]
					if !(math.Abs(got[lane]-want) < 1e-11) {
						t.Errorf("lane %d has %v, and %s alone %v\n%s", lane, got[lane], name, want, keys)
					}
				}
			}
		}
	}
}
