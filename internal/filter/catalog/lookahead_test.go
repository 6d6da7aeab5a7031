package catalog_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The look-ahead favours the parents whose one draw was the rare value, though all have the same chance of it.
func TestALookAheadThatSaysNothingLeavesTheLikelihoodRight(t *testing.T) {
	const scenario = `
[model]
states = ["x"]
observations = ["y"]
initial.x = 0
next.x = "Bernoulli(0.05)"
observe.y = "Normal(x, 0.1)"
`
	const chance, particles = 0.05, 200_000
	got := run(t, scenario, "method = \"asir\"\nparticles = 200000", [][]float64{{1}})
	want := math.Log(chance) + distuv.Normal{Sigma: 0.1}.LogProb(0)

	// No weight exceeds 11/chance times the mean, which bounds their relative variance.
	if se := math.Sqrt(11 / chance / particles); math.Abs(got.logLik[0]-want) > 4*se {
		t.Errorf("the log-likelihood is %v, not %v ± %v", got.logLik[0], want, se)
	}
}
