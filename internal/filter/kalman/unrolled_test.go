package kalman_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/kalman"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// A trial is a filter on a model, with data in a few lanes.
type trial struct {
	text    string
	model   *model.Evaluator
	method  *filter.Method
	options filter.Options
	data    []*linalg.Matrix // of each step
}

const trialSteps, trialLanes = 12, 5

// newTrial draws data of some scale, of which a quarter are missing.
func newTrial(t *testing.T, text string, scale float64, rng *rand.Rand) *trial {
	t.Helper()
	sealed, err := scenarios.Read("test.toml", strings.NewReader(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	s := study.Unseal(sealed)
	view := s.Cell(0).View(s.Variants[0])
	c := &trial{text: text, model: view.Model(), method: s.Variants[0].Method, options: view.Options}
	for range trialSteps {
		y := linalg.New(c.model.Observation.Rows, trialLanes)
		for i := range y.Data {
			y.Data[i] = scale * rng.NormFloat64()
			if rng.IntN(4) == 0 {
				y.Data[i] = math.NaN()
			}
		}
		c.data = append(c.data, y)
	}
	return c
}

// A number is a result, and the size beside which its error counts.
type number struct{ value, size float64 }

// run gives the log-likelihoods, means and covariances that a filter finds in each of some lanes.
func (c *trial) run(t *testing.T, f filter.Filter, from, to int) [][]number {
	t.Helper()
	results, scratch := make([][]number, to-from), &filter.Posterior{Root: new(linalg.Matrix)}
	keep := func(_ int, e *filter.Estimates) {
		for lane := range results {
			results[lane] = appendMoments(results[lane], e.Lane(lane, scratch))
		}
	}

	c.model.Start(0, c.model.Dt, nil)
	err := f.Start(slices.Repeat([]filter.Lane{{NeedsRoot: true}}, to-from))
	for k := 1; k <= trialSteps && err == nil; k++ {
		steps := filter.Steps{K: k, T: float64(k) * c.model.Dt, Dt: c.model.Dt, Y: c.data[k-1].Columns(from, to)}
		c.model.At(k, steps.T, steps.Dt, nil)
		var e *filter.Estimates
		if e, err = f.Step(&steps); err != nil {
			break
		}
		keep(k, e)
		for lane := range results {
			logLik := e.Lane(lane, scratch).LogLik
			results[lane] = append(results[lane], number{logLik, 1 + math.Abs(logLik)})
		}
		if smoother, ok := f.(filter.SmoothingFilter); ok {
			err = smoother.Smooth(k == trialSteps, keep)
		}
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, c.text)
	}
	return results
}

func appendMoments(numbers []number, p *filter.Posterior) []number {
	for i, mean := range p.Mean {
		sd := math.Sqrt(p.Var[i])
		numbers = append(numbers, number{mean, math.Abs(mean) + sd}, number{p.Var[i], p.Var[i]})
		for j := range i {
			numbers = append(numbers, number{vec.Dot(p.Root.Row(i), p.Root.Row(j)), sd * math.Sqrt(p.Var[j])})
		}
	}
	return numbers
}

// check holds each lane to its lone run, bit for bit, and that to the general recursion. It returns the share of the
// steps that were left to that.
func (c *trial) check(t *testing.T, tolerance float64) (share float64) {
	t.Helper()
	if why := c.method.Fast.Refusal(c.model, c.options); why != "" {
		t.Fatalf("%s\n%s", why, c.text)
	}
	lone, general := c.method.Build(c.model, c.options), kalman.General(c.method.Build(c.model, c.options), c.options)
	left := kalman.CountGeneralSteps(lone)
	for lane, together := range c.run(t, c.method.Fast.Build(c.model, c.options), 0, trialLanes) {
		alone := c.run(t, lone, lane, lane+1)[0]
		if !slices.Equal(together, alone) {
			t.Fatalf("lane %d has other bits alone\n%s", lane, c.text)
		}
		for i, want := range c.run(t, general, lane, lane+1)[0] {
			if !(math.Abs(alone[i].value-want.value) <= tolerance*want.size) {
				t.Fatalf("number %d of lane %d is %v, not %v\n%s", i, lane, alone[i].value, want.value, c.text)
			}
		}
	}
	return float64(*left) / (trialSteps * trialLanes)
}

func oneOf(rng *rand.Rand, choices ...string) string { return choices[rng.IntN(len(choices))] }

// randomScenario draws a form for each part of a model of three states, and for its filter.
func randomScenario(rng *rand.Rand) string {
	method := oneOf(rng, `"ekf"`, `"ukf"`, `"cdkf"`, "\"ukf\"\naugmented = true", "\"ukf\"\nalpha = 0.1",
		"\"ukf\"\nbeta = 0\nkappa = 1", "\"ukf\"\nbeta = 0\nkappa = -0.2")
	processNoise := []string{`{ sd = [0.3, 0, 0.2] }`, `{ sd = ["0.2 + 0.1*cos(b)", 0.1, "0.1*t"] }`,
		`{ cov = [[0.1, 0.09, 0], [0.09, 0.1, 0.01], [0, 0.01, 0.2]] }`,
		`{ cov = [[0.01, 0.02, 0.01], [0.02, 0.04, 0.02], [0.01, 0.02, 0.01]] }`,
		`{ names = ["v", "w"], cov = [[0.1, 0.05], [0.05, 0.1]] }`}
	if !strings.Contains(method, "augmented") {
		processNoise = append(processNoise, `{ cov = [["0.2 + 0.1*sin(a)", 0.05, 0], [0.05, 0.1, 0], [0, 0, 0.1]] }`)
	}
	process, observation := oneOf(rng, processNoise...), oneOf(rng, `{ sd = [0.5, 0.7] }`,
		`{ sd = ["0.5 + 0.1*sin(b)", 1] }`, `{ cov = [[0.5, 0.3], [0.3, 0.6]] }`, `{ names = ["e", "f"], sd = 0.6 }`)

	lets := `let = { v = "0", w = "0", e = "0", f = "0" }`
	for _, names := range []string{process, observation} {
		if strings.Contains(names, `"v"`) {
			lets = strings.Replace(lets, `v = "0", w = "0", `, "", 1)
		} else if strings.Contains(names, `"e"`) {
			lets = strings.Replace(lets, `e = "0", f = "0"`, `unused = "0"`, 1)
		}
	}
	dynamics := oneOf(rng,
		`next = { a = "p*a + 0.3*sin(c) + v", b = "0.8*b + 0.2*a*exp(w)", c = "c + 0.1*b - 0.1*q" }`,
		`next = { a = "p*a + 0.3*b + v", b = "0.8*b - 0.1*q + w", c = "c + 0.1*a" }`,
		"rate = { a = \"sin(c + t) - p*a + v\", b = \"a - q*b + w\" }\nnext.c = \"c + 0.1*b\"\ndt = 0.3\n"+
			oneOf(rng, "", "substeps = 3"))
	estimate := oneOf(rng, "", "estimate.p = { mean = 0.6, var = 0.01 }",
		"estimate.p = { mean = 0.6, var = 0.01, drift = 0.001 }\nestimate.q = { mean = 1, var = 0.1, positive = true, "+
			"drift = 0.02 }\n"+oneOf(rng, "", "forgetting = 0.95"))
	if !strings.Contains(method, "augmented") {
		estimate = strings.ReplaceAll(estimate, "drift = 0.02", oneOf(rng, "drift = 0.02", "drift = 0.02, max_var = 0.12"))
		estimate = strings.ReplaceAll(estimate, "drift = 0.001", oneOf(rng, "drift = 0.001", "max_var = 0.009"))
	}

	priorStep := oneOf(rng, "0", "1")
	if strings.Contains(method, "kappa = -") { // its points on a singular prior need a repair, and so a lone run
		priorStep = "0"
	}

	return fmt.Sprintf(`params = { p = 0.7, q = 1.1 }
		[model]
		states = ["a", "b", "c"]
		observations = ["z", "y"]
		%s
		%s
		%s
		observe = { z = "c + 0.2*a + e", y = "a + 0.2*sin(b) + f*(1 + 0.1*cos(c))" }
		prior = %s
		prior_step = %s
		process_noise = %s
		observation_noise = %s
		[[filter]]
		method = %s
		%s
		%s
		%s
		%s`, lets, oneOf(rng, "", `angles = ["c", "z"]`), dynamics,
		oneOf(rng, `{ sd = 0.5 }`, `{ mean = [1, 0, 3], cov = [[1, 0.5, 0], [0.5, 0.25, 0], [0, 0, 0.3]] }`),
		priorStep, process, observation, method, oneOf(rng, "", `clip = { a = [-0.2, "1/2"], b = [0, inf] }`),
		estimate, oneOf(rng, "", "", "inflation = 1.1", "inflation = 0.95"),
		oneOf(rng, "", "smooth = true", "smooth = true\nlag = 3", "smooth = true\nreset = \"k == 5\""))
}

func TestTheUnrolledStepAgreesWithTheGeneralRecursion(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 1))
		c := newTrial(t, randomScenario(rng), 1, rng)
		expected := 0.0
		if c.model.Resets {
			expected = 1.0 / trialSteps
		}
		// Only a weight that is negative may need the general step elsewhere.
		if share := c.check(t, 1e-10); share > expected && !strings.Contains(c.text, "beta = 0") {
			t.Errorf("%.2f of the steps were not unrolled\n%s", share, c.text)
		}
	}
}

