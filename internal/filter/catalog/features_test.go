package catalog_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The target passes behind the sensor, where its bearing crosses ±π. Turning the scene by half a turn
// takes it away from the cut and changes the sign of every state, and nothing else.
func TestABearingThatCrossesTheCut(t *testing.T) {
	const scene = `[model]
states = ["x", "y"]
observations = ["bearing", "range"]
angles = ["bearing"]
next = { x = "x", y = "y + SIDE" }
observe = { bearing = "atan2(y, x)", range = "sqrt(x^2 + y^2)" }
prior = { mean = ["20*SIDE", "-5*SIDE"], cov = 1 }
process_noise.cov = 0.2
observation_noise.sd = [0.05, 1]
[truth]
steps = 12
`
	front, behind := strings.ReplaceAll(scene, "SIDE", "1"), strings.ReplaceAll(scene, "SIDE", "(-1)")
	data, _ := simulate(t, front)
	var turned [][]float64
	for _, y := range data {
		turned = append(turned, []float64{math.Remainder(y[0]+math.Pi, 2*math.Pi), y[1]})
	}
	if !slices.ContainsFunc(turned, func(y []float64) bool { return y[0]*turned[0][0] < 0 }) {
		t.Fatal("the bearing stays on one side")
	}
	mirrored := func(keys string) *track {
		out := run(t, front, keys, data)
		for _, mean := range out.mean {
			mean[0], mean[1] = -mean[0], -mean[1]
		}
		return out
	}
	for _, smooth := range []string{"", "; smooth = true"} {
		for _, method := range gaussianMethods {
			checkEqual(
				t,
				method,
				run(t, behind, "method = "+method+smooth, turned),
				mirrored("method = "+method+smooth),
				1e-9,
			)
		}
		for _, method := range []string{`"enkf"; members = SIZE`, `"etkf"; members = SIZE`,
			`"sir"; particles = SIZE`, `"guided"; particles = SIZE`} {
			keys := "method = " + method + smooth
			checkConverges(
				t,
				behind,
				strings.Replace(keys, "SIZE", "2000", 1),
				turned,
				mirrored(strings.Replace(keys, "SIZE", "200000", 1)),
			)
		}
	}
}

// A heading that the formula itself wraps behaves as one on a line.
func TestAStateThatCrossesTheCut(t *testing.T) {
	const line = `[model]
states = ["h"]
observations = ["y"]
next.h = "h + 0.5"
observe.y = "h"
prior = { mean = 1, cov = 0.04 }
process_noise.cov = 0.01
observation_noise.cov = 0.05
[truth]
steps = 20
`
	circle := strings.NewReplacer(`"h + 0.5"`, "\"mod(h + 0.5 + pi, 2*pi) - pi\"\nangles = [\"h\", \"y\"]").
		Replace(line)
	data, _ := simulate(t, line)
	want := run(t, line, `method = "kf"; smooth = true`, data)
	for k := range data {
		data[k][0] = math.Remainder(data[k][0], 2*math.Pi)
	}
	for method, tolerance := range map[string]float64{
		`"ekf"`: 1e-9, `"ukf"`: 1e-9, `"cdkf"`: 1e-9, `"etkf"; members = 20000`: 0.1,
		`"sir"; particles = 50000`: 0.1, // ten standard errors
	} {
		got := run(t, circle, "smooth = true; method = "+method, data)
		for k, mean := range got.mean {
			mean[0] = want.mean[k][0] + math.Remainder(mean[0]-want.mean[k][0], 2*math.Pi)
			if math.Abs(mean[0]-want.mean[k][0]) > tolerance*math.Sqrt(want.variance[k][0]) {
				t.Errorf("%s: the mean at step %d is %v, want %v", method, k+1, mean[0], want.mean[k][0])
			}
		}
		checkEqual(t, method, got, want, tolerance)
	}
}

func TestNamedNoiseThatIsAddedChangesNothing(t *testing.T) {
	for _, cov := range []string{"[[4, -1.5], [-1.5, 6]]", "[4, 6]"} {
		added := strings.Replace(threeStates, "[[4, -1.5], [-1.5, 6]]", cov, 1)
		named := strings.NewReplacer(
			`"0.9*p + v"`,
			`"0.9*p + v + w/2"`,
			`"0.7*v + 0.1*c"`,
			`"0.7*v + 0.1*c + w"`,
			"process_noise.cov = [[0.05, 0.1, 0], [0.1, 0.2, 0], [0, 0, 0]]",
			`process_noise = { names = ["w"], cov = 0.2 }`,
			`y = "p", z = "p + 2*v" }`,
			"y = \"p + e\", z = \"p + 2*v + f\" }\nobservation_noise.names = [\"e\", \"f\"]",
		).Replace(added)
		data, _ := simulate(t, added)
		for _, method := range append(gaussianMethods, `"kf"`) {
			keys := "smooth = true; method = " + method
			checkEqual(t, method, run(t, named, keys, data), run(t, added, keys, data), 1e-9)
		}
		for _, method := range []string{`"enkf"; members = 4000`, `"etkf"; members = 4000`, `"sir"; particles = 4000`} {
			checkConverges(t, named, "method = "+method, data, run(t, added, `method = "kf"`, data))
		}
	}
}

