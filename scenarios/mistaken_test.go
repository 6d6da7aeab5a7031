package scenarios

import (
	"strings"
	"testing"
)

const withDraws = `params = { phi = 0.5, spare = 1 }
[model]
states = ["x", "z"]
observations = ["y"]
next.x = "Normal(phi*x, 1)"
next.z = "Normal(x, 1)"
observe.y = "Poisson(exp(z))"
prior.sd = 1
[[filter]]
method = "sir"
smooth = true
[[filter]]
method = "ekf"
estimate.phi = { mean = 0, var = 1 }
`

func TestOneSlipIsOneMistake(t *testing.T) {
	mustRead(t, withDraws)
	for _, c := range []struct{ old, wrong, want string }{
		{"exp(z)", "exp(zz)", `unknown name "zz"`},
		{"Poisson", "dpois", "did you mean the distribution Poisson"},
		{"exp(z))", "exp(z)", "model.observe.y"},
		{"phi*x, 1", "phi*x", "write Normal(mean, sd)"},
		{"phi*x", "phi*xx", `unknown name "xx"`},
		{"estimate.phi", "estimate.spare", "the model does not use spare"},
		{`"Normal(x, 1)"`, `"x"`, "z has no draw or noise of its own"},
	} {
		_, err := read(strings.Replace(withDraws, c.old, c.wrong, 1))
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Count(err.Error(), ".toml:") != 1 {
			t.Errorf("%s: want only %q, got:\n%v", c.wrong, c.want, err)
		}
	}
}
