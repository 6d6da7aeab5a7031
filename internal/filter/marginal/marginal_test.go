package marginal

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestModeIsThePeakOfTheKernelDensity(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var kernel Kernel
	for _, n := range []int{1, 2, 30, 2000} {
		x, weights := make([]float64, n), make([]float64, n)
		for i := range x { // the taller peak has fewer points, and one point lies far out
			if x[i], weights[i] = rng.NormFloat64(), rng.Float64(); i%3 == 1 {
				x[i], weights[i] = x[i]+6, 5*weights[i]
			} else if i == 20 {
				x[i] = 1e12
			}
		}
		points := Sort(nil, x, weights)
		width := points.Bandwidth(3)
		density := func(at float64) (sum float64) {
			for _, p := range points {
				sum += p.Weight * math.Exp(-math.Pow((at-p.X)/width, 2)/2)
			}
			return sum
		}
		mode := kernel.Mode(points, 3)
		for at := -5.0; at < 12; at += 0.01 {
			if density(at) > 1.001*density(mode) {
				t.Fatalf("%d points: the density is higher at %v than at %v", n, at, mode)
			}
		}
	}
}
