package linalg

import "github.com/filterbench/filterbench/internal/num/vec"

// AddProduct adds a·b to dst, which shares no memory with either.
func AddProduct(dst, a, b *Matrix) {
	if b.Cols == 1 && b.Stride == 1 {
		for i := range a.Rows {
			dst.Data[i*dst.Stride] += vec.Dot(a.Row(i), b.Data)
		}
		return
	}
	vec.AddProduct(dst.Data, a.Data, b.Data, a.Rows, a.Cols, b.Cols, dst.Stride, a.Stride, 1, b.Stride)
}

// AddTransposedProduct adds aᵀ·b to dst, which shares no memory with either.
func AddTransposedProduct(dst, a, b *Matrix) {
	vec.AddProduct(dst.Data, a.Data, b.Data, a.Cols, a.Rows, b.Cols, dst.Stride, 1, a.Stride, b.Stride)
}

// Product makes m equal to a·b.
func (m *Matrix) Product(a, b *Matrix) *Matrix {
	AddProduct(m.Resize(a.Rows, b.Cols).Zero(), a, b)
	return m
}

// Cross makes m equal to a·bᵀ. It may overwrite scratch.
func (m *Matrix) Cross(a, b, scratch *Matrix) *Matrix {
	if min(a.Rows, b.Rows) >= 6 {
		return m.Product(a, scratch.Transpose(b))
	}
	m.Resize(a.Rows, b.Rows)
	for i := range a.Rows {
		for j := range b.Rows {
			m.Set(i, j, vec.Dot(a.Row(i), b.Row(j)))
		}
	}
	return m
}

// Gram makes m equal to aᵀ·a, computing the lower triangle and mirroring it.
func (m *Matrix) Gram(a *Matrix) *Matrix { return m.SymmetricProduct(a, a) }

// SymmetricProduct makes m equal to aᵀ·b, which is known to be symmetric.
func (m *Matrix) SymmetricProduct(a, b *Matrix) *Matrix {
	const band = 24
	m.Resize(a.Cols, b.Cols).Zero()
	for from := 0; from < m.Rows; from += band {
		to := min(from+band, m.Rows)
		rows, left, right := m.RowRange(from, to), a.Columns(from, to), b.Columns(0, to)
		AddTransposedProduct(&rows, &left, &right)
	}
	for i := band; i < m.Rows; i++ {
		for j, v := range m.Row(i)[:i-i%band] {
			m.Set(j, i, v)
		}
	}
	return m
}
