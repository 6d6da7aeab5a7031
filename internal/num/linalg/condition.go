package linalg

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// Underflow is the variance below which squares lose their digits. Nothing may be divided by less.
const Underflow = 1e-290

// Norm is the length of x.
func Norm(x []float64) float64 { return math.Sqrt(vec.Dot(x, x)) }

// A Reflection conditions a root on the value of a·z + noise, where z is standard normal and weighs the root's columns.
// It reflects the columns so that one alone bears on the value, and shrinks that one by √(noise/S). It never subtracts
// covariances, so the noise may be zero, or any amount smaller than a·a.
type Reflection struct {
	normal              []float64
	pivot               int
	scale, gain, shrink float64
}

// Reflect takes over a, whose norm must not be zero. Noise is a variance.
func Reflect(a []float64, norm, noise float64) Reflection {
	pivot := 0
	for j, value := range a {
		if math.Abs(value) > math.Abs(a[pivot]) {
			pivot = j
		}
	}
	// a becomes the Householder vector, which takes it to −signed·e_pivot.
	signed, s := math.Copysign(norm, a[pivot]), norm*norm+noise
	a[pivot] += signed
	return Reflection{a, pivot, -1 / (signed * a[pivot]), -signed / s, math.Sqrt(noise / s)}
}

// Apply conditions one row of the root, and returns its Kalman gain.
func (r *Reflection) Apply(row []float64) (gain float64) {
	vec.AddScaled(row, r.scale*vec.Dot(row, r.normal), r.normal)
	gain = row[r.pivot] * r.gain
	row[r.pivot] *= r.shrink
	return gain
}

// A Latent is a vector z that starts standard normal, and is conditioned on one value c·z + noise after another.
type Latent struct {
	Mean, Gain []float64 // the gain is that of the latest value
	Root       Matrix

	along []float64 // c·Root
	sd    float64
}

// Start makes z standard normal.
func (z *Latent) Start(size int) {
	z.Mean, z.Gain, z.along = Sized(z.Mean, size), Sized(z.Gain, size), Sized(z.along, size)
	clear(z.Mean)
	z.Root.Resize(size, size).Identity(1)
}

// Forecast gives the moments of c·z.
func (z *Latent) Forecast(c []float64) (mean, sd float64) {
	clear(z.along)
	for j, weight := range c {
		if weight != 0 {
			vec.AddScaled(z.along, weight, z.Root.Row(j))
		}
	}
	z.sd = Norm(z.along)
	return vec.Dot(c, z.Mean), z.sd
}

// Observe takes in a value that differs by an innovation from the latest Forecast. Noise is a variance.
func (z *Latent) Observe(innovation, noise float64) {
	if z.sd*z.sd < Underflow {
		clear(z.Gain)
		return
	}
	reflection := Reflect(z.along, z.sd, noise)
	for j := range z.Gain {
		z.Gain[j] = reflection.Apply(z.Root.Row(j))
	}
	vec.AddScaled(z.Mean, innovation, z.Gain)
}
