package ensemble

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A byGain is a scheme in which each member moves by the Kalman gain times a gap of its own:
//
//	W = sᵀ·(s·sᵀ + R)⁻¹·gaps.
//
// The function sets the gaps, over √(N − 1) as s is, with a row for each observation. A radius tapers the
// covariances in the gain (Houtekamer and Mitchell 2001).
type byGain func(gaps, s *linalg.Matrix, d []float64, noise observationNoise)

// An observationNoise fills each column of dst with a draw of covariance R.
type observationNoise interface{ drawNoise(dst *linalg.Matrix) }

func (setGaps byGain) weigh(v *solver, s *linalg.Matrix, d []float64) {
	setGaps(v.gaps.Resize(s.Rows, s.Cols), s, d, v)
	if v.amongMembers { // sᵀ·(I + s·sᵀ)⁻¹ = (I + sᵀ·s)⁻¹·sᵀ
		v.left = nil
		linalg.AddTransposedProduct(v.right.Resize(s.Cols, s.Cols).Zero(), s, &v.gaps)
	} else {
		v.left = s
		v.right, v.gaps = v.gaps, v.right
	}
	linalg.SolveFactored(&v.factor, &v.right)
}

// beginLocal sets l.solved to (taper∘(s·sᵀ) + R)⁻¹·gaps. A taper that reaches round the ring need not be
// semi-definite; then the diagonal is raised until the sum is.
func (setGaps byGain) beginLocal(l *localiser) {
	in := &l.innovation
	setGaps(l.solved.Resize(in.s.Rows, in.s.Cols), &in.s, in.d, in)
	for raise := 0.0; raise < 1e6; raise = max(4*raise, 1e-3) {
		_, indefinite := linalg.Cholesky(l.taperedCovariance(raise))
		if !indefinite {
			break
		}
		if raise == 0 {
			l.posterior.Events[filter.Repairs]++
		}
	}
	linalg.SolveFactored(&l.factor, &l.solved)
}

// taperedCovariance sets the lower triangle of l.factor to taper∘(s·sᵀ) + R, with s·sᵀ's diagonal raised by a share.
func (l *localiser) taperedCovariance(raise float64) *linalg.Matrix {
	in, places := &l.innovation, l.places.Observations
	l.factor.Resize(len(in.rows), len(in.rows))
	for i, row := range in.rows {
		for j, other := range in.rows[:i] {
			value := l.taper(places[row], places[other])
			if value != 0 {
				value *= vec.Dot(in.s.Row(i), in.s.Row(j))
			}
			if !in.independent {
				value += in.cov.At(row, other)
			}
			l.factor.Set(i, j, value)
		}
		l.factor.Set(i, i, (1+raise)*vec.Dot(in.s.Row(i), in.s.Row(i))+in.variance[i])
	}
	return &l.factor
}

func (byGain) weighLocal(l *localiser) *change {
	c := &l.change
	c.left = l.s.Resize(len(l.near), l.members)
	c.right.Resize(len(l.near), l.members)
	for j, i := range l.near {
		vec.Scale(l.s.Row(j), l.tapers[j], l.innovation.s.Row(i))
		copy(c.right.Row(j), l.solved.Row(i))
	}
	return c
}
