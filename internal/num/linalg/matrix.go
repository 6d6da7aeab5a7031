// Package linalg is the linear algebra of the filters, on the array kernels and without allocation.
package linalg

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Matrix is stored by rows. For a set of points, a row is one component and a column, or lane, is
// one point. The zero value is empty.
type Matrix struct {
	Data               []float64
	Rows, Cols, Stride int
}

// New is a matrix of zeros.
func New(rows, cols int) *Matrix {
	return &Matrix{make([]float64, rows*cols), rows, cols, cols}
}

// Column views x as a matrix of one column.
func Column(x []float64) Matrix { return Matrix{x, len(x), 1, 1} }

// Resize gives m a new shape without gaps between its rows, and arbitrary contents. It allocates only
// when m has never been so large.
func (m *Matrix) Resize(rows, cols int) *Matrix {
	m.Data, m.Rows, m.Cols, m.Stride = Sized(m.Data, rows*cols), rows, cols, cols
	return m
}

// ResizeLanes is Resize for a kernel that reads many rows. Long rows lie an odd number of cache lines apart, so they
// do not compete for a few sets of the cache.
func (m *Matrix) ResizeLanes(rows, lanes int) *Matrix {
	const line = 8
	stride := lanes
	if lanes > line {
		stride = (lanes+line-1)/line*line | line
	}
	m.Resize(rows, stride).Cols = lanes
	return m
}

// Sized is x with length n and arbitrary contents.
func Sized[T any](x []T, n int) []T {
	if cap(x) < n {
		return make([]T, n)
	}
	return x[:n]
}

// Row is a view of row i.
func (m *Matrix) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// At is one element.
func (m *Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set sets one element.
func (m *Matrix) Set(i, j int, value float64) { m.Data[i*m.Stride+j] = value }

// Columns is a view of columns from ≤ j < to.
func (m *Matrix) Columns(from, to int) Matrix {
	return Matrix{m.Data[min(from, len(m.Data)):], m.Rows, to - from, m.Stride}
}

// RowRange is a view of rows from ≤ i < to.
func (m *Matrix) RowRange(from, to int) Matrix {
	return Matrix{m.Data[min(from*m.Stride, len(m.Data)):], to - from, m.Cols, m.Stride}
}

// Packed reports whether the rows follow each other without gaps.
func (m *Matrix) Packed() bool { return m.Stride == m.Cols || m.Rows <= 1 }

// Flat is all the elements of a packed matrix.
func (m *Matrix) Flat() []float64 { return m.Data[:m.Rows*m.Cols] }

// Zero clears m.
func (m *Matrix) Zero() *Matrix {
	if m.Packed() {
		clear(m.Flat())
		return m
	}
	for i := range m.Rows {
		clear(m.Row(i))
	}
	return m
}

// Identity sets m to a multiple of the identity.
func (m *Matrix) Identity(scale float64) *Matrix {
	m.Zero()
	for i := range min(m.Rows, m.Cols) {
		m.Set(i, i, scale)
	}
	return m
}

// AddDiagonal adds value to each element of the diagonal.
func (m *Matrix) AddDiagonal(value float64) *Matrix {
	for i := range min(m.Rows, m.Cols) {
		m.Data[i*m.Stride+i] += value
	}
	return m
}

// CopyFrom copies source into the top left of m.
func (m *Matrix) CopyFrom(source *Matrix) {
	if m.Cols == source.Cols && m.Packed() && source.Packed() {
		copy(m.Data, source.Flat())
		return
	}
	for i := range source.Rows {
		copy(m.Row(i), source.Row(i))
	}
}

// CopyColumn copies column j into dst, which has room for it.
func (m *Matrix) CopyColumn(dst []float64, j int) {
	data, stride := m.Data, m.Stride
	for i := range dst[:m.Rows] {
		dst[i] = data[j]
		j += stride
	}
}

// Clone makes m a packed copy of source.
func (m *Matrix) Clone(source *Matrix) *Matrix {
	m.Resize(source.Rows, source.Cols).CopyFrom(source)
	return m
}

// Transpose makes m the transpose of source.
func (m *Matrix) Transpose(source *Matrix) *Matrix {
	const tile = 16
	m.Resize(source.Cols, source.Rows)
	for from := 0; from < source.Cols; from += tile {
		for i := range source.Rows {
			for j, v := range source.Row(i)[from:min(from+tile, source.Cols)] {
				m.Data[(from+j)*m.Stride+i] = v
			}
		}
	}
	return m
}

// IsCholeskyFactor reports whether m is square, zero above its diagonal, and positive on it.
func (m *Matrix) IsCholeskyFactor() bool {
	if m.Rows != m.Cols {
		return false
	}
	for i := range m.Rows {
		above := m.Row(i)[i+1:]
		if !(m.At(i, i) > 0) || slices.ContainsFunc(above, func(value float64) bool { return value != 0 }) {
			return false
		}
	}
	return true
}

// EveryNth is a view of the rows first, first + n, and so on.
func (m *Matrix) EveryNth(first, n int) Matrix {
	return Matrix{m.Data[first*m.Stride:], (m.Rows - first + n - 1) / n, m.Cols, n * m.Stride}
}

// MarkNonFinite sets marks to NaN for the columns that hold a NaN or an infinity.
func (m *Matrix) MarkNonFinite(marks []float64) {
	if m.FirstNonFinite() < 0 {
		return
	}
	for i := range m.Rows {
		vec.AddScaled(marks, 0, m.Row(i))
	}
}

// FirstNonFinite is the first row that holds a NaN or an infinity, or −1.
func (m *Matrix) FirstNonFinite() int {
	if m.Packed() && vec.Finite(m.Flat()) {
		return -1
	}
	for i := range m.Rows {
		if !vec.Finite(m.Row(i)) {
			return i
		}
	}
	return -1
}
