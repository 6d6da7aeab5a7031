package catalog_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/filter/particle"
)

// oneState has biased noises that vary with time, correlated observations, and gaps whole and partial.
const oneState = `[model]
states = ["x"]
observations = ["y", "z"]
next.x = "0.8*x + sin(k)"
observe.y = "2*x + 1"
observe.z = "-x"
preimages = ["(y - 1)/2"]
prior = { mean = 1, cov = 2 }
process_noise = { mean = 0.3, cov = "0.3 + 0.1*cos(k)" }
observation_noise = { mean = [-0.5, "k/10"], cov = [[8, 1.5], [1.5, "3 + k/10"]] }
[truth]
steps = 12
gaps = [[4, 5]]
missing_rate = 0.25
`

// threeStates has a singular Q, and a state that is known exactly.
const threeStates = `[model]
states = ["p", "v", "c"]
observations = ["y", "z"]
next = { p = "0.9*p + v", v = "0.7*v + 0.1*c", c = "c" }
observe = { y = "p", z = "p + 2*v" }
prior = { mean = [0, 1, 3], cov = [2, 0.5, 0] }
process_noise.cov = [[0.05, 0.1, 0], [0.1, 0.2, 0], [0, 0, 0]]
observation_noise.cov = [[4, -1.5], [-1.5, 6]]
[truth]
steps = 12
gaps = [[7, 7]]
missing_rate = 0.25
`

var resamplers = []string{"systematic", "multinomial", "stratified", "residual"}

// The kernel adds a known share to the covariance at each resampling. So on a linear model the mean
// and variance of one regularised step are those of a Kalman filter with that inflation.
func TestRegularisationAddsTheKernelsVariance(t *testing.T) {
	const particles, bandwidth = 20000, 3
	for states, scenario := range map[int]string{1: oneState, 3: threeStates} {
		data := [][]float64{{1, 2}, {nan, nan}}
		for name, kernel := range map[string]particle.Kernel{"epanechnikov": particle.Epanechnikov,
			"gaussian": particle.Gaussian} {
			h, kernelVariance := bandwidth*kernel.OptimalBandwidth(states, particles), 1.0
			if kernel == particle.Epanechnikov {
				kernelVariance = 1 / float64(states+4)
			}
			want := run(t, scenario, `method = "kf"`, data)
			inflated := run(
				t,
				scenario,
				fmt.Sprint(`method = "kf"; inflation = `, math.Sqrt(1+h*h*kernelVariance)),
				data,
			)
			want.variance[1] = inflated.variance[1]
			checkConverges(
				t,
				scenario,
				fmt.Sprintf(`method = "rpf"; particles = %d; bandwidth = %d; kernel = %q`, particles, bandwidth, name),
				data,
				want,
			)
		}
	}
	// Silverman (1986) gives 2.34 and 1.06 times N^(−1/5) for one state.
	if e, g := particle.Epanechnikov.OptimalBandwidth(1, 1), particle.Gaussian.OptimalBandwidth(1, 1); math.Abs(
		e-2.345,
	) > 1e-3 ||
		math.Abs(g-1.059) > 1e-3 {
		t.Errorf("the bandwidth constants are %v and %v", e, g)
	}
}

func TestGridEqualsKalman(t *testing.T) {
	data, _ := simulate(t, oneState)
	got := run(t, oneState, `method = "grid"; cells = 401; min = -15; max = 15`, data)
	checkEqual(t, "grid", got, run(t, oneState, `method = "kf"`, data), 1e-9)
}

// Noise narrower than a cell must keep the drift and the probability, which point densities would not.
func TestGridWithNarrowNoise(t *testing.T) {
	scenario := `[model]
states = ["x"]
observations = ["y"]
next.x = "x + 0.003"
observe.y = "x"
prior = { cov = 1 }
process_noise = { sd = %v }
observation_noise = { cov = 1 }`
	data := [][]float64{{0.5}, {nan}, {1}, {0.2}}
	for _, sd := range []float64{0, 0.001, 0.014} {
		scenario := fmt.Sprintf(scenario, sd)
		got := run(t, scenario, `method = "grid"; cells = 801; min = -8; max = 8`, data)
		// Sharing between cells 0.02 apart adds at most 0.01² to the variance at each step.
		checkEqual(t, "grid", got, run(t, scenario, `method = "kf"`, data), 4*1e-4/0.25)
		if sd > 0 {
			named := strings.NewReplacer("0.003", "0.003 + w", "{ sd", `{ names = ["w"], sd`).Replace(scenario)
			checkEqual(t, "named", run(t, named, `method = "grid"; cells = 801; min = -8; max = 8`, data), got, 1e-9)
		}
	}
}

