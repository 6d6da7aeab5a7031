package dist

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/num/random"
)

// Empirical gives each of its values the same chance.
type Empirical struct{ values []float64 }

// tinySD stands in for a standard deviation of 0, as a divisor.
const tinySD = 1e-300

// NewEmpirical standardises values, and gives the mean and standard deviation that they had.
func NewEmpirical(values []float64) (s *Empirical, mean, sd float64) {
	mean, sd = stat.PopMeanStdDev(values, nil)
	if !(sd > 0) {
		sd = 0
	}
	s = &Empirical{make([]float64, len(values))}
	for i, value := range values {
		s.values[i] = (value - mean) / max(sd, tinySD)
	}
	return s, mean, sd
}

func (*Empirical) Traits() Traits { return Traits{HasVariance: true, Smooth: true} }

func (s *Empirical) CDF(z float64) float64 {
	below := 0
	for _, value := range s.values {
		if value <= z {
			below++
		}
	}
	return float64(below) / float64(len(s.values))
}

func (s *Empirical) Draw(z, _ []float64, rng *random.Stream) {
	rng.Uniforms(z)
	for i, u := range z {
		z[i] = s.values[min(int(u*float64(len(s.values))), len(s.values)-1)]
	}
}

func (*Empirical) AddLogDensity(_, _, _ []float64) float64 { return math.NaN() }
