package engine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/scenarios"
)

const smallCounts = `[model]
states = ["n"]
observations = ["seen"]
initial.n = "Poisson(2)"
next.n = "Poisson(0.5*n)"
observe.seen = "Binomial(n, 0.6)"
[truth]
steps = 2
[score]
burn_in = 1
`

// Most of these truths are 0, which the posterior is nearly sure of.
func TestAnExactFilterOfCountsIsCalibrated(t *testing.T) {
	const replicates, share = 4000, 0.05
	all := run(t, smallCounts+filters(`method = "grid"; min = 0; max = 30; cells = 31`), "replicates=4000")
	for _, bin := range all["calibration"] {
		if math.Abs(bin.Float("share")-share) > 4*math.Sqrt(share*(1-share)/replicates) {
			t.Errorf("bin %v has the share %v", bin["bin"], bin["share"])
		}
	}
	if len(all["calibration"]) != 20 {
		t.Errorf("there are %d bins", len(all["calibration"]))
	}
}

func TestAGridMustHoldTheCounts(t *testing.T) {
	const whole = `method = "grid"; min = 0; max = 30; cells = 31`
	for _, c := range []struct{ setting, keys, want string }{
		{"seed=1", `method = "grid"; min = 0; max = 29.5; cells = 200`, "give min = 0, max = 30 and cells = 31"},
		{"model.discrete.n=20", whole, "give min = 0, max = 19 and cells = 20"},
		{`model.next.n="0.5*n + Poisson(1)"`, whole, "need not be a whole number"},
		{`model.next.n="Poisson(1) + Binomial(n, 0.5)"`, whole, "it needs densities"},
	} {
		_, err := scenarios.Read("test.toml", strings.NewReader(smallCounts+filters(c.keys)), c.setting)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.setting, err, c.want)
		}
	}
}