// With log-normal noise on both sides, the logarithm of the state is a linear model.
func TestMultiplicativeNoiseAgreesWithKalmanOnTheLogarithm(t *testing.T) {
	const scenario = `[model]
states = ["x"]
observations = ["y"]
next.x = "x*exp(w)"
observe.y = "x*exp(v)"
prior = { mean = 1, cov = 0 }
process_noise = { names = ["w"], cov = 0.04 }
observation_noise = { names = ["v"], cov = 0.09 }
[truth]
steps = 8`
	data, _ := simulate(t, scenario)
	want, mean, variance, logLik := &track{}, 0.0, 0.0, 0.0
	for _, y := range data {
		variance += 0.04
		logLik += distuv.LogNormal{Mu: mean, Sigma: math.Sqrt(variance + 0.09)}.LogProb(y[0])
		gain := variance / (variance + 0.09)
		mean, variance = mean+gain*(math.Log(y[0])-mean), (1-gain)*variance
		posterior := distuv.LogNormal{Mu: mean, Sigma: math.Sqrt(variance)}
		want.mean, want.variance = append(
			want.mean,
			[]float64{posterior.Mean()},
		), append(
			want.variance,
			[]float64{posterior.Variance()},
		)
		want.logLik = append(want.logLik, logLik)
	}
	checkConverges(t, scenario, `method = "sir"; particles = 10000`, data, want)
	// The EKF's first step: P = x²·Q, S = P + x²·R.
	if got := run(t, scenario, `method = "ekf"`, data).variance[0][0]; math.Abs(got-0.04*0.09/0.13) > 1e-15 {
		t.Errorf("the EKF's first variance is %v", got)
	}
}

// Each distribution's draws, moments and density are tied to those of another library.
func TestDistributions(t *testing.T) {
	type distribution interface {
		CDF(float64) float64
		Prob(float64) float64
		Mean() float64
		Variance() float64
	}
	for noise, want := range map[string]distribution{
		`dist = "normal", mean = 1, sd = 2`:           distuv.Normal{Mu: 5, Sigma: 2},
		`dist = "laplace", cov = 8`:                   distuv.Laplace{Mu: 4, Scale: 2},
		`dist = "uniform", mean = 1, cov = 3`:         distuv.Uniform{Min: 2, Max: 8},
		`dist = "student_t", df = 6, cov = 6`:         distuv.StudentsT{Mu: 4, Sigma: 2, Nu: 6},
		`dist = "student_t", df = 1.5, scale = 2`:     distuv.StudentsT{Mu: 4, Sigma: 2, Nu: 1.5},
		`dist = "poisson"`:                            distuv.Poisson{Lambda: 4},
		`dist = ["mixture"], parts = ` + twoParts:     twoPeaks{},
		`dist = "mixture", parts = ` + twoParts + " ": twoPeaks{},
	} {
		const draws = 40_000
		scenario := fmt.Sprintf(
			"[model]\nstates = ['x']\nobservations = ['y']\nnext.x = 'x'\nobserve.y = 'x'\nprior = { mean = 4, cov = 0 }\n"+
				"observation_noise = { %s }\n[truth]\nsteps = %d",
			noise,
			draws,
		)
		data, _ := simulate(t, scenario)
		for _, limit := range []float64{-1, 2, 3, 4, 6, 7, 11} {
			p, below := want.CDF(limit), 0.0
			for _, y := range data {
				if y[0] <= limit {
					below++
				}
			}
			if math.Abs(below/draws-p) > 4.5*math.Sqrt(p*(1-p)/draws) {
				t.Errorf("%s: %v of the draws are at most %v, want %v", noise, below/draws, limit, p)
			}
		}
		if got := run(t, scenario, `method = "sir"; particles = 20`, data[:1]).logLik[0]; math.Abs(
			got-math.Log(want.Prob(data[0][0])),
		) > 1e-12 {
			t.Errorf("%s: the log density is %v, want %v", noise, got, math.Log(want.Prob(data[0][0])))
		}
		for _, method := range []string{`"ekf"`, `"etkf"`} {
			if strings.Contains(noise, "scale") {
				break
			}
			normal := distuv.Normal{Mu: want.Mean(), Sigma: math.Sqrt(want.Variance())}
			if got := run(t, scenario, "method = "+method, data[:1]).logLik[0]; math.Abs(
				got-normal.LogProb(data[0][0]),
			) > 1e-12 {
				t.Errorf("%s: %s sees other moments", noise, method)
			}
		}
	}
}

