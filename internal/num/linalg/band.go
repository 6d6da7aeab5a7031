package linalg

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Band is the lower triangle of a symmetric matrix, in which each row is zero before some column. Its Cholesky factor
// has the same shape.
type Band struct {
	first, start []int // each row's first column, and its place in data
	data         []float64
}

// Shape makes b zero, with a row for each of the first columns, which it keeps.
func (b *Band) Shape(first []int) {
	b.first, b.start = first, Sized(b.start, cap(first))[:len(first)]
	size := 0
	for i := range first {
		b.start[i] = size
		size += i + 1 - first[i]
	}
	b.data = Sized(b.data, size)
	clear(b.data)
}

// Row is a view of row i, from its first column to the diagonal.
func (b *Band) Row(i int) []float64 { return b.data[b.start[i]:][:i+1-b.first[i]] }

// At is an element within the band, on either side of the diagonal.
func (b *Band) At(i, j int) *float64 {
	i, j = max(i, j), min(i, j)
	return &b.Row(i)[j-b.first[i]]
}

// Cholesky is the function of that name for a band. A row without variance becomes zero.
func (b *Band) Cholesky() (indefinite bool) {
	for i, first := range b.first {
		row := b.Row(i)
		before, variance := row[:i-first], row[i-first]
		if variance <= 0 {
			clear(row)
			continue
		}
		negligible := 1e-100 * math.Sqrt(variance) // fill that dies away must not end in slow denormal numbers
		for j := first; j < i; j++ {
			other, from := b.Row(j), max(first, b.first[j])
			value := (row[j-first] - vec.Dot(row[from-first:j-first], other[from-b.first[j]:])) / other[len(other)-1]
			if other[len(other)-1] == 0 || math.Abs(value) < negligible {
				value = 0
			}
			row[j-first] = value
		}

		pivot := variance - vec.Dot(before, before)
		row[i-first] = 0
		if !(pivot <= negligiblePivot*variance) {
			row[i-first] = math.Sqrt(pivot)
		}
		indefinite = indefinite || pivot < -clearlyNegative*variance
	}
	return indefinite
}

// SolveFactored follows Cholesky, and overwrites x with (L·Lᵀ)⁻¹·x. A zero pivot gives a zero row.
func (b *Band) SolveFactored(x *Matrix) {
	for i, first := range b.first {
		row := b.Row(i)
		for j, value := range row[:i-first] {
			if value != 0 {
				vec.AddScaled(x.Row(i), -value, x.Row(first+j))
			}
		}
		divideByPivot(x.Row(i), row[i-first])
	}
	for i := len(b.first) - 1; i >= 0; i-- {
		row, first := b.Row(i), b.first[i]
		divideByPivot(x.Row(i), row[i-first])
		for j, value := range row[:i-first] {
			if value != 0 {
				vec.AddScaled(x.Row(first+j), -value, x.Row(i))
			}
		}
	}
}

func divideByPivot(x []float64, pivot float64) {
	if pivot == 0 {
		clear(x)
		return
	}
	vec.Scale(x, 1/pivot, x)
}
