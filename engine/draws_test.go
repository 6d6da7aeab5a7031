package engine_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/engine"
)

func filterOn(t *testing.T, scenario, csv string) tables {
	t.Helper()
	data := engine.Data{Name: "d.csv", Source: strings.NewReader(csv)}
	dir, err := engine.Filter(t.Context(), read(t, scenario), data, engine.Options{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	return open(t, dir)
}

// The rows of a discrete state's values hold the forward and backward probabilities of a hidden Markov chain.
func TestValuesOfADiscreteStateHaveTheirProbabilities(t *testing.T) {
	const particles = 20_000
	got := filterOn(t, `[params]
P = [[0.9, 0.1], [0.3, 0.7]]
mu = [1, 4]
[model]
states = ["regime"]
observations = ["y"]
discrete.regime = 2
next.regime = "Categorical(P[regime])"
observe.y = "Poisson(mu[regime])"
initial.regime = 0
[data]
truth.regime = "was"
`+filters("method='sir';particles=20000", "method='sir';particles=20000;smooth=true;label='smoother'"),
		"y,was\n3,1\n2,0\n")

	joint := func(first, second int) float64 {
		move, mean := [2][2]float64{{0.9, 0.1}, {0.3, 0.7}}, [2]float64{1, 4}
		return move[0][first] * math.Pow(mean[first], 3) * math.Exp(-mean[first]) *
			move[first][second] * math.Pow(mean[second], 2) * math.Exp(-mean[second])
	}
	total := joint(0, 0) + joint(0, 1) + joint(1, 0) + joint(1, 1)
	for _, c := range []struct {
		filter      string
		step        int
		value       int
		want, itWas float64
	}{
		{"sir", 2, 1, (joint(0, 1) + joint(1, 1)) / total, 0},
		{"sir", 2, 0, (joint(0, 0) + joint(1, 0)) / total, 1},
		{"smoother", 1, 1, (joint(1, 0) + joint(1, 1)) / total, 1},
	} {
		row := one(t, got["estimates"], "filter", c.filter, "step", c.step, "state", fmt.Sprint("regime=", c.value))
		se := 2 * math.Sqrt(c.want*(1-c.want)/particles) // weighing and resampling at most double it here
		if !(math.Abs(row.Float("mean")-c.want) < 4*se) || row.Float("truth") != c.itWas {
			t.Errorf("%+v: the row is %v", c, row)
		}
	}
	if rows := where(got["states"], "filter", "sir"); len(rows) != 1 {
		t.Errorf("the states table has %d rows for one state", len(rows))
	}
}

// Euler's steps on dx = −x·dt + dW make a linear move, whose variance is a geometric series. A variance that only
// seems to depend on the state takes the other path through the code.
func TestManySubstepsAreExactForGaussianFilters(t *testing.T) {
	const h = 0.005
	kept, added := math.Pow(1-h, 200), h*(1-math.Pow(1-h, 400))/(1-(1-h)*(1-h))
	forecast := kept*kept*4 + added
	want := map[string]float64{"mean": kept + forecast/(forecast+1)*(2-kept), "var": forecast / (forecast + 1)}

	for _, c := range []struct{ diffusion, filter string }{
		{"1", "method='kf'"}, {"1", "method='kf';smooth=true"}, {"1", "method='ukf';augmented=true"},
		{"1 + (x > 99)", "method='ekf'"}, {"1 + (x > 99)", "method='cdkf';smooth=true"},
	} {
		got := filterOn(t, `[model]
states = ["x"]
observations = ["y"]
rate.x = "-x"
diffusion.x = "`+c.diffusion+`"
integrator = "euler"
max_step = 0.005
t0 = 0
observe.y = "Normal(x, 1)"
initial.x = "Normal(1, 2)"
[data]
time = "t"
irregular = true
`+filters(c.filter), "t,y\n1,2\n1.3,\n")
		row := one(t, got["estimates"], "step", 1)
		for column, value := range want {
			if !(math.Abs(row.Float(column)-value) < 1e-12) {
				t.Errorf("%+v: %s is %v, want %v", c, column, row.Float(column), value)
			}
		}
	}
}

// A chain-binomial epidemic runs under every family, each of which learns from the reports.
func TestEveryFamilyFiltersAnEpidemic(t *testing.T) {
	got := run(t, `replicates = 60
[model]
states = ["S", "I", "C"]
observations = ["cases"]
substeps = 7
accumulators = ["C"]
let.infected = "Binomial(S, 1 - exp(-2*I/10000*dt))"
let.recovered = "Binomial(I, 1 - exp(-dt))"
next.S = "S - infected"
next.I = "I + infected - recovered"
next.C = "C + infected"
observe.cases = "NegativeBinomial(0.5*C, 10)"
initial = { S = 9980, I = 20, C = 0 }
[truth]
steps = 10
`+filters("method='open_loop'", "method='sir'", "method='ekf'", "method='ukf'", "method='enkf'"))

	blind := one(t, got["summary"], "filter", "open_loop").Float("rmse")
	for _, row := range got["summary"] {
		learns := row.Text("filter") == "open_loop" || row.Float("rmse")+3*row.Float("rmse_se") < blind
		if row.Int("failed") > 0 || !learns {
			t.Errorf("%s: %d failed, and rmse is %v; without data it is %v",
				row.Text("filter"), row.Int("failed"), row.Float("rmse"), blind)
		}
	}
}

func TestInitialFormulasFollowTheTruthsStart(t *testing.T) {
	got := run(t, `replicates = 3
[model]
states = ["S", "I"]
next = { S = "S", I = "I" }
initial = { S = "100 - I", I = "Poisson(0)*Poisson(5)" }
[truth]
steps = 1
start.I = 30
`+filters("method='open_loop'"))
	for state, want := range map[string]float64{"S": 30, "I": -30} {
		if bias := one(t, got["states"], "state", state).Float("bias"); bias != want {
			t.Errorf("%s is off by %v, want %v", state, bias, want)
		}
	}
}

func TestAStepOfTooManySubstepsFails(t *testing.T) {
	got := filterOn(t, `[model]
states = ["x"]
observations = ["y"]
rate.x = "-x"
max_step = 0.001
t0 = 0
observe.y = "Normal(x, 1)"
initial.x = "Normal(1, 2)"
[data]
time = "t"
irregular = true
`+filters("method='kf'", "method='sir'", "method='enkf'"), "t,y\n0.01,2\n5000,1\n")
	for _, row := range got["summary"] {
		if !strings.Contains(fmt.Sprint(row), "times max_step") {
			t.Errorf("the row is %v", row)
		}
	}
}
