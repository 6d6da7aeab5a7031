package catalog_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/filterbench/filterbench/internal/filter"
)

// tilted has a state known exactly along no axis, so sigma points show rounding there.
const tilted = `[model]
states = ["a", "b"]
observations = ["y"]
next = { a = "0.9*a + 100", b = "0.9*b - 30" }
observe.y = "a + b"
prior = { mean = [1000, -300], cov = [[1, 3], [3, 9]] }
process_noise.cov = [[0.1, 0.3], [0.3, 0.9]]
observation_noise.cov = 2
[truth]
steps = 30
`

func TestGaussianSmoothersEqualKalmans(t *testing.T) {
	for _, scenario := range []string{
		tilted, threeStates, strings.Replace(oneState, `"0.3 + 0.1*cos(k)"`, "1e6", 1),
		strings.Replace(threeStates, "[[0.05, 0.1, 0], [0.1, 0.2, 0]", "[[5e5, 1e5, 0], [1e5, 2e5, 0]", 1),
	} {
		data, _ := simulate(t, scenario)
		for _, smooth := range []string{"; smooth = true", "; lag = 2"} {
			want := run(t, scenario, `method = "kf"`+smooth, data)
			for _, method := range append(gaussianMethods, `"ukf"; beta = 0; kappa = -0.5`) {
				checkEqual(t, method+smooth, run(t, scenario, "method = "+method+smooth, data), want, 1e-9)
			}
		}
	}
}

// The batch solution has the precision Σ (row)ᵀ(row)/variance over the prior, the moves and the observations.
func TestSmootherOnATimeVaryingModelEqualsTheBatchSolution(t *testing.T) {
	const steps = 15
	scenario := fmt.Sprintf(`[model]
states = ["x"]
observations = ["y"]
next.x = "(1 + sin(k))*x + k"
observe.y = "cos(k)*x"
prior = { mean = 2, cov = 3 }
process_noise.cov = "k/4"
observation_noise.cov = "1 + 1/k"
[truth]
steps = %d
gaps = [[5, 7]]`, steps)
	data, _ := simulate(t, scenario)
	precision, information := mat.NewSymDense(steps+1, nil), mat.NewVecDense(steps+1, nil)
	add := func(k int, before, now, value, variance float64) {
		row := mat.NewVecDense(steps+1, nil)
		row.SetVec(max(k-1, 0), before)
		row.SetVec(k, now)
		precision.SymRankOne(precision, 1/variance, row)
		information.AddScaledVec(information, value/variance, row)
	}
	add(0, 0, 1, 2, 3)
	for i, y := range data {
		k := float64(i + 1)
		if add(i+1, -1-math.Sin(k), 1, k, k/4); !math.IsNaN(y[0]) {
			add(i+1, 0, math.Cos(k), y[0], 1+1/k)
		}
	}
	var cov mat.Dense
	if err := cov.Inverse(precision); err != nil {
		t.Fatal(err)
	}
	want := &track{}
	for k := 1; k <= steps; k++ {
		want.mean, want.variance = append(
			want.mean,
			[]float64{mat.Dot(cov.RowView(k), information)},
		), append(
			want.variance,
			[]float64{cov.At(k, k)},
		)
	}
	for _, method := range append(gaussianMethods, `"kf"`) {
		checkEqual(t, method, run(t, scenario, "smooth = true; method = "+method, data), want, 1e-9)
	}
	for _, method := range []string{`"sir"; particles = 20000`, `"etkf"; members = 4000`} {
		checkConverges(t, scenario, "smooth = true; method = "+method, data, want)
	}
}

func TestALagSeesOnlyThatFarAhead(t *testing.T) {
	data, _ := simulate(t, threeStates)
	for _, method := range []string{`"kf"`, `"enkf"`, `"etkf"; rotate = true`} {
		for _, lag := range []int{0, 1, 3, 50} {
			want := &track{}
			for k := range data {
				whole := run(t, threeStates, "smooth = true; method = "+method, data[:min(k+1+lag, len(data))])
				want.mean, want.variance = append(want.mean, whole.mean[k]), append(want.variance, whole.variance[k])
			}
			checkEqual(
				t,
				fmt.Sprint(method, lag),
				run(t, threeStates, fmt.Sprintf("lag = %d; method = %s", lag, method), data),
				want,
				1e-10,
			)
		}
	}
}

// Without a lag, old steps wait for the product of the changes that they have missed. With one they do not.
func TestAnEnsembleSmootherLosesNothingByWaiting(t *testing.T) {
	scenario := strings.NewReplacer("NOISE", "9\nprocess_noise.cov = 0.1", "steps = 4", "steps = 70").Replace(ring)
	data, _ := simulate(t, scenario)
	for _, method := range []string{`"enkf"`, `"etkf"; rotate = true; inflation = 1.05`, `"letkf"; radius = 1`,
		`"denkf"; radius = 2; reset = "k == 30"`} {
		keys := "members = 8; method = " + method
		got, want := run(t, scenario, "smooth = true; "+keys, data), run(t, scenario, "lag = 70; "+keys, data)
		checkEqual(t, method, got, want, 1e-8)
	}
}

func TestAnEnsembleSmootherWarnsWhereDistantDataTakeItsVariance(t *testing.T) {
	scenario := randomWalk + "[truth]\nsteps = 300"
	data, _ := simulate(t, scenario)
	want := run(t, scenario, `method = "kf"; smooth = true`, data)
	for _, keys := range []string{"smooth = true", "smooth = true; members = 1000", "lag = 5"} {
		got := run(t, scenario, `method = "etkf"; `+keys, data)
		share := got.variance[0][0] / want.variance[0][0]
		if warned := got.events[filter.Spurious] > 0; warned != (share < 0.25) || warned != (keys == "smooth = true") {
			t.Errorf("%s keeps %v of the variance, and has the events %v", keys, share, got.events)
		}
	}
}

// Following parents alone, 100 particles would share one ancestor long before the start.
func TestBackwardSamplingKeepsEarlyStepsDiverse(t *testing.T) {
	scenario := randomWalk + "[truth]\nsteps = 1000"
	data, _ := simulate(t, scenario)
	got, want := run(
		t,
		scenario,
		`method = "sir"; particles = 100; smooth = true`,
		data,
	), run(
		t,
		scenario,
		`method = "kf"; smooth = true`,
		data,
	)
	var ratios []float64
	for k := range 200 {
		ratios = append(ratios, got.variance[k][0]/want.variance[k][0])
	}
	if ratio := median(ratios); ratio < 0.8 || ratio > 1.2 {
		t.Errorf("the early variances are %v of the true ones", ratio)
	}
	if forward := run(t, scenario, `method = "sir"; particles = 100`, data); !slices.Equal(forward.logLik, got.logLik) {
		t.Error("smoothing changed the forward pass")
	}
}
