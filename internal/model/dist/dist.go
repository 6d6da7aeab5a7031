// Package dist holds the distributions: their draws and densities, for many lanes at once.
//
// A Shape is that of some noise, and a Law is what a formula calls. To add one, give it a line in the table of
// dist_test.go or law_test.go, which check that its draws, moments and density agree.
package dist

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Shape is a distribution with mean 0 and variance 1, or scale 1 if it has no variance. Noise shifts and scales it.
type Shape interface {
	// Draw fills z. Scratch is as long.
	Draw(z, scratch []float64, rng *random.Stream)
	// AddLogDensity adds log p(z) to dst, less a constant that it returns. It may overwrite z.
	AddLogDensity(dst, z, scratch []float64) float64
	// CDF is the chance of a draw that is at most z.
	CDF(z float64) float64
	Traits() Traits
}

// Traits say which methods can use a shape.
type Traits struct {
	HasVariance bool
	HasDensity  bool
	Smooth      bool // the density, if there is one, has neither a jump nor a corner
}

// Args are the arguments of Poisson noise. Each has a value for each lane, or one for all.
type Args [3][]float64

// inLane is an argument's value in one lane.
func inLane(values []float64, lane int) float64 { return values[min(lane, len(values)-1)] }

// LogRootTwoPi is log √(2π).
const LogRootTwoPi = 0.9189385332046728

// Reach is a distance from 0 that draws exceed with no more than the given chance, or 2³⁰ if that is less.
func Reach(s Shape, chance float64) float64 {
	low, high := 0.0, float64(1<<30)
	for high-low > 1e-3*high {
		middle := (low + high) / 2
		if s.CDF(-middle)+1-s.CDF(middle) > chance {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

// AddInLogs sets sum to log(e^sum + e^term), and overwrites term. Scratch is as long.
func AddInLogs(sum, term, scratch []float64) {
	top := scratch
	vec.Binary(vec.Max, top, sum, term)
	vec.Binary(vec.Max, top, top, []float64{-math.MaxFloat64}) // −∞ less −∞ would be NaN
	for _, x := range [...][]float64{sum, term} {
		vec.Binary(vec.Sub, x, x, top)
		vec.Unary(vec.Exp, x, x)
	}
	vec.Binary(vec.Add, sum, sum, term)
	vec.Unary(vec.Log, sum, sum)
	vec.Binary(vec.Add, sum, sum, top)
}
