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
		{"Poisson", "Weibull", "the distributions are Normal, "},
		{"prior.sd", "log_density.y = 'dpois(y, z)'\nprior.sd", "write out the logarithm of the density"},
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

func TestMistakesInDrawsOfVectors(t *testing.T) {
	const chain = `params = { p = 0.8, P = [["p", "1 - p"], [0.1, 0.9]] }
		[model]
		states = ["s"]
		discrete.s = 2
		next.s = "Categorical(P[s])"
		initial.s = 0
		[[filter]]
		method = "open_loop"
		estimate.p = { mean = 0.8, var = 0.001 }`
	mustRead(t, chain)
	for _, c := range []struct{ old, wrong, want string }{
		{"0.1, 0.9", "0.2, 0.9", "the row P[1] is no set of chances"},
		{"0.1, 0.9", "-0.1, 1.1", "the row P[1] is no set of chances"},
		{`"1 - p"`, "0.2", "one chance of P[0] varies alone"},
		{"estimate.p", "estimate.'P[1,0]'", "one chance of P[1] varies alone"},
		{"Categorical", "rmultinom", "as a Binomial of what"},
		{"Categorical", "MVNormal", "write L @ z"},
		{"Categorical", "Dirichlet", "divide by its sum"},
	} {
		checkRefused(t, strings.Replace(chain, c.old, c.wrong, 1), nil, c.want)
	}
}
