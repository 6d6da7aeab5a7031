package linalg

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// negligiblePivot is the share of a variance below which what the other components leave of it is
// taken for rounding.
const negligiblePivot = 1e-14

// clearlyNegative is the share by which a pivot must be negative to be more than rounding.
const clearlyNegative = 1e-9

// Cholesky overwrites the symmetric matrix a, of which it reads the lower triangle, with L such that
// a = L·Lᵀ. A component that those before it determine gets a zero column. It returns the rank, and
// whether a pivot was negative by more than rounding.
func Cholesky(a *Matrix) (rank int, indefinite bool) {
	byColumns := isDense(a) // which gives the same bits, and lets the rows be worked on at once
	for i := range a.Rows {
		row := a.Row(i)
		if !byColumns {
			solveRow(a, i)
		}
		variance := row[i]
		pivot := variance - vec.Dot(row[:i], row)
		clear(row[i:])
		if !isRounding(a, i, pivot, math.Abs(variance)) {
			row[i] = math.Sqrt(pivot)
			rank++
		} else if pivot < -clearlyNegative*math.Abs(variance) {
			indefinite = true
		}
		if byColumns {
			solveColumn(a, i)
		}
	}
	return rank, indefinite
}

func isDense(a *Matrix) bool {
	for i := range a.Rows {
		if a.At(i, 0) == 0 {
			return false
		}
	}
	return true
}

// solveRow finds row i of L, up to its diagonal. Leading zeros stay, so a banded matrix is cheap.
func solveRow(a *Matrix, i int) {
	row, first := a.Row(i), 0
	for first < i && row[first] == 0 {
		first++
	}
	for j := first; j < i; j++ {
		other := a.Row(j)
		row[j] = perPivot(row[j]-vec.Dot(row[first:j], other[first:]), other[j])
	}
}

// solveColumn finds column j of L, below its diagonal.
func solveColumn(a *Matrix, j int) {
	var room [24]float64
	above := a.Row(j)
	for first := j + 1; first < a.Rows; first += len(room) {
		explained, rows := room[:min(len(room), a.Rows-first)], a.Data[first*a.Stride:]
		vec.Dots(explained, rows, a.Stride, above[:j])
		for i, part := range explained {
			rows[i*a.Stride+j] = perPivot(rows[i*a.Stride+j]-part, above[j])
		}
	}
}

func perPivot(value, pivot float64) float64 {
	if pivot == 0 {
		return 0
	}
	return value / pivot
}

// isRounding judges the pivot of row i. Small pivots before it magnify the rounding of their rows.
func isRounding(l *Matrix, i int, pivot, variance float64) bool {
	if pivot <= negligiblePivot*variance {
		return true
	}
	if !(pivot < clearlyNegative/10*variance) {
		return false
	}
	for j, value := range l.Row(i)[:i] {
		if value != 0 {
			weight, other := value/l.At(j, j), l.Row(j)[:j+1]
			variance += weight * weight * vec.Dot(other, other)
		}
	}
	return pivot <= negligiblePivot*variance
}

// SolveLower overwrites b with L⁻¹·b. A zero pivot gives a zero row.
func SolveLower(l, b *Matrix) {
	for i := range l.Rows {
		row, pivot := b.Row(i), l.At(i, i)
		if pivot == 0 {
			clear(row)
			continue
		}
		if b.Stride == 1 && b.Cols == 1 {
			row[0] -= vec.Dot(l.Row(i)[:i], b.Data)
		} else {
			for j, v := range l.Row(i)[:i] {
				if v != 0 {
					vec.AddScaled(row, -v, b.Row(j))
				}
			}
		}
		vec.Scale(row, 1/pivot, row)
	}
}

