package engine_test

import (
	"math"
	"strings"
	"testing"
)

// clockwork has no noise in its truth.
const clockwork = `[model]
states = ["x", "v"]
observations = ["y"]
let.push = "v"
next = { x = "x + push", v = "v" }
observe.y = "x"
prior = { mean = ["10*t", 1], cov = 0 }
observation_noise = { cov = 1 }
[truth]
steps = 2
observation_noise = false
[[filter]]
method = "ekf"
`

func TestWhatTheTruthSimulates(t *testing.T) {
	const both = "step,time,y,true_x,true_v "
	for _, c := range []struct{ settings, want string }{
		{"seed=1", both + "1,1,1,1,1 2,2,2,2,1"},
		{"model.prior_step=1", both + "1,1,10,10,1 2,2,11,11,1"},
		{`model.prior_step=1; truth.spin_up=2; model.next.x="x + k"`, both + "1,1,11,11,1 2,2,13,13,1"},
		{"truth.start={x=5}", both + "1,1,6,6,1 2,2,7,7,1"},
		{"truth.start={x=5, v=2}", both + "1,1,7,7,2 2,2,9,9,2"},
		{`model.prior={dist=["diffuse", "normal"], mean=3, cov=0}; truth.start.x=5`, both + "1,1,8,8,3 2,2,11,11,3"},
		{`model.prior={cov=1}; model.initial.v="2*x"; truth.start.x=5`, both + "1,1,15,15,10 2,2,25,25,10"},

		{`truth.model.let.push="3*v"`, both + "1,1,3,3,1 2,2,6,6,1"},
		{`truth.model.observe.y="-x"`, both + "1,1,-1,1,1 2,2,-2,2,1"},
		{`truth.model={rate.x="2 + t", integrator="euler"}`, both + "1,1,2,2,1 2,2,5,5,1"},
		{`truth.model.substeps=3`, both + "1,1,3,3,1 2,2,6,6,1"},
		{`truth.model.prior_step=1`, both + "1,1,10,10,1 2,2,11,11,1"},
		{`truth.model={inputs=["u"], next.v="u"}; truth.input.u="5*k"`, both + "1,1,1,1,5 2,2,6,6,10"},
		{`truth.model={states=["push", "x"], next.push="2*push"}; truth.start=[1, 0]`,
			"step,time,y,true_push,true_x 1,1,1,2,1 2,2,3,4,3"},
		{`model.prior={cov=1}; truth.model={states=["x"], next.x="x + 7", initial.x=1}`,
			"step,time,y,true_x 1,1,8,8 2,2,15,15"},
		{`truth.model.observe.y="1 + Binomial(x, 1)"`, both + "1,1,2,1,1 2,2,3,2,1"},
	} {
		got := simulated(t, read(t, clockwork, strings.Split(c.settings, "; ")...), 0)
		if got = strings.Join(strings.Fields(got), " "); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.settings, got, c.want)
		}
	}
}

// A truth that is written out in full, with a state of its own in front, must score as the one that params make.
func TestATruthOfItsOwnIsScoredOnTheStatesThatBothHave(t *testing.T) {
	scenario := walk + filters(`method = "kf"`, `method = "sir"; particles = 50`)
	want := run(t, scenario, "truth.first_guess=true", "truth.process_noise={mean=0.5, cov=1}", "replicates=2000")
	got := run(t, scenario, "truth.first_guess=true", "replicates=2000", `truth.model={states=["drift", "x"], `+
		`next={drift="drift", x="x + drift"}, initial.drift=0.5, process_noise.cov.x=1}`)
	for _, variant := range []string{"kf", "sir"} {
		wanted := one(t, want["states"], "variant", variant)
		for _, score := range []string{"rmse", "bias", "coverage"} {
			checkNear(t, one(t, got["states"], "variant", variant), score, wanted.Float(score), wanted.Float(score+"_se"))
		}
	}
}

func TestAStateThatTheTruthLacksHasNoScore(t *testing.T) {
	scenario := walk + filters(`method = "kf"; assumed.b = 3`, `method = "sir"; particles = 50; assumed.b = 3`)
	got := run(t, scenario, `model.states=["offset", "x"]`, `model.next.offset="offset"`, "truth.first_guess=true",
		`model.prior={mean.offset="b", cov.x=1}`, "model.process_noise={cov.x=1}", `score.extras=["nees", "crps"]`,
		`truth.model={states=["x"], prior.cov=1}`)
	for _, variant := range []string{"kf", "sir"} {
		states := where(got["states"], "variant", variant)
		offset, x := one(t, states, "state", "offset"), one(t, states, "state", "x")
		if offset["rmse"] != nil || offset["coverage"] != nil || math.Abs(offset.Float("final_mean")-3) > 1e-12 {
			t.Errorf("%s has the row %v", variant, offset)
		}
		checkNear(t, one(t, got["summary"], "variant", variant), "rmse", x.Float("rmse"), 0)
	}
	checkNear(t, one(t, got["summary"], "variant", "kf"), "nees", 1, 0)
}

func TestWhatIsStillDiffuseIsInNoScore(t *testing.T) {
	diffuse := []string{`model.states=["x", "unseen"]`, `model.next.unseen="unseen"`, `model.prior={dist="diffuse"}`,
		"truth.start=1000", "truth.gaps=[[1, 2]]", "truth.steps=3", `score.extras=["nees", "width"]`, "replicates=2000"}
	got := run(t, walk+filters(`method = "kf"`), diffuse...)
	summary, unseen := one(t, got["summary"]), one(t, got["states"], "state", "unseen")
	checkNear(t, summary, "spread", 0.5, 0) // the first value, with its own noise
	checkNear(t, summary, "rmse", 0.5*math.Sqrt(2/math.Pi), 0)
	checkNear(t, summary, "coverage", 0.95, 0)
	checkNear(t, summary, "nees", 1, 0)
	checkNear(t, summary, "loglik", -math.Log(2*math.Pi)/2, 0)
	inGap := one(t, got["steps"], "step", 2)
	if unseen["rmse"] != nil || !math.IsInf(unseen.Float("final_sd"), 1) || inGap["rmse"] != nil {
		t.Errorf("got %v and %v", unseen, inGap)
	}

	onData := filtered(t, read(t, walk+filters(`method = "kf"`), diffuse...), "y\n1000\n1001\n")
	first, errors := one(t, onData["forecasts"], "step", 1), one(t, onData["observations"])
	if !math.IsInf(first.Float("var"), 1) || math.Abs(errors.Float("forecast_rmse")-1) > 1e-9 {
		t.Errorf("got %v and %v", first, errors)
	}
}

func TestOnlyTheCellWithoutAStationaryLawFails(t *testing.T) {
	got := run(t, walk+filters(`method = "kf"`), `model.next.x="b*x"`, `model.prior={dist="stationary"}`,
		"model.process_noise={cov=1}", "sweep.b=[0.9, 1]", "truth.steps=1", "truth.gaps=[[1, 1]]", "replicates=4000")
	stable, unit := one(t, got["summary"], "cell", 0), one(t, got["summary"], "cell", 1)
	checkNear(t, stable, "rmse", math.Sqrt(2/math.Pi/0.19), 0)
	if unit.Int("failed") != 4000 || !strings.Contains(unit.Text("first_failure"), "no stationary distribution") {
		t.Errorf("got %v", unit)
	}
}