// What falls beyond an end is lost, so a grid that holds the posterior has the same likelihood as a wider one.
func TestGridKeepsItsLikelihoodNearAnEnd(t *testing.T) {
	const scenario = `[model]
states = ["x"]
observations = ["y"]
next.x = "0"
observe.y = "x"
prior = { mean = 3, cov = 0.1 }
process_noise = { dist = "laplace", cov = 1 }
observation_noise = { cov = 0.01 }`
	data := [][]float64{{2}, {3}}
	// The two differ in the tails beyond ten deviations, which hold 10⁻⁶.
	checkEqual(t, "grid", run(t, scenario, `method = "grid"; cells = 311; min = -0.2; max = 6`, data),
		run(t, scenario, `method = "grid"; cells = 1001; min = -10; max = 10`, data), 1e-5)
}

// The optimal proposal's weights depend only on the parents, so with a certain start they are equal.
func TestGuidedIsOptimalOnALinearObservation(t *testing.T) {
	scenario := strings.Replace(threeStates, "cov = [2, 0.5, 0]", "cov = 0", 1)
	data := [][]float64{{3, -2}}
	got, want := run(t, scenario, `method = "guided"; particles = 50`, data), run(t, scenario, `method = "kf"`, data)
	if math.Abs(got.ess[0]-50) > 1e-9 || math.Abs(got.logLik[0]-want.logLik[0]) > 1e-9 {
		t.Errorf("ESS %v and loglik %v, want 50 and %v", got.ess[0], got.logLik[0], want.logLik[0])
	}
}

// Small models and large ones have a proposal each.
func TestGuidedIsOptimalAtAnySize(t *testing.T) {
	for _, size := range []int{4, 30} {
		scenario := fmt.Sprintf(`[model]
states = ["x[%d]"]
observations = ["y[%[1]d]"]
next.x = "0.9*x[i-1] + i"
observe.y = "x[i] - 0.3*x[i+1]"
prior = { mean = 1, cov = 0 }
process_noise.cov = "exp(-distance)"
observation_noise.cov = "0.5*exp(-2*distance)"
[truth]
steps = 1
missing_rate = 0.3`, size)
		data, _ := simulate(t, scenario)
		want := run(t, scenario, `method = "kf"`, data)
		for _, proposal := range []string{`"ekf"`, `"ukf"`} {
			keys := `method = "guided"; particles = 500; proposal = ` + proposal
			checkConverges(t, scenario, keys, data, want)
			got := run(t, scenario, keys, data)
			if math.Abs(got.ess[0]-500) > 1e-9 || math.Abs(got.logLik[0]-want.logLik[0]) > 1e-9 {
				t.Errorf("%d states: ESS %v and loglik %v, want 500 and %v",
					size, got.ess[0], got.logLik[0], want.logLik[0])
			}
		}
	}
}

// At 60 standard deviations the proposal's density over the process's is beyond the range of numbers.
func TestGuidedFollowsAnOutlier(t *testing.T) {
	for _, noise := range []string{`"x"; process_noise.sd = 1`, `"x + w"; process_noise = { names = ["w"], sd = 1 }`} {
		scenario := strings.ReplaceAll(`[model]; states = ["x"]; observations = ["y"]; observe.y = "x + 1e-12*x^2"
prior.cov = 0; observation_noise.sd = 0.1; next.x = `+noise, "; ", "\n")
		data := [][]float64{{60}}
		got, want := run(t, scenario, `method = "guided"`, data), run(t, scenario, `method = "ekf"`, data)
		const se = 0.0105 // of the log of a binomial share of 0.9, among 1000
		if math.Abs(got.logLik[0]-want.logLik[0]) > 4*se {
			t.Errorf("next.x = %s: loglik %v, want %v", noise, got.logLik[0], want.logLik[0])
		}
	}
}

func TestStateDependentNoiseAgreesWithTheGrid(t *testing.T) {
	const scenario = `[model]
states = ["x"]
observations = ["y", "z"]
next.x = "0.7*x + 1"
observe = { y = "x", z = "x^2/10" }
prior = { mean = 2, cov = 1 }
process_noise = { mean = "0.2*sin(x)", sd = "0.5 + 0.05*x^2/(1 + 0.1*x^2)" }
observation_noise.cov = [["2 + 0.1*x^2", "tanh(x)"], ["tanh(x)", 3]]
[truth]
steps = 10
missing_rate = 0.2`
	data, _ := simulate(t, scenario)
	want := run(t, scenario, `method = "grid"; cells = 600; min = -12; max = 18`, data)
	for _, method := range []string{`"sir"`, `"asir"`, `"guided"`, `"guided"; proposal = "ukf"`} {
		checkConverges(t, scenario, "particles = 4000; method = "+method, data, want)
	}
}
