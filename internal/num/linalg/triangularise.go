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
	// Floors may give, for the first rows, a remainder that is too small to be more than rounding.
	Floors []float64

	transposed, gram Matrix
	eigen            Eigen
	root             Root
}

// From this many rows on, the product kernel makes the covariance the faster route, at the price of
// squaring the condition number.
const largeFactor = 96

// Triangularise sets dst to the square lower-triangular L with L·Lᵀ = wide·wideᵀ − excess·excessᵀ, and
// overwrites wide. A row that those before it determine gets a zero column. It reports whether the
// difference was indefinite and had to be repaired.
func (f *Factoriser) Triangularise(dst, wide *Matrix, excess []float64) (repaired bool) {
	n := wide.Rows
	if len(excess) > 0 || n >= largeFactor {
		dst.Gram(f.transposed.Transpose(wide))
		for i, v := range excess {
			vec.AddScaled(dst.Row(i), -v, excess)
		}
		f.gram.Clone(dst)
		rank, indefinite := Cholesky(dst)
		if rank == n || len(excess) == 0 && !indefinite && f.keepsVariances(dst) {
			return false
		}
		repaired = !f.root.Compute(&f.gram)
		if repaired {
			f.clipEigenvalues()
		}
		wide = &f.root.Factor
	}
	// Modified Gram–Schmidt on the rows.
	dst.Resize(n, n).Zero()
	for i := range n {
		row := wide.Row(i)
		left := vec.Dot(row, row)
		taken := vec.Dot(dst.Row(i)[:i], dst.Row(i))
		belowFloor := i < len(f.Floors) && left <= f.Floors[i]*f.Floors[i]
		if left <= 1e-28*taken || left == 0 || belowFloor {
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
	return repaired
}

// keepsVariances checks a singular Cholesky factor, which without pivoting can go wrong.
func (f *Factoriser) keepsVariances(l *Matrix) bool {
	for i := range l.Rows {
		if want := f.gram.At(i, i); !(math.Abs(vec.Dot(l.Row(i), l.Row(i))-want) <= 1e-10*want) {
			return false
		}
	}
	return true
}

// clipEigenvalues sets the factor to that of the semi-definite matrix nearest to f.gram (Higham 1988).
func (f *Factoriser) clipEigenvalues() {
	values := f.eigen.Decompose(&f.gram)
	for i, value := range values {
		vec.Scale(f.gram.Row(i), math.Sqrt(max(value, 0)), f.gram.Row(i))
	}
	f.root.Factor = *f.transposed.Transpose(&f.gram)
}
