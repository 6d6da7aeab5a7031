package ensemble

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A noiseFactor writes correlated noise as L·e, where L is lower triangular and e is independent. Where the rows
// before one determine its noise, e has the variance 0, and otherwise 1.
type noiseFactor struct {
	lower    linalg.Matrix
	variance []float64
	weights  []float64
}

// factorNoise factors the noise among some of the measured rows, or all if that is nil. A taper divides the variances
// alone, which adds independent noise; scaling the covariances too would stop a common error cancelling.
func (in *innovation) factorNoise(dst *noiseFactor, among []int, taper []float64) {
	size, place := len(among), func(i int) int { return in.rows[among[i]] }
	if among == nil {
		size, place = len(in.rows), func(i int) int { return in.rows[i] }
	}
	dst.lower.Resize(size, size)
	for i := range size {
		cov, row := in.cov.Row(place(i)), dst.lower.Row(i)
		for j := range i + 1 {
			row[j] = cov[place(j)]
		}
		if taper != nil {
			row[i] /= taper[i]
		}
	}

	linalg.Cholesky(&dst.lower)
	dst.variance = linalg.Sized(dst.variance, in.cov.Rows)[:size]
	for i := range size {
		dst.variance[i] = 1
		if dst.lower.At(i, i) == 0 {
			dst.variance[i] = 0
			dst.lower.Set(i, i, 1)
		}
	}
}

// wholeFactor is the factor among all the measured rows, which is kept while the noise stays the same.
func (in *innovation) wholeFactor() *noiseFactor {
	if !slices.Equal(in.factorRows, in.rows) {
		in.factor.lower.Resize(in.cov.Rows, in.cov.Rows) // room for any later pattern
		in.factorRows = append(linalg.Sized(in.factorRows, in.cov.Rows)[:0], in.rows...)
		in.factorNoise(&in.factor, nil, nil)
	}
	return &in.factor
}

// whiten leaves in each row what the noise of those before does not explain.
func (f *noiseFactor) whiten(e *evidence) {
	d := linalg.Column(e.d)
	linalg.SolveLower(&f.lower, &e.s)
	linalg.SolveLower(&f.lower, &d)
	copy(e.variance, f.variance)

	for i := len(e.limits) - 1; i >= 0; i-- {
		own := &e.limits[i]
		if f.variance[i] == 0 {
			own.floor = f.combinedFloor(e.limits[:i+1])
			own.leeway = max(own.leeway, 10*own.floor)
		}
		own.scale(1 / f.lower.At(i, i))
	}
}

// combinedFloor is that of the last of some rows, once whitening has combined it with those before.
func (f *noiseFactor) combinedFloor(rows []limits) (floor float64) {
	f.weights = linalg.Sized(f.weights, cap(f.variance))[:len(rows)]
	clear(f.weights)
	f.weights[len(rows)-1] = 1
	linalg.SolveLowerTransposed(new(f.lower.RowRange(0, len(rows))), new(linalg.Column(f.weights)))
	for j, weight := range f.weights {
		floor += math.Abs(weight) * rows[j].floor
	}
	return floor
}
