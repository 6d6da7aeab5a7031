package engine_test

import (
	"math"
	"testing"
)

// driven is an autoregression with a known input, whose coefficient a is to be learned.
const driven = `replicates = 40
[params]
a = 0.7
r = 0.04
[model]
states = ["x"]
observations = ["y"]
inputs = ["u"]
next.x = "a*x + u"
observe.y = "x"
prior = { cov = 1 }
process_noise = { cov = 0.01 }
observation_noise = { cov = "r" }
[truth]
steps = 400
input.u = "sin(k/3)"
`

func TestEachFamilyRecoversAParamFromAWrongStart(t *testing.T) {
	for _, method := range []string{
		`"ekf"`, `"ukf"`, `"ukf"; augmented = true`, `"cdkf"; smooth = true`,
		`"enkf"; members = 200`, `"etkf"; members = 200`,
		`"sir"; particles = 4000`, `"guided"; particles = 2000`,
		`"ekf"; estimation = "dual"`, `"ukf"; estimation = "dual"; smooth = true`,
	} {
		for _, positive := range []string{"false", "true"} {
			keys := "method = " + method + "; estimate.a = { mean = 0.3, var = 0.1, positive = " + positive + " }"
			all := run(t, driven+filters(keys))
			// The data leave a standard deviation of 0.002, and the start is 0.4 away.
			if a := one(t, all["states"], "state", "a"); math.Abs(a.Float("final_mean")-0.7) > 0.01 ||
				a.Float("final_sd") > 0.02 ||
				all["summary"][0].Int("failed") > 0 {
				t.Errorf("%s, positive = %s: a is %v ± %v", method, positive, a["final_mean"], a["final_sd"])
			}
		}
	}
}

// A bias is a linear param, so the joint Kalman filter is exact and its intervals cover.
func TestAnEstimatedBiasIsCalibrated(t *testing.T) {
	all := run(
		t,
		walk+"param.b = 0.5\n"+filters(`method = "kf"; estimate.b = { mean = 0, var = 1e6 }`),
		"replicates=2000",
		"score.burn_in=2",
	)
	b := one(t, all["states"], "state", "b")
	checkNear(t, b, "coverage", 0.95, 0)
	checkNear(t, b, "final_mean", 0.5, 0)
}

func TestParticlesLearnAVariance(t *testing.T) {
	const keys = `method = "sir"; particles = 2000; estimate.r = { mean = 0.2, var = 0.1, positive = true }`
	r := one(t, run(t, driven+filters(keys))["states"], "state", "r")
	if math.Abs(r.Float("final_mean")/0.04-1) > 0.1 { // 400 observations leave 9% in one replicate
		t.Errorf("r is %v", r["final_mean"])
	}
}

func TestTheDualFilterFollowsADriftingParam(t *testing.T) {
	const dual = `method = "ukf"; estimation = "dual"; estimate.a = { mean = 0.3, var = 0.1`
	scenario := driven + "param.a = \"0.5 + 0.3*sin(k/200)\"\n" + filters(
		`label = "fixed"; `+dual+" }",
		`label = "forgets"; forgetting = 0.9; `+dual+" }",
		`label = "drifts"; `+dual+", drift = 1e-4 }")
	states := run(t, scenario, "truth.steps=1500", "score.burn_in=100")["states"]
	for label, follows := range map[string]bool{"fixed": false, "forgets": true, "drifts": true} {
		// The best constant would miss by 0.21. To follow is to explain nine tenths of that variance.
		if rmse := one(t, states, "state", "a", "filter", label).Float("rmse"); rmse < 0.21*math.Sqrt(0.1) != follows {
			t.Errorf("%s misses a by %v", label, rmse)
		}
	}
}

// Without observations the variance only follows drift, forgetting, max_var and reset.
func TestParamVariancesFollowTheirRules(t *testing.T) {
	for _, estimation := range []string{`"joint"`, `"dual"`} {
		for keys, want := range map[string]float64{
			`forgetting = 0.5; estimate.b = { mean = 0, var = 1, drift = 1 }`:                 math.Exp2(21) - 1,
			`estimate.b = { mean = 0, var = 1, drift = "k", max_var = "if(k < 20, 3, 100)" }`: 23,
			`reset = "k == 18"; estimate.b = { mean = 0, var = 2, drift = 1 }`:                4,
		} {
			all := run(
				t,
				walk+"gaps = [[1, 20]]\n"+filters(`method = "ukf"; estimation = `+estimation+"; "+keys),
				"replicates=2",
			)
			checkNear(t, one(t, all["states"], "state", "b"), "final_sd", math.Sqrt(want), 0)
		}
	}
}

func TestLocalisedFiltersLearnTheForcing(t *testing.T) {
	all := builtIn(
		t,
		"lorenz96",
		"replicates=4",
		"truth.steps=600",
		"truth.spin_up=200",
		"truth.first_guess=true",
		"model.prior.cov=1",
		`filter=[{method="letkf", members=15, radius=5, inflation=1.03, estimate.F={mean=6, var=4}},`+
			`{method="enkf", members=30, radius=5, inflation=1.05, estimate.F={mean=6, var=4}}]`,
	)
	for _, row := range where(all["states"], "state", "F") {
		if !(math.Abs(row.Float("final_mean")-8) < 0.3) {
			t.Errorf("%s: F is %v ± %v", row["variant"], row["final_mean"], row["final_sd"])
		}
	}
}