// SolveLowerTransposed overwrites b with L⁻ᵀ·b. A zero pivot gives a zero row.
func SolveLowerTransposed(l, b *Matrix) {
	for i := l.Rows - 1; i >= 0; i-- {
		row, pivot := b.Row(i), l.At(i, i)
		if pivot == 0 {
			clear(row)
			continue
		}
		vec.Scale(row, 1/pivot, row)
		if b.Stride == 1 && b.Cols == 1 {
			vec.AddScaled(b.Data[:i], -row[0], l.Row(i))
			continue
		}
		for j, v := range l.Row(i)[:i] {
			if v != 0 {
				vec.AddScaled(b.Row(j), -v, row)
			}
		}
	}
}

// SolveFactored overwrites b with (L·Lᵀ)⁻¹·b.
func SolveFactored(l, b *Matrix) {
	SolveLower(l, b)
	SolveLowerTransposed(l, b)
}

// LogDeterminant is that of L·Lᵀ, without its zero pivots.
func LogDeterminant(l *Matrix) float64 {
	sum, product := 0.0, 1.0
	for i := range l.Rows {
		if pivot := l.At(i, i); pivot != 0 {
			product *= pivot
		}
		if product > 1e100 || product < 1e-100 {
			sum, product = sum+math.Log(product), 1
		}
	}
	return 2 * (sum + math.Log(product))
}

// A Root finds a factor F, with as many columns as the rank, such that a covariance is F·Fᵀ.
type Root struct {
	Factor Matrix
	Pivots []int // the component that each column was chosen for

	work     Matrix
	residual []float64 // the share of each variance that the columns so far leave
}

// Compute factors the symmetric matrix a, and reports whether it is semi-definite to about six digits.
// It tries looser ranks before giving up.
func (r *Root) Compute(a *Matrix) bool {
	return r.ComputeExactly(a) || r.computeWithin(a, 1e-9) || r.computeWithin(a, 1e-6)
}

// ComputeExactly is the same, but forgives only the rounding of arithmetic.
func (r *Root) ComputeExactly(a *Matrix) bool {
	return r.computeWithin(a, negligiblePivot*float64(a.Rows))
}

func (r *Root) computeWithin(a *Matrix, negligible float64) bool {
	r.Truncated(a, negligible)
	return r.reproduces(a, max(1e-10, 10*negligible))
}

// Truncated is Cholesky's method with pivoting, stopped when no component has more than a negligible
// share of its variance left. It keeps the natural order wherever that is stable.
func (r *Root) Truncated(a *Matrix, negligible float64) {
	n := a.Rows
	r.work.Resize(n, n).Zero()
	r.residual, r.Pivots = Sized(r.residual, n), Sized(r.Pivots, n)[:0]
	for i := range n {
		r.residual[i] = 0
		if a.At(i, i) > 0 {
			r.residual[i] = 1
		}
	}
	for column := range n {
		largest := vec.Largest(r.residual)
		if largest <= negligible {
			break
		}
		p := 0
		for r.residual[p] < largest/4 {
			p++
		}
		pivot, known := math.Sqrt(r.residual[p]*a.At(p, p)), r.work.Row(p)[:column]
		r.work.Set(p, column, pivot)
		r.residual[p], r.Pivots = 0, append(r.Pivots, p)
		for i, left := range r.residual {
			if left != 0 {
				v := (a.At(p, i) - vec.Dot(known, r.work.Row(i))) / pivot
				r.work.Set(i, column, v)
				r.residual[i] -= v * v / a.At(i, i)
			}
		}
	}
	r.Factor = r.work.Columns(0, len(r.Pivots))
}

func (r *Root) reproduces(a *Matrix, tolerance float64) bool {
	for i := range a.Rows {
		for j, v := range a.Row(i)[:i+1] {
			miss := v - vec.Dot(r.Factor.Row(i), r.Factor.Row(j))
			if !(math.Abs(miss) <= tolerance*math.Sqrt(a.At(i, i))*math.Sqrt(a.At(j, j))) {
				return false
			}
		}
	}
	return true
}
