package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A rotation mixes the members at random and keeps their mean and covariance: (76) in Evensen (2009).
//
// Take an orthonormal basis q₁, q₂, … of the vectors that add up to zero, and let H_i reflect q_i to a
// uniform direction in the span of q_i and those after it. Then …·H₂·H₁ is uniform among such rotations
// (Stewart 1980). If the basis starts with the span of the anomalies, the later H do nothing to them, so
// few states need few reflections.
type rotation struct {
	change
	basis, mirrors, gram linalg.Matrix
}

func (r *rotation) draw(members *linalg.Matrix, rng *filter.Stream) *change {
	if members.Rows >= members.Cols/2 {
		r.reflectAll(members.Cols, rng)
	} else {
		r.reflectSpan(members, rng)
	}

	// With the mirrors' normals as the rows of V, the product is I − Vᵀ·L⁻¹·V, where L is the lower triangle
	// of V·Vᵀ with half its diagonal (Schreiber and Van Loan 1989).
	r.left = &r.mirrors
	r.gram.Cross(r.left, r.left, &r.scratch)
	for i := range r.gram.Rows {
		r.gram.Row(i)[i] /= 2
		if r.gram.At(i, i) < 1e-10 { // the direction drawn was q itself
			r.gram.Set(i, i, 0)
		}
	}
	vec.Scale(r.right.Clone(r.left).Flat(), -1, r.left.Flat())
	linalg.SolveLower(&r.gram, &r.right)
	return &r.change
}

// normalise gives x the length 1, and returns the length that it had.
func normalise(x []float64) float64 {
	length := math.Sqrt(vec.Dot(x, x))
	vec.Scale(x, 1/length, x)
	return length
}

// reflectAll uses Helmert's basis, in which q_i and those after it involve only members i and after.
func (r *rotation) reflectAll(n int, rng *filter.Stream) {
	rng.Normals(r.mirrors.Resize(n-1, n).Flat())
	for i := range n - 1 {
		row := r.mirrors.Row(i)
		clear(row[:i])
		row = row[i:]
		centre(row, row)
		normalise(row)
		others := float64(len(row) - 1)
		share := 1 / math.Sqrt(others*(others+1))
		vec.Shift(row, share, row)
		row[0] -= (others + 1) * share
	}
}

func (r *rotation) reflectSpan(members *linalg.Matrix, rng *filter.Stream) {
	r.basis.Resize(members.Rows, members.Cols)
	r.mirrors.Resize(members.Rows, members.Cols)
	count := 0
	project := func(x []float64) {
		for range 2 { // once leaves rounding behind
			centre(x, x)
			for j := range count {
				vec.AddScaled(x, -vec.Dot(x, r.basis.Row(j)), r.basis.Row(j))
			}
		}
	}

	for i := range members.Rows {
		q, mirror := r.basis.Row(count), r.mirrors.Row(count)
		copy(q, members.Row(i))
		size := math.Sqrt(vec.Dot(q, q))
		project(q)
		left := normalise(q)
		if !(left > 1e-14*size) { // the components before it span this one
			continue
		}
		rng.Normals(mirror)
		project(mirror)
		normalise(mirror)
		vec.AddScaled(mirror, -1, q)
		count++
	}
	r.mirrors.Rows = count
}
