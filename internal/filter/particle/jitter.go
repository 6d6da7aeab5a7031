package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Kernel is the shape of the regularised filter's jitter.
type Kernel uint8

const (
	NoKernel Kernel = iota
	Epanechnikov
	Gaussian
)

// OptimalBandwidth minimises the mean integrated squared error for a normal density of unit
// covariance: A·N^(−1/(n+4)), after Musso, Oudjane and Le Gland (2001).
func (k Kernel) OptimalBandwidth(states, particles int) float64 {
	n := float64(states)
	logA := math.Log(4 / (n + 2))
	if k == Epanechnikov {
		logGamma, _ := math.Lgamma(n/2 + 1)
		logBall := n/2*math.Log(math.Pi) - logGamma
		logA = math.Log(8*(n+4)) + n*math.Log(2*math.SqrtPi) - logBall
	}
	return math.Exp((logA - math.Log(float64(particles))) / (n + 4))
}

// A jitter separates the copies that resampling makes: the states by the regularised filter's kernel,
// and estimated params by that of Liu and West (2001), which keeps their mean and covariance.
type jitter struct {
	states, params scatter
	bandwidth      float64
	draws, work    linalg.Matrix
}

// A scatter is the mean of some rows and a Cholesky factor of their covariance.
type scatter struct {
	mean []float64
	root linalg.Matrix
}

// measure takes the moments of the weighted particles, which resampling would only blur.
func (j *jitter) measure(e *engine) {
	if e.Kernel != NoKernel {
		j.states.measure(e, 0, e.model.Own, &j.work)
	}
	if e.model.Size > e.model.Own {
		j.params.measure(e, e.model.Own, e.model.Size, &j.work)
	}
}

func (s *scatter) measure(e *engine, from, to int, work *linalg.Matrix) {
	n := to - from
	s.mean = linalg.Sized(s.mean, n)
	if s.root.Resize(n, n); n == 1 && e.due { // the posterior has just been summarised
		s.mean[0], s.root.Data[0] = e.posterior.Mean[from], math.Sqrt(e.posterior.Var[from])
		return
	}
	work.Resize(n+1, e.Particles)
	for i := range n {
		s.mean[i] = vec.Dot(e.w, e.x.Row(from+i)) / e.sum
		vec.Shift(work.Row(i), -s.mean[i], e.x.Row(from+i))
		vec.Binary(vec.Mul, work.Row(n), work.Row(i), e.w)
		for k := range i + 1 {
			s.root.Set(i, k, vec.Dot(work.Row(n), work.Row(k))/e.sum)
		}
	}
	linalg.Cholesky(&s.root)
}

func (j *jitter) apply(e *engine) {
	own, learned := e.model.Own, e.model.Size-e.model.Own
	if e.Kernel != NoKernel {
		if j.bandwidth == 0 {
			j.bandwidth = e.Bandwidth * e.Kernel.OptimalBandwidth(own, e.Particles)
		}
		vec.Scale(j.states.root.Flat(), j.bandwidth, j.states.root.Flat())
		for from, to := range e.chunks {
			x := e.x.Columns(from, to)
			e.Kernel.draw(j.draws.Resize(own, to-from), &j.work, e.rng)
			linalg.AddProduct(&x, &j.states.root, &j.draws)
		}
	}
	if learned > 0 {
		params, a := e.x.RowRange(own, own+learned), e.Shrinkage
		for i, mean := range j.params.mean {
			vec.Apply(vec.MulAdd, params.Row(i), params.Row(i), []float64{a}, []float64{(1 - a) * mean})
		}
		vec.Scale(j.params.root.Flat(), math.Sqrt(1-a*a), j.params.root.Flat())
		Gaussian.draw(j.draws.Resize(learned, e.Particles), nil, e.rng)
		linalg.AddProduct(&params, &j.params.root, &j.draws)
	}
}

// draw fills each lane of dst from the kernel.
func (k Kernel) draw(dst, work *linalg.Matrix, rng *filter.Stream) {
	if k == Gaussian {
		rng.Normals(dst.Flat())
		return
	}
	rng.Uniforms(work.Resize(2, dst.Cols).Flat())
	u, v := work.Row(0), work.Row(1)
	if dst.Rows == 1 { // the median of three uniforms has the parabola's density
		z := dst.Row(0)
		vec.Binary(vec.Min, z, u, v)
		vec.Binary(vec.Max, u, u, v)
		rng.Uniforms(v)
		vec.Binary(vec.Min, u, u, v)
		vec.Binary(vec.Max, z, z, u)
		vec.Apply(vec.MulAdd, z, z, []float64{2}, []float64{-1})
		return
	}
	// The first n coordinates of a point on the sphere in n + 4 dimensions have density ∝ 1 − |x|²,
	// and four squared normals add up to −2·log(u·v).
	rng.Normals(dst.Flat())
	vec.Binary(vec.Mul, u, u, v)
	vec.Unary(vec.Log, u, u)
	vec.Scale(u, -2, u)
	for i := range dst.Rows {
		vec.Apply(vec.MulAdd, u, dst.Row(i), dst.Row(i), u)
	}
	vec.Unary(vec.Sqrt, u, u)
	for i := range dst.Rows {
		vec.Binary(vec.Div, dst.Row(i), dst.Row(i), u)
	}
}
