// Package random gives each replicate its own streams of random numbers.
package random

import "github.com/filterbench/filterbench/internal/vec"

// A Purpose separates the streams of one replicate, so that no use of random numbers moves another.
type Purpose uint64

const (
	TruthNoise Purpose = iota
	ObservationNoise
	Losses
	FirstGuess
	Filter
	Smoother
	Forecast
)

// Requests shorter than poolSize are served from a pool, since the kernels are slow on a few values.
const poolSize = 48

type pool struct {
	values [poolSize]float64
	left   int
}

// A Stream is a sequence of draws. It must be given an address by Seed before use.
type Stream struct {
	generator         vec.Generator
	uniforms, normals pool
	seed              uint64
	replicate         int
}

// mix is the output function of SplitMix64, a bijection.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Seed moves s to the start of the stream at an address. Every round is invertible, so no two
// addresses or lanes share a state.
func (s *Stream) Seed(seed uint64, replicate int, purpose Purpose) {
	for lane := range 4 {
		a, b, c, d := seed, uint64(replicate), uint64(purpose), uint64(lane)
		for range 2 {
			b ^= mix(a)
			c ^= mix(b)
			d ^= mix(c)
			a ^= mix(d)
		}
		s.generator[0][lane], s.generator[1][lane], s.generator[2][lane], s.generator[3][lane] = a, b, c, d
	}
	s.uniforms.left, s.normals.left, s.seed, s.replicate = 0, 0, seed, replicate
}

// SeedBeside moves s to the start of the stream that serves another purpose in the replicate of other.
func (s *Stream) SeedBeside(other *Stream, purpose Purpose) {
	s.Seed(other.seed, other.replicate, purpose)
}

// Uniform is a draw from the open interval (0, 1).
func (s *Stream) Uniform() float64 {
	if s.uniforms.left == 0 {
		s.generator.Uniform(s.uniforms.values[:])
		s.uniforms.left = poolSize
	}
	s.uniforms.left--
	return s.uniforms.values[s.uniforms.left]
}

// Normal is a standard normal draw.
func (s *Stream) Normal() float64 {
	if s.normals.left == 0 {
		s.generator.Normal(s.normals.values[:])
		s.normals.left = poolSize
	}
	s.normals.left--
	return s.normals.values[s.normals.left]
}

// Uint64 makes a Stream a rand.Source.
func (s *Stream) Uint64() uint64 {
	return uint64(s.Uniform()*(1<<32))<<32 | uint64(s.Uniform()*(1<<32))
}

// Uniforms fills dst with draws from (0, 1).
func (s *Stream) Uniforms(dst []float64) {
	if len(dst) >= poolSize {
		whole := len(dst) &^ (vec.DrawGroup - 1)
		s.generator.Uniform(dst[:whole])
		dst = dst[whole:]
	}
	for i := range dst {
		dst[i] = s.Uniform()
	}
}

// Normals fills dst with standard normal draws.
func (s *Stream) Normals(dst []float64) {
	const cached = 1024 // the transform makes three passes, which should stay in the L1 cache
	for len(dst) >= poolSize {
		whole := min(len(dst)&^(vec.DrawGroup-1), cached)
		s.generator.Normal(dst[:whole])
		dst = dst[whole:]
	}
	for i := range dst {
		dst[i] = s.Normal()
	}
}
