package linalg

import "github.com/filterbench/filterbench/internal/num/vec"

// A Sparse matrix is a list of entries. Entries at the same place add up.
type Sparse struct {
	Row, Col []int32
	Value    []float64

	dense Matrix // scratch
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
	const leastEntries, leastColumns = 4096, 8 // from which a full product pays, if a quarter of S is filled
	if len(s.Value) >= max(leastEntries, dst.Rows*b.Rows/4) && b.Cols >= leastColumns {
		AddProduct(dst, s.toDense(dst.Rows, first, b.Rows), b)
		return
	}
	for e, value := range s.Value {
		if j := int(s.Col[e]) - first; j >= 0 && j < b.Rows {
			vec.AddScaled(dst.Row(int(s.Row[e])), value, b.Row(j))
		}
	}
}

// toDense is some columns of s, from first on.
func (s *Sparse) toDense(rows, first, cols int) *Matrix {
	s.dense.Resize(rows, cols).Zero()
	for e, value := range s.Value {
		if j := int(s.Col[e]) - first; j >= 0 && j < cols {
			s.dense.Row(int(s.Row[e]))[j] += value
		}
	}
	return &s.dense
}

// SparseRows hold a sparse matrix by rows, with one entry at each place that is not zero.
type SparseRows struct {
	entries []Entry
	from    []int // where each row starts
	to      []int
	place   []int // of a column in the row that is being merged, if it has one there
}

// An Entry is one element of a row.
type Entry struct {
	Col   int
	Value float64
}

// Row is the entries of row i.
func (r *SparseRows) Row(i int) []Entry { return r.entries[r.from[i]:r.to[i]] }

// Collect makes r the first columns of s.
func (r *SparseRows) Collect(s *Sparse, rows, cols int) {
	r.entries, r.place = Sized(r.entries, cap(s.Value)), Sized(r.place, cols)
	r.from, r.to = Sized(r.from, rows), Sized(r.to, rows)
	clear(r.to)
	for _, row := range s.Row {
		r.to[row]++
	}
	start := 0
	for i, count := range r.to {
		r.from[i], r.to[i] = start, start
		start += count
	}
	for e, row := range s.Row {
		if int(s.Col[e]) < cols && s.Value[e] != 0 {
			r.entries[r.to[row]] = Entry{int(s.Col[e]), s.Value[e]}
			r.to[row]++
		}
	}
	for i := range rows {
		r.merge(i)
	}
}

// merge adds up the entries of row i that share a column.
func (r *SparseRows) merge(i int) {
	row, kept := r.Row(i), 0
	for _, entry := range row {
		place := r.place[entry.Col]
		if place < kept && row[place].Col == entry.Col {
			row[place].Value += entry.Value
			continue
		}
		r.place[entry.Col], row[kept] = kept, entry
		kept++
	}
	r.to[i] = r.from[i] + kept
}
