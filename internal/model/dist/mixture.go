package dist

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Mixture has density Σ weight·N(z; mean, sd²).
type Mixture struct{ weights, means, sds []float64 }

// NewMixture standardises a mixture of normals with relative weights, and gives the mean and standard deviation
// that it had.
func NewMixture(weights, means, sds []float64) (s *Mixture, mean, sd float64) {
	s = &Mixture{slices.Clone(weights), slices.Clone(means), slices.Clone(sds)}
	vec.Scale(s.weights, 1/vec.Sum(weights), weights)
	mean = vec.Dot(s.weights, means)

	variance := 0.0
	for j, weight := range s.weights {
		s.means[j] -= mean
		variance += weight * (sds[j]*sds[j] + s.means[j]*s.means[j])
	}
	sd = math.Sqrt(variance)
	vec.Scale(s.means, 1/max(sd, tinySD), s.means)
	vec.Scale(s.sds, 1/max(sd, tinySD), s.sds)
	return s, mean, sd
}

// Parts describes the normals. The slices are not to be changed.
func (s *Mixture) Parts() (weights, means, sds []float64) { return s.weights, s.means, s.sds }

func (s *Mixture) Traits() Traits {
	return Traits{HasVariance: true, HasDensity: !slices.Contains(s.sds, 0), Smooth: true}
}

func (s *Mixture) CDF(z float64) (chance float64) {
	for j, weight := range s.weights {
		if s.sds[j] > 0 {
			chance += weight * Normal{}.CDF((z-s.means[j])/s.sds[j])
		} else if s.means[j] <= z {
			chance += weight
		}
	}
	return chance
}

func (s *Mixture) Draw(z, scratch []float64, rng *random.Stream) {
	rng.Normals(z)
	rng.Uniforms(scratch)
	for i, u := range scratch {
		j := 0
		for ; j < len(s.weights)-1 && u > s.weights[j]; j++ {
			u -= s.weights[j]
		}
		z[i] = s.means[j] + s.sds[j]*z[i]
	}
}

func (s *Mixture) AddLogDensity(dst, z, _ []float64) float64 {
	const atOnce = 256 // so that the scratch fits on the stack
	var buffers [3][atOnce]float64
	for first := 0; first < len(z); first += atOnce {
		n := min(len(z)-first, atOnce)
		sum, term, scratch := buffers[0][:n], buffers[1][:n], buffers[2][:n]
		vec.Fill(sum, math.Inf(-1))
		for j, sd := range s.sds {
			vec.Shift(term, -s.means[j], z[first:])
			vec.Binary(vec.Mul, term, term, term)
			vec.Apply(vec.MulAdd, term, term, []float64{-0.5 / (sd * sd)}, []float64{math.Log(s.weights[j] / sd)})
			AddInLogs(sum, term, scratch)
		}
		vec.Binary(vec.Add, dst[first:][:n], dst[first:], sum)
	}
	return -LogRootTwoPi
}
