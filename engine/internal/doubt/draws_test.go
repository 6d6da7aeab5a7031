package doubt_test

import (
	"strings"
	"testing"
)

func TestDoubtsAboutDraws(t *testing.T) {
	t.Parallel()
	drawn := strings.NewReplacer("observation_noise = { cov = 1 }\n", "", "process_noise = { cov = 0.01 }\n", "",
		`next.x = "x"`, `next.x = "Normal(x, 0.1)"`, `observe.y = "x"`, `observe.y = "Normal(x, 1)"`).Replace(base)
	for _, e := range []example{
		{"normal draws", "", "", quiet},
		{"low counts", "model.observe.y=NegativeBinomial(2 + x^2/9, 5)", "", "of the counts of y are below 5"},
		{"high counts", "model.observe.y=Poisson(100 + x)", "", quiet},
		{"high counts beside an amount", `model.observations=["y[2]"]; model.observe.y=["Normal(x, 1)", "Poisson(100)"]`,
			"", quiet},
		{"held arguments are no jump", "model.observe.y=Binomial(900, 0.5 + x/99)", "", quiet},
		{"nor is a mean that underflows", "model.next.x=Poisson(2*exp(Normal(x, 0.1)))/9", "", quiet},
		{"nor a chance at a pole", "model.observe.y=Binomial(900, 1 - exp(-90/(100 + x)))", "", quiet},
		{"substeps of next are no integrator", "model.substeps=4; truth.model.next.x=Normal(x + dt, 0.01)", "", quiet},
		{"a density of no use", "model.log_density.y=-abs(y - x)", "", "do not use this"},
		{"one that is used", "model.log_density.y=-abs(y - x); filter.ekf.method=sir", "", quiet},
		{"a count picks a branch", "model.let.b=Bernoulli(0.1); model.next.x=if(b, 0, x)", "", "picks a branch"},
		{"jumps of random size", "model.next.x=x + Poisson(0.1)*Normal(0, 3)", "", "multiplies another draw"},
		{"a count that is added", "model.next.x=0.5*x + 2*Poisson(9) + Normal(0, 3)", "", quiet},
		{"guided counts", "model.next.x=Poisson(3); filter.ekf.method=guided", "", "equals sir"},
		{"guided amounts", "model.next.x=Gamma(3, 1); filter.ekf.method=guided", "", quiet},
		{"draws go on", "truth.process_noise=false", "", "the draws in the formulas go on"},
	} {
		t.Run(e.name, func(t *testing.T) { e.judge(t, e.warnings(t, drawn)) })
	}

	stiff := example{settings: "model.max_step=0.5", want: "lower model.max_step, since it needs"}
	stiff.judge(t, stiff.warnings(t, strings.Replace(base, `next.x = "x"`, `rate.x = "-9*x"`, 1)))
}
