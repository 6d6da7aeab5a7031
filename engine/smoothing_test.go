package engine_test

import (
	"math"
	"testing"
)

// The noise is that of a velocity alone, and so is singular. That shows only at run time, since it varies.
const coasting = `replicates = 4
params.jitter = 0
[model]
states = ["x", "v"]
observations = ["y"]
next = { x = "x + v", v = "v" }
observe.y = "x"
let.q = "1 + 0.1*sin(k)"
prior = { cov = 1 }
process_noise.cov = [["q*(0.25 + jitter)", "q/2"], ["q/2", "q"]]
observation_noise = { cov = 1 }
[truth]
steps = 100
[[filter]]
method = "sir"
particles = 300
smooth = true
`

func TestASmootherSaysWhenItsPathsHaveMerged(t *testing.T) {
	summary := run(t, coasting, "sweep.jitter=[0, 0.5]")["summary"]
	singular, regular := summary[0], summary[1]
	if singular.Float("collapsed_steps") < 200 || singular.Float("coverage") > 0.8 {
		t.Errorf("with singular noise: %v", singular)
	}
	if regular.Float("collapsed_steps") != 0 {
		t.Errorf("with regular noise: %v", regular)
	}
}

func TestAFailureBeyondTheDataLeavesEverySmoothersEstimates(t *testing.T) {
	const data = "y\n1\n2.5\n2\n"
	smoothers := `filter=[{method="ekf", smooth=true}, {method="ukf", lag=1}, {method="sir", smooth=true},
		{method="guided", lag=1}, {method="etkf", smooth=true}, {method="enkf", lag=2}, {method="es"}]`
	estimates := func(move string) tables {
		return filtered(t, read(t, coasting, smoothers, "params.jitter=1", "model.next.v="+move), data)
	}
	sound, failing := estimates(`"v"`), estimates(`"if(k < 4, v, nan)"`)

	if len(failing["estimates"]) != 7*3*2 {
		t.Fatalf("there are %d estimates", len(failing["estimates"]))
	}
	for _, got := range failing["estimates"] {
		want := one(t, sound["estimates"], "variant", got["variant"], "step", got["step"], "state", got["state"])
		if !(math.Abs(got.Float("mean")-want.Float("mean")) < 1e-9) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
