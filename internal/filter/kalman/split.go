package kalman

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A splitter parts a covariance A·Aᵀ, where A = [root, diag √rest], without subtracting variances. For orthonormal rows
// V, the new root is A·Vᵀ, and the new rest is the squared length of each row of A − A·Vᵀ·V. So a narrow direction
// survives beside a vague one.
type splitter struct {
	root *linalg.Matrix
	sds  []float64 // √rest
	v    linalg.Matrix

	variances, other []float64 // of each state, and another choice of the rest

	kept, best, left, gram, weighted, scratch linalg.Matrix
	eigen                                     linalg.Eigen
}

// along keeps the variance that bears on some directions of the state, one in each row.
func (s *splitter) along(directions, root *linalg.Matrix, rest []float64) {
	s.root, s.sds = root, linalg.Sized(s.sds, len(rest))
	vec.Unary(vec.Sqrt, s.sds, rest)
	count := s.span(directions)
	s.project(rest)

	// Eigenvectors come from the covariance, whose rounding hides those of a small share of the variance.
	const hidden = 1e-10
	lost := vec.Sum(rest)
	if lost > 0 && (count < s.v.Rows || lost < hidden*squaredNorm(s.kept.Flat())) {
		s.tryStates(rest)
	}
	root.Clone(&s.kept)
}

// span makes V a basis of directions·A, and returns how many of its rows are not zero.
func (s *splitter) span(directions *linalg.Matrix) (count int) {
	columns := s.root.Cols
	s.v.Resize(directions.Rows, columns+len(s.sds)).Zero()
	linalg.AddProduct(new(s.v.Columns(0, columns)), directions, s.root)
	for j := range directions.Rows {
		vec.Binary(vec.Mul, s.v.Row(j)[columns:], directions.Row(j), s.sds)
		copy(s.v.Row(count), s.v.Row(j))
		if s.orthonormalise(count) {
			count++
		}
	}
	new(s.v.RowRange(count, s.v.Rows)).Zero()
	return count
}

// tryStates makes V from rows of A, each time that of the state with the largest share of its variance left. If that
// loses less than the present split, it takes its place, turned to its principal axes.
func (s *splitter) tryStates(rest []float64) {
	s.best.Clone(&s.kept)
	s.v.Zero()
	s.variances, s.other = linalg.Sized(s.variances, len(rest)), linalg.Sized(s.other, len(rest))
	s.project(s.variances)
	copy(s.other, s.variances)
	for j := 0; j < s.v.Rows && slices.Max(s.other) > 0; j++ {
		state := s.leastExplained()
		copy(s.v.Row(j), s.root.Row(state))
		s.v.Set(j, s.root.Cols+state, s.sds[state])
		if !s.orthonormalise(j) {
			break
		}
		s.project(s.other)
	}

	if vec.Sum(s.other) < vec.Sum(rest) {
		copy(rest, s.other)
		s.eigen.Decompose(s.gram.Gram(&s.kept))
		s.best.Cross(&s.kept, &s.gram, &s.scratch)
	}
	s.kept, s.best = s.best, s.kept
}

func (s *splitter) leastExplained() (state int) {
	most := 0.0
	for i, variance := range s.variances {
		if s.other[i] > most*variance {
			state, most = i, s.other[i]/variance
		}
	}
	return state
}

// orthonormalise takes the rows before it out of row j of V, and reports whether more than rounding is left.
func (s *splitter) orthonormalise(j int) bool {
	row := s.v.Row(j)
	before := linalg.Norm(row)
	for range 2 { // once leaves rounding behind
		for earlier := range j {
			vec.AddScaled(row, -vec.Dot(row, s.v.Row(earlier)), s.v.Row(earlier))
		}
	}
	length := linalg.Norm(row)
	if length <= filter.Rounding*before || length*length < linalg.Underflow {
		return false
	}
	vec.Scale(row, 1/length, row)
	return true
}

// project sets s.kept to A·Vᵀ, and the rest. Let V = [V₁ V₂] as A is. Then row i, which keeps k, leaves
//
//	|root_i − k·V₁|² + (sd_i² − 2·sd_i·k·V₂_i + k·V₂·V₂ᵀ·kᵀ).
func (s *splitter) project(rest []float64) {
	columns := s.root.Cols
	v1, v2 := s.v.Columns(0, columns), s.v.Columns(columns, s.v.Cols)
	s.kept.Cross(s.root, &v1, &s.scratch)
	byState := s.scratch.Transpose(&v2)
	for i, sd := range s.sds {
		vec.AddScaled(s.kept.Row(i), sd, byState.Row(i))
	}
	s.left.Product(&s.kept, &v1)
	s.weighted.Product(&s.kept, s.gram.Gram(byState))

	for i, sd := range s.sds {
		k, left := s.kept.Row(i), s.left.Row(i)
		vec.AddScaled(left, -1, s.root.Row(i))
		own := sd*sd - 2*sd*vec.Dot(k, byState.Row(i)) + vec.Dot(k, s.weighted.Row(i))
		if own < filter.Rounding*sd*sd {
			own = 0
		}
		rest[i] = squaredNorm(left) + own
		if math.Sqrt(rest[i]) < filter.Rounding*linalg.Norm(k) {
			rest[i] = 0
		}
	}
}
