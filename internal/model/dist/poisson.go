package dist

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Poisson gives a count x the chance λˣ·e^(−λ)/x!. Its argument λ is both its mean and its variance.
//
// It serves observation_noise, whose draws for a seed are promised. Formulas call the Law, which draws otherwise.
type Poisson struct{}

// largestMean keeps counts within the whole numbers that a float64 can hold.
const largestMean = 1e15

func (Poisson) Draw(dst []float64, args Args, rng *random.Stream) {
	for lane := range dst {
		switch mean := inLane(args[0], lane); {
		case mean == 0:
			dst[lane] = 0
		case mean > 0 && mean < largestMean:
			dst[lane] = distuv.Poisson{Lambda: mean, Src: rng}.Rand()
		default:
			dst[lane] = math.NaN()
		}
	}
}

func (p Poisson) AddLogDensity(dst, x []float64, args Args, scratch []float64) float64 {
	means := args[0]
	if len(x) == 1 {
		return p.addLogChance(dst, x[0], means, scratch)
	}
	for lane := range dst {
		mean := [1]float64{inLane(means, lane)}
		constant := p.addLogChance(dst[lane:][:1], x[lane], mean[:], scratch[:1])
		dst[lane] += constant
	}
	return 0
}

// addLogChance adds x·log λ − λ, and returns −log x!.
func (Poisson) addLogChance(dst []float64, x float64, means, logs []float64) float64 {
	if x < 0 || x != math.Floor(x) {
		vec.Fill(dst, math.Inf(-1))
		return 0
	}
	vec.Unary(vec.Log, logs, means)
	if x == 0 { // 0·log 0 is 0, but a negative mean stays NaN
		vec.Binary(vec.Max, logs, logs, []float64{-1})
	}
	vec.AddScaled(dst, x, logs)
	vec.Binary(vec.Sub, dst, dst, means)
	logFactorial, _ := math.Lgamma(x + 1)
	return -logFactorial
}
