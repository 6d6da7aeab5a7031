package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Resampling is a way to choose parents, in the order of the option's choices. In each, a particle of weight w
// expects N·w children.
type Resampling uint8

const (
	Systematic  Resampling = iota // at u, u + 1, u + 2, … along the cumulative weights, scaled to N
	Multinomial                   // at independent positions
	Stratified                    // at j + u_j
	Residual                      // ⌊N·w⌋ children each, and the rest by Multinomial
)

type resampler struct {
	scheme             Resampling
	chosen, guide      []int32
	edges, u, leftover []float64
}

func newResampler(scheme Resampling, n int) resampler {
	r := resampler{scheme: scheme, chosen: make([]int32, n+vec.SpreadMargin)}
	if scheme != Systematic {
		r.guide = make([]int32, n+vec.SpreadMargin)
		r.edges = make([]float64, n+vec.SearchMargin)
		r.u = make([]float64, n)
	}
	if scheme == Residual {
		r.leftover = make([]float64, n)
	}
	return r
}

// parents chooses one for each particle. The weights add up to sum, give or take rounding, and no
// parent has weight zero.
func (r *resampler) parents(w []float64, sum float64, rng *filter.Stream) []int32 {
	n := len(w)
	chosen := r.chosen[:n]
	switch r.scheme {
	case Systematic:
		clear(r.chosen)
		markSystematically(r.chosen, w, sum, rng.Uniform(), 0)
		vec.RunningMax(chosen)
	case Stratified:
		rng.Uniforms(r.u)
		for j := range r.u {
			r.u[j] += float64(j)
		}
		r.invert(chosen, w, sum)
	case Multinomial:
		r.drawIndependently(chosen, w, sum, rng)
	case Residual:
		vec.Scale(r.leftover, float64(n)/sum, w)
		vec.Unary(vec.Floor, r.u, r.leftover)
		vec.Binary(vec.Sub, r.leftover, r.leftover, r.u)
		certain := min(int(vec.Sum(r.u)), n)
		vec.Spread(r.chosen, certain, withoutTrailingZeros(r.u), 1, 0.5)
		if certain < n {
			r.drawIndependently(chosen[certain:], r.leftover, vec.Sum(r.leftover), rng)
		}
	}
	return chosen
}

// markSystematically writes each parent, counted from first, to the slot of its first child.
func markSystematically(slots []int32, w []float64, sum, offset float64, first int) {
	const mostRounding = 1e-3 // of the last position, which could then fall short of the end
	n := len(w)
	if offset < mostRounding {
		w = withoutTrailingZeros(w)
	}
	vec.Mark(slots, n, w, float64(n)/sum, offset, first)
}

func withoutTrailingZeros(w []float64) []float64 {
	for len(w) > 1 && w[len(w)-1] == 0 {
		w = w[:len(w)-1]
	}
	return w
}

func (r *resampler) drawIndependently(chosen []int32, w []float64, sum float64, rng *filter.Stream) {
	u := r.u[:len(chosen)]
	rng.Uniforms(u)
	vec.Scale(u, float64(len(w)), u)
	r.invert(chosen, w, sum)
}

// invert finds the particle at each position of r.u along the cumulative weights, scaled to N. A
// table of the particle at each whole position (Chen and Asau 1974) leaves a step or two to search.
func (r *resampler) invert(chosen []int32, w []float64, sum float64) {
	n := len(w)
	w = withoutTrailingZeros(w)
	edges, guide := r.edges[:len(w)], r.guide
	scale, position := float64(n)/sum, 0.0
	clear(guide)
	for i, weight := range w {
		guide[int(position)+1] = int32(i) // the last particle to start before that position
		position += weight * scale
		edges[i] = position
	}
	vec.Fill(r.edges[len(w)-1:][:vec.SearchMargin], math.Inf(1))
	vec.RunningMax(guide)
	vec.Search(chosen, r.u, guide, r.edges)
}
