package scenarios

import (
	"strings"
	"testing"
)

const linear = `[params]
q = 1
[model]
states = ["x", "v"]
observations = ["y"]
next.x = "x/2 + v"
next.v = "v/2"
observe.y = "x"
prior = { cov = [1, 2] }
process_noise = { cov = "q" }
observation_noise = { cov = 1 }
[truth]
steps = 10
[[filter]]
method = "ekf"
`

func TestMistakesInPriorsClipsAndTheTruthsModel(t *testing.T) {
	const (
		diffuse    = `model.prior={dist="diffuse"}; truth.start=0; `
		stationary = `model.prior={dist="stationary"}; `
		chain      = stationary + `model.discrete.v=2; model.process_noise={cov.x=1}; model.next.x="x/2"; `
	)
	for _, c := range []struct{ settings, want string }{
		{"model.prior_step=2", "give at most 1"},

		{`filter=[{method="ekf", clip=[0, 1]}]`, "clip.NAME = [0, 1]"},
		{`filter=[{method="ekf", clip.x=0}]`, "a range is its low end and its high one"},
		{`filter=[{method="ekf", clip.x=["q", 0]}]`, "no number lies in this range"},
		{`filter=[{method="ekf", clip.x=[0, nan]}]`, "no number lies in this range"},
		{`filter=[{method="ekf", clip.x=[0.7, "q"]}]; sweep.q=[1, 0.5]`, "(in cell 1: q=0.5)"},
		{`filter=[{method="ekf", clip.X=[0, 1]}]`, `did you mean "x"?`},
		{`filter=[{method="ekf", clip.x=[0, "v"]}]`, "v cannot be used here"},
		{`filter=[{method="ekf", clip.x=[0, 1]}]; model.angles=["x"]`, "a circle has no ends"},
		{`filter=[{method="sir", clip.x=[0, 1]}]`, "use one of kf, ekf"},

		{`model.prior={dist="diffuse"}`, "the truth cannot be drawn from the diffuse prior of x"},
		{`model.prior={dist="diffuse"}; truth.start.x=0`, "the diffuse prior of v"},
		{`model.prior={dist="diffuse", cov=1}`, "remove cov or sd"},
		{`model.process_noise={dist="diffuse"}`, "unknown dist"},
		{diffuse + `filter=[{method="sir"}]`, "it needs a prior of finite variance, but the prior is diffuse; use kf"},
		{diffuse + `model.observe.y="x^2"`, "the model is not linear"},
		{diffuse + `model.angles=["y"]`, "the model has angles"},
		{diffuse + `filter=[{method="ukf", rank=1}]`, "without a rank"},
		{diffuse + "truth.start={z=1}", `unknown state "z"`},

		{`model.prior={dist="stationary", mean=1}`, "the mean that the move gives it"},
		{stationary + `model.next.v="sin(v)"`, "model.next.v: a stationary prior needs a linear move"},
		{stationary + `model.next.v="floor(v)"`, "this is nonlinear"},
		{stationary + `model.next.v="v/2 + (k == 50)"`, "depends on the time or an input"},
		{stationary + `model.process_noise.cov="1 + x^2"`, "noise depends on the state"},
		{`model.prior={dist=["stationary", "normal"], cov=1}`, "this reads v"},
		{chain + `model.next.v="Bernoulli(logistic(x))"`, "but v reads x"},
		{chain + `model.next.v="Bernoulli(1/t)"`, "but v depends on the time"},
		{chain + `model.next.v="Normal(0, 1) > v"`, "draws from Normal, whose values cannot be listed"},

		{`truth.model.nxet.x="x"`, `did you mean "next"?`},
		{`truth.model.next.z="x"`, `truth.model.next.z: unknown state "z"`},
		{`truth.model.states=["x", "v", "z"]`, "the state z has no formula"},
		{`truth.model={states=["x", "v", "z"], next.z="z"}`, "give it a prior of its own here"},
		{`truth.model={observations=["z"], observe.z="x"}`, "these must be the model's"},
		{`truth.model={states=["x", "v[2]"], next={x="x", v="v[i]"}}`, "v has another size here"},
		{`truth.model={states=["z"], next.z="z", observe.y="z"}; truth.start=0`, "nothing to score"},
		{`truth.model={states=["x"], next.x="x"}; truth.start=0; score.states=["v"]`, "the truth has no v"},
		{`truth.model.dt=0.1; model.next.v="sin(t)"`, "give it more substeps"},
	} {
		checkRefused(t, linear, strings.Split(c.settings, "; "), c.want)
	}
}

func TestAClipIsOneVariant(t *testing.T) {
	if variants := mustRead(t, linear+`clip.x = [0, "2*q"]`).Variants; len(variants) != 1 || variants[0].Name != "ekf" {
		t.Errorf("got %v", variants)
	}
}