const twoParts = "[{ weight = 3, mean = -2, sd = 1 }, { weight = 1, mean = 4, sd = 2 }]"

type twoPeaks struct{}

var lowPeak, highPeak = distuv.Normal{Mu: 2, Sigma: 1}, distuv.Normal{Mu: 8, Sigma: 2}

func (twoPeaks) CDF(x float64) float64  { return 0.75*lowPeak.CDF(x) + 0.25*highPeak.CDF(x) }
func (twoPeaks) Prob(x float64) float64 { return 0.75*lowPeak.Prob(x) + 0.25*highPeak.Prob(x) }
func (twoPeaks) Mean() float64          { return 3.5 }
func (twoPeaks) Variance() float64      { return 0.75*5 + 0.25*68 - 3.5*3.5 }

func TestEmpiricalNoiseDrawsItsValues(t *testing.T) {
	scenario := strings.NewReplacer(`next.x = "x"`, `next.x = "0"`, "process_noise = { cov = 1 }",
		`process_noise = { dist = "empirical", values = [1, 1, 4] }`).Replace(randomWalk) + "[truth]\nsteps = 3000"
	_, truth := simulate(t, scenario)
	ones := 0.0
	for _, x := range truth {
		if math.Abs(x[0]-1) < 1e-12 {
			ones++
		} else if math.Abs(x[0]-4) > 1e-12 {
			t.Fatalf("%v is not in the table", x[0])
		}
	}
	if got := run(t, scenario, `method = "kf"`, [][]float64{{nan}}); math.Abs(ones-2000) > 4*math.Sqrt(3000*2.0/9) ||
		math.Abs(got.mean[0][0]-2) > 1e-12 || math.Abs(got.variance[0][0]-2) > 1e-12 {
		t.Errorf("there are %v ones, and the moments are %v and %v", ones, got.mean, got.variance)
	}
}

// x′ = t − x has the solution t − 1 + 2·e^(−t) from 1. Halving the step divides the error by 2^order.
func TestIntegratorsHaveTheirOrder(t *testing.T) {
	for integrator, order := range map[string]float64{"euler": 1, "rk4": 4} {
		miss := func(substeps int) float64 {
			_, truth := simulate(
				t,
				fmt.Sprintf(
					"[model]\nstates = ['x']\nobservations = ['y']\nrate.x = 't - x'\nobserve.y = 'x'\ndt = 0.5\n"+
						"integrator = %q\nsubsteps = %d\nprior = { mean = 1, cov = 0 }\n[truth]\nsteps = 4",
					integrator,
					substeps,
				),
			)
			return truth[3][0] - 1 - 2*math.Exp(-2)
		}
		if got := math.Log2(miss(16) / miss(32)); math.Abs(got-order) > 0.03 {
			t.Errorf("%s has the order %v", integrator, got)
		}
	}
}

// Central differences at a tiny variance are the Jacobian, so the EKF's must be exact to agree with them.
func TestJacobiansThroughRingsIntegratorsAndNamedNoise(t *testing.T) {
	const scenario = `[params]
F = 8
[model]
states = ["x[7]", "b"]
observations = ["y[3]"]
dt = 0.1
substeps = 2
rate.x = "(x[i+1] - x[i-2])*x[i-1] - x[i]*exp(w[i]) + F + b"
next.b = "sin(b + x[3])"
observe.y = "x[2*i]^2*exp(v[i]) + F"
prior = { mean = ["3*sin(i)", 1], cov = 1e-10 }
process_noise = { names = ["w[7]"], cov = "1e-10*0.5^distance" }
observation_noise = { names = ["v[3]"], cov = 1e-10 }
[truth]
steps = 5`
	data, _ := simulate(t, scenario)
	const learn = "; smooth = true; estimate.F = { mean = 8, var = 1e-10, positive = true }"
	checkEqual(
		t,
		"ekf",
		run(t, scenario, `method = "ekf"`+learn, data),
		run(t, scenario, `method = "cdkf"`+learn, data),
		1e-3,
	)
}
