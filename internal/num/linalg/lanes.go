package linalg

import "github.com/filterbench/filterbench/internal/num/vec"

// A Triangles holds one lower-triangular or symmetric matrix for each lane. With a single lane, that
// matrix serves all the lanes of whatever it is applied to.
type Triangles struct {
	entries, scratch Matrix
	Size             int
}

// Resize gives t a new size and arbitrary contents.
func (t *Triangles) Resize(size, lanes int) {
	t.Size = size
	t.entries.Resize(size*(size+1)/2, lanes)
}

// Zero clears t.
func (t *Triangles) Zero() { t.entries.Zero() }

// Lanes is the number of matrices.
func (t *Triangles) Lanes() int { return t.entries.Cols }

// Entry is element (i, j), with j ≤ i, in every lane.
func (t *Triangles) Entry(i, j int) []float64 { return t.entries.Row(i*(i+1)/2 + j) }

var zero, one, negligible = []float64{0}, []float64{1}, []float64{10 * negligiblePivot}

// Cholesky factors each lane in place. A zero pivot gives a zero column, and a negative one NaN.
func (t *Triangles) Cholesky() {
	t.scratch.Resize(3, t.Lanes())
	limit, singular, inverse := t.scratch.Row(0), t.scratch.Row(1), t.scratch.Row(2)
	for j := range t.Size {
		pivot := t.Entry(j, j)
		vec.Binary(vec.Mul, limit, pivot, negligible)
		for i := j; i < t.Size; i++ {
			for k := range j {
				vec.Apply(vec.MulSub, t.Entry(i, j), t.Entry(i, k), t.Entry(j, k), t.Entry(i, j))
			}
		}
		vec.Unary(vec.Abs, singular, pivot)
		vec.Binary(vec.LessEq, singular, singular, limit)
		vec.Apply(vec.Select, pivot, singular, zero, pivot)
		vec.Unary(vec.Sqrt, pivot, pivot)
		if j == t.Size-1 {
			break
		}
		vec.Binary(vec.Div, inverse, one, pivot)
		vec.Apply(vec.Select, inverse, singular, zero, inverse)
		for i := j + 1; i < t.Size; i++ {
			vec.Binary(vec.Mul, t.Entry(i, j), t.Entry(i, j), inverse)
		}
	}
}

// Solve overwrites b with L⁻¹·b in each lane.
func (t *Triangles) Solve(b *Matrix) {
	for i := range t.Size {
		row := b.Row(i)
		for j := range i {
			vec.Apply(vec.MulSub, row, t.Entry(i, j), b.Row(j), row)
		}
		vec.Binary(vec.Div, row, row, t.Entry(i, i))
	}
}

// SolveTransposed overwrites b with L⁻ᵀ·b in each lane.
func (t *Triangles) SolveTransposed(b *Matrix) {
	for i := t.Size - 1; i >= 0; i-- {
		row := b.Row(i)
		for j := i + 1; j < t.Size; j++ {
			vec.Apply(vec.MulSub, row, t.Entry(j, i), b.Row(j), row)
		}
		vec.Binary(vec.Div, row, row, t.Entry(i, i))
	}
}

// AddProduct adds L·b to dst in each lane.
func (t *Triangles) AddProduct(dst, b *Matrix) {
	for i := range t.Size {
		for j := range i + 1 {
			vec.Apply(vec.MulAdd, dst.Row(i), t.Entry(i, j), b.Row(j), dst.Row(i))
		}
	}
}

// SubtractLogDeterminant subtracts log |L| from each lane of dst.
func (t *Triangles) SubtractLogDeterminant(dst []float64) {
	logs := t.scratch.Resize(1, t.Lanes()).Row(0)
	for i := range t.Size {
		vec.Unary(vec.Log, logs, t.Entry(i, i))
		vec.Binary(vec.Sub, dst, dst, logs)
	}
}