// scaledTrend has a level and a slope in units of A, a decaying state in units of B, and a prior that is V times wider.
const scaledTrend = `params = { A = %g, B = %g, V = %g, Q = %g }
	[model]
	states = ["level", "slope", "decaying"]
	observations = ["y", "z"]
	next = { level = "level + slope + A*(decaying/B)", slope = "slope", decaying = "0.01*decaying" }
	observe = { y = "level + A*sin(decaying/B)", z = "level - 2*slope" }
	prior = { sd = ["A*V", "A*V", "B"] }
	process_noise = { sd = [0, "Q*A", 0] }
	observation_noise = { sd = "A" }
	[[filter]]
	method = %q
	smooth = true`

func TestTheUnrolledStepKeepsItsDigitsAtAnyScale(t *testing.T) {
	for _, c := range []struct{ a, b, vague, noise, mostShare float64 }{
		{1, 1, 1, 0, 0}, {1e140, 1e140, 1, 1, 0}, {1e-140, 1e-100, 1, 1, 0}, {1e100, 1e-100, 1, 1, 0},
		{1e-100, 1e150, 1, 1, 0}, {1e150, 1, 1, 1, 0}, {1e-150, 1, 1, 1, 1}, {1, 1, 1e5, 1, 0}, {1, 1, 1e8, 1, 0.3},
	} {
		for _, method := range []string{"ekf", "ukf"} {
			text := fmt.Sprintf(scaledTrend, c.a, c.b, c.vague, c.noise, method)
			share := newTrial(t, text, c.a, rand.New(rand.NewPCG(1, 1))).check(t, 1e-11+1e-14*c.vague)
			if share > c.mostShare {
				t.Errorf("%.2f of the steps were not unrolled\n%s", share, text)
			}
		}
	}
}
