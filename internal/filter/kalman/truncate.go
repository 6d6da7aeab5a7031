package kalman

import (
	"cmp"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A truncator finds the leading eigenvectors of P = root·rootᵀ + diag(rest). Its matrices hold a vector
// in each row.
type truncator struct {
	columns, basis, image, weights, gram, scratch, params linalg.Matrix
	order                                                 []int
	left                                                  []float64
	split                                                 splitter
	eigen                                                 linalg.Eigen
}

// spare is how many vectors beyond the rank are iterated, which speeds up the last ones that are kept.
const spare = 16

// truncateStates first gives each estimated param, from row own on, a column of its own, for variance in
// the rest never passes through the model and nothing would be learned.
func (t *truncator) truncateStates(root *linalg.Matrix, rest []float64, own, rank int) {
	count := root.Rows - own
	t.params.Resize(root.Rows, count).Zero()
	added := root.Widen(count)
	for j := range count {
		added.Set(own+j, j, math.Sqrt(rest[own+j]))
		rest[own+j] = 0
	}
	for j := range count {
		direction := t.scratch.Resize(1, root.Cols).Data
		length := math.Sqrt(squaredNorm(root.Row(own + j)))
		vec.Scale(direction, 1/length, root.Row(own+j))
		for i := 0; length > 0 && i < root.Rows; i++ {
			t.params.Set(i, j, vec.Dot(root.Row(i), direction))
			vec.AddScaled(root.Row(i), -t.params.At(i, j), direction)
		}
	}
	t.truncate(root, rest, rank-count)
	added = root.Widen(count)
	added.CopyFrom(&t.params)
}

// truncate leaves in root the leading eigenvectors, each times the root of its eigenvalue, and moves
// the variances that they do not hold to rest.
func (t *truncator) truncate(root *linalg.Matrix, rest []float64, rank int) {
	t.columns.Transpose(root)
	leading := &t.basis
	if n := root.Rows; n <= rank+2*spare {
		t.gram.Gram(&t.columns)
		for i, v := range rest {
			t.gram.Row(i)[i] += v
		}
		values := t.eigen.Decompose(&t.gram)
		leading.Resize(rank, n)
		for j := range rank {
			vec.Scale(leading.Row(j), math.Sqrt(max(values[n-1-j], 0)), t.gram.Row(n-1-j))
		}
	} else {
		t.iterate(root, rest, rank)
		t.eigen.Decompose(t.gram.Gram(t.scratch.Transpose(&t.basis)))
		t.weights.Resize(rank, t.gram.Rows)
		for j := range rank {
			copy(t.weights.Row(j), t.gram.Row(t.gram.Rows-1-j))
		}
		leading = t.image.Product(&t.weights, &t.basis)
	}
	if !t.subtract(t.scratch.Transpose(leading), root, rest) {
		t.split.along(leading, root, rest)
	}
}

// subtract makes kept the root and gives the rest what is left, unless that difference would cancel for some state.
func (t *truncator) subtract(kept, root *linalg.Matrix, rest []float64) (done bool) {
	const leastShare = 1e-6
	t.left = linalg.Sized(t.left, len(rest))
	for i := range rest {
		variance := rest[i] + squaredNorm(root.Row(i))
		t.left[i] = variance - squaredNorm(kept.Row(i))
		if t.left[i] < leastShare*variance {
			return false
		}
	}
	copy(rest, t.left)
	root.Clone(kept)
	return true
}

// iterate sets t.basis to B with BᵀB = P·V·(VᵀPV)⁻¹·VᵀP, which never exceeds P, and takes B as the next V
// until it holds hardly more variance. V starts from the root's first columns, which were the leading
// ones a step ago, and from the states with the most variance in the rest.
func (t *truncator) iterate(root *linalg.Matrix, rest []float64, rank int) {
	n, size := root.Rows, rank+spare
	t.order = linalg.Sized(t.order, n)
	for i := range t.order {
		t.order[i] = i
	}
	slices.SortFunc(t.order, func(a, b int) int { return cmp.Or(cmp.Compare(rest[b], rest[a]), a-b) })
	known := t.columns.RowRange(0, min(root.Cols, rank))
	t.basis.Resize(size, n).Zero().CopyFrom(&known)
	for j := known.Rows; j < size; j++ {
		t.basis.Set(j, t.order[j-known.Rows], 1)
	}
	for round, held := 0, 0.0; round < 30; round++ {
		t.image.Product(t.weights.Product(&t.basis, root), &t.columns)
		for j := range size {
			vec.Apply(vec.MulAdd, t.image.Row(j), t.basis.Row(j), rest, t.image.Row(j))
		}
		linalg.Cholesky(t.gram.Cross(&t.basis, &t.image, &t.scratch))
		linalg.SolveLower(&t.gram, &t.image)
		t.basis, t.image = t.image, t.basis
		before := held
		held = squaredNorm(t.basis.Flat())
		if !(held > 1.002*before) {
			break
		}
	}
}
