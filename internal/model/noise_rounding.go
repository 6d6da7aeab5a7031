package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A singular covariance that is typed to a few digits is as likely as not to be indefinite. These are the most that
// rounding to four and to two significant digits can change a correlation.
const fourDigits, twoDigits = 1e-3, 1e-1

// A rounding holds the scratch for mending such a covariance.
type rounding struct {
	eigen   linalg.Eigen
	vectors linalg.Matrix
	sds     []float64
}

// mend makes cov semi-definite, with the same variances, by dropping the negative eigenvalues of its correlations.
// It returns the largest change in a correlation, or +Inf where there are none to speak of.
func (r *rounding) mend(cov *linalg.Matrix) (change float64) {
	if !r.takeCorrelations(cov) {
		return math.Inf(1)
	}
	values := r.eigen.Decompose(&r.vectors)
	clipped := func(i, j int) (sum float64) {
		for k, value := range values {
			sum += max(value, 0) * r.vectors.At(k, i) * r.vectors.At(k, j)
		}
		return sum
	}

	for i, sd := range r.sds {
		for j, other := range r.sds[:i] {
			if cov.At(i, i) == 0 || cov.At(j, j) == 0 {
				continue
			}
			correlation := clipped(i, j) / math.Sqrt(clipped(i, i)*clipped(j, j))
			change = max(change, math.Abs(correlation-cov.At(i, j)/(sd*other)))
			cov.Set(i, j, correlation*sd*other)
			cov.Set(j, i, correlation*sd*other)
		}
	}
	return change
}

// takeCorrelations sets r.vectors to those of cov, if it has them.
func (r *rounding) takeCorrelations(cov *linalg.Matrix) bool {
	r.sds = linalg.Sized(r.sds, cov.Rows)
	for i := range r.sds {
		r.sds[i] = math.Sqrt(cov.At(i, i))
	}
	r.vectors.Resize(cov.Rows, cov.Rows).Zero()
	for i, sd := range r.sds {
		for j, other := range r.sds {
			if cov.At(i, j) != 0 {
				r.vectors.Set(i, j, cov.At(i, j)/(sd*other))
			}
		}
	}
	return r.vectors.FirstNonFinite() < 0
}

// factorTyped factors a part that is written as a matrix, and says what is wrong with it, or "". Where only rounding
// keeps it from being semi-definite, the mended entries replace the typed ones for every use.
func (n *Noise) factorTyped(p *part, f *partFactors) (why string) {
	if f.root.ComputeExactly(&f.cov) {
		return ""
	}
	change := n.rounding.mend(&f.cov)
	switch {
	case change < fourDigits && f.root.Compute(&f.cov):
		for c := range n.Size {
			for d := range n.Size {
				if row := p.entry(c, d); row != absent && c != d {
					n.values.Data[row] = f.cov.At(c, d)
				}
			}
		}
		return ""
	case change < twoDigits:
		return notSemiDefinite + ", if only by what rounding could explain; " +
			`give more digits or formulas, such as "dt^3/2", or make the correlations weaker`
	}
	return indefinite
}

const (
	notSemiDefinite = "the covariance is not positive semi-definite"
	indefinite      = notSemiDefinite + "; make the variances positive, or the correlations weaker"
)
