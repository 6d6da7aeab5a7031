package linalg

import "github.com/filterbench/filterbench/internal/vec"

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

// Gram makes m equal to aᵀ·a, computing the lower triangle and mirroring it.
func (m *Matrix) Gram(a *Matrix) *Matrix {
	m.Resize(a.Cols, a.Cols).Zero()
	AddSymmetricProduct(m, a, a)
	return m
}

// AddSymmetricProduct adds aᵀ·b to dst, where both dst and the product are symmetric.
func AddSymmetricProduct(dst, a, b *Matrix) {
	const band = 24
	for from := 0; from < dst.Rows; from += band {
		to := min(from+band, dst.Rows)
		rows, left, right := dst.RowRange(from, to), a.Columns(from, to), b.Columns(0, to)
		AddTransposedProduct(&rows, &left, &right)
	}
	for i := band; i < dst.Rows; i++ {
		for j, v := range dst.Row(i)[:i-i%band] {
			dst.Set(j, i, v)
		}
	}
}
