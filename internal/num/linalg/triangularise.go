package linalg

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// Widen appends columns of zeros to a packed matrix, and returns a view of them.
func (m *Matrix) Widen(columns int) Matrix {
	old, cols := *m, m.Cols+columns
	m.Resize(m.Rows, cols)
	for i := m.Rows - 1; i >= 0; i-- {
		row := m.Row(i)
		copy(row, old.Row(i))
		clear(row[old.Cols:])
	}
	return m.Columns(old.Cols, cols)
}

// A Factoriser holds the scratch for Triangularise.
type Factoriser struct {
	transposed, gram Matrix
	p                []float64
	eigen            Eigen
	root             Root
}

// From this many rows on, the product kernel makes the covariance the faster route. That squares the condition number,
// so it is taken only where each row keeps leastPivot of its variance, given the rows before.
const largeFactor, leastPivot = 96, 1e-7

// Triangularise sets dst to the square lower-triangular L with L·Lᵀ = wide·wideᵀ − excess·excessᵀ, and
// overwrites wide. A row that those before it determine gets a zero column. It reports whether the
// difference was indefinite and had to be repaired.
func (f *Factoriser) Triangularise(dst, wide *Matrix, excess []float64) (repaired bool) {
	if vec.Dot(excess, excess) != 0 {
		return f.withExcess(dst, wide, excess)
	}
	if wide.Rows >= largeFactor && wide.Cols >= wide.Rows/2 {
		f.byCovariance(dst, wide, nil)
		if f.keepsDigits(dst) {
			return false
		}
	}
	gramSchmidt(dst, wide)
	return false
}

// downdate takes excess·excessᵀ from L·Lᵀ, unless the difference is nearly indefinite. With L·p = excess, a root of it
// is L − excess·pᵀ/(1 + √(1 − p·p)).
func (f *Factoriser) downdate(l *Matrix, excess []float64) (done bool) {
	f.p = append(f.p[:0], excess...)
	SolveLower(l, new(Column(f.p)))
	left := 1 - vec.Dot(f.p, f.p)
	if !(left > 0) {
		return false
	}
	f.gram.Clone(l)
	for i, value := range excess {
		if math.Abs(vec.Dot(l.Row(i), f.p)-value) > 1e-12*Norm(l.Row(i)) { // the row has no pivot
			return false
		}
		vec.AddScaled(f.gram.Row(i), -value/(1+math.Sqrt(left)), f.p)
	}
	gramSchmidt(l, &f.gram)
	return true
}

func (f *Factoriser) withExcess(dst, wide *Matrix, excess []float64) (repaired bool) {
	gramSchmidt(dst, f.transposed.Clone(wide))
	if f.downdate(dst, excess) {
		return false
	}
	f.byCovariance(dst, wide, excess)
	repaired = !f.root.Compute(&f.gram)
	if repaired {
		f.clipEigenvalues()
	}
	gramSchmidt(dst, &f.root.Factor)
	return repaired
}

// byCovariance leaves that in f.gram, and its Cholesky factor in dst.
func (f *Factoriser) byCovariance(dst, wide *Matrix, excess []float64) {
	for i := range wide.Rows {
		if row := wide.Row(i); vec.Dot(row, row) < Underflow {
			clear(row)
		}
	}
	dst.Gram(f.transposed.Transpose(wide))
	for i, v := range excess {
		vec.AddScaled(dst.Row(i), -v, excess)
	}
	f.gram.Clone(dst)
	Cholesky(dst)
}

func (f *Factoriser) keepsDigits(l *Matrix) bool {
	for i := range l.Rows {
		if l.At(i, i)*l.At(i, i) < leastPivot*f.gram.At(i, i) {
			return false
		}
	}
	return true
}

// gramSchmidt is the modified method, on the rows.
func gramSchmidt(dst, wide *Matrix) {
	n := wide.Rows
	dst.Resize(n, n).Zero()
	for i := range n {
		row := wide.Row(i)
		left := vec.Dot(row, row)
		taken := vec.Dot(dst.Row(i)[:i], dst.Row(i))
		if left <= 1e-28*taken || left < Underflow {
			continue
		}
		norm := math.Sqrt(left)
		dst.Set(i, i, norm)
		for k := i + 1; k < n; k++ {
			along := vec.Dot(wide.Row(k), row)
			dst.Set(k, i, along/norm)
			vec.AddScaled(wide.Row(k), -along/left, row)
		}
	}
}

// clipEigenvalues sets the factor to that of the semi-definite matrix nearest to f.gram (Higham 1988).
func (f *Factoriser) clipEigenvalues() {
	values := f.eigen.Decompose(&f.gram)
	for i, value := range values {
		vec.Scale(f.gram.Row(i), math.Sqrt(max(value, 0)), f.gram.Row(i))
	}
	f.root.Factor = *f.transposed.Transpose(&f.gram)
}
