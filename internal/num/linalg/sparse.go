package linalg

import "github.com/filterbench/filterbench/internal/num/vec"

// A Sparse matrix is a list of entries. Entries at the same place add up.
type Sparse struct {
	Row, Col []int32
	Value    []float64
}

// FromDense makes s the non-zero entries of m.
func (s *Sparse) FromDense(m *Matrix) {
	most := m.Rows * m.Cols
	s.Row, s.Col, s.Value = Sized(s.Row, most)[:0], Sized(s.Col, most)[:0], Sized(s.Value, most)[:0]
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			if v != 0 {
				s.Row, s.Col, s.Value = append(s.Row, int32(i)), append(s.Col, int32(j)), append(s.Value, v)
			}
		}
	}
}

// AddProduct adds S·b to dst, where S is the columns of s from first on, as many as b has rows.
func (s *Sparse) AddProduct(dst *Matrix, first int, b *Matrix) {
	for e, value := range s.Value {
		if j := int(s.Col[e]) - first; j >= 0 && j < b.Rows {
			vec.AddScaled(dst.Row(int(s.Row[e])), value, b.Row(j))
		}
	}
}
