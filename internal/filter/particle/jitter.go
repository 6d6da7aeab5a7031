package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A jitter separates the copies that resampling makes.
type jitter interface {
	// measure takes the moments of the weighted particles, which resampling would only blur.
	measure(c *cloud)
	// apply follows the resampling.
	apply(c *cloud)
}

// A scatter is the mean of some components and a Cholesky factor of their covariance.
type scatter struct {
	mean       []float64
	root, work linalg.Matrix
}

func (s *scatter) measureRows(c *cloud, from, to int) {
	n := to - from
	s.mean = linalg.Sized(s.mean, n)
	s.root.Resize(n, n)
	if n == 1 && !c.stale {
		s.mean[0] = c.posterior.Mean[from]
		s.root.Data[0] = math.Sqrt(c.posterior.Var[from])
		return
	}

	s.work.Resize(n+1, c.count)
	weighted := s.work.Row(n)
	for i := range n {
		s.mean[i] = vec.Dot(c.Weights, c.X.Row(from+i)) / c.sum
		vec.Shift(s.work.Row(i), -s.mean[i], c.X.Row(from+i))
		vec.Binary(vec.Mul, weighted, s.work.Row(i), c.Weights)
		for k := range i + 1 {
			s.root.Set(i, k, vec.Dot(weighted, s.work.Row(k))/c.sum)
		}
	}
	linalg.Cholesky(&s.root)
}

// liuWest moves each estimated param θ to a·θ + (1 − a)·mean, and adds normal noise of covariance (1 − a²)·V. That
// keeps their mean and their covariance V (Liu and West 2001).
type liuWest struct {
	scatter
	shrinkage float64 // a
	draws     linalg.Matrix
}

func (j *liuWest) measure(c *cloud) { j.measureRows(c, c.model.Own, c.model.Size) }

func (j *liuWest) apply(c *cloud) {
	params, a := c.X.RowRange(c.model.Own, c.model.Size), j.shrinkage
	for i, mean := range j.mean {
		vec.Apply(vec.MulAdd, params.Row(i), params.Row(i), []float64{a}, []float64{(1 - a) * mean})
	}
	vec.Scale(j.root.Flat(), math.Sqrt(1-a*a), j.root.Flat())
	c.Rng.Normals(j.draws.Resize(params.Rows, c.count).Flat())
	linalg.AddProduct(&params, &j.root, &j.draws)
}
