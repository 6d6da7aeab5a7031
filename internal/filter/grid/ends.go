package grid

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// mostLost is the share of a belief that may lie beyond the ends without a warning. Cut from a normal's tail, it
// takes 6% of the variance.
const mostLost = 0.01

// insideAfterUpdate estimates the share of the true posterior that is on the grid. The forecast's lost probability is
// weighed by the likelihood at each end, as far out as that lasts. LogEvidence is the log of the likelihood's mean
// on the grid.
func (f *grid) insideAfterUpdate(logEvidence float64) float64 {
	last := len(f.mass) - 1
	lostOdds := min(max(1/f.inside-1, 0), 1e30)
	odds := 0.0
	for _, cells := range [...][2]int{{0, 1}, {last, last - 1}} {
		end, inner := cells[0], cells[1]
		logRatio := f.logLikelihood[end] - logEvidence
		if !(logRatio > -20) {
			continue
		}
		reached := lostOdds
		if f.forecast[end] < 1e-6 { // a tail that is too thin to show in the sum
			reached = max(reached, f.forecast[end])
		}
		if fall := f.logLikelihood[inner] - f.logLikelihood[end]; fall > 0 {
			reached = min(reached, f.forecast[end]/math.Expm1(fall))
		}
		odds += reached * math.Exp(min(logRatio, 500))
	}

	if f.returning.pending {
		for i, mass := range f.returning.mass {
			if logRatio := f.logLikelihood[i] - logEvidence; logRatio > -20 {
				odds += mass * math.Exp(min(logRatio, 500))
			}
		}
	}
	return 1 / (1 + odds)
}

// returning is what the first move would bring onto the grid from the prior beyond its ends. It is too coarse to be
// part of the belief, but tells whether that loss matters.
type returning struct {
	pending bool      // it is of the current step
	mass    []float64 // on the cells, relative to what the forecast has there

	move    *transition
	points  linalg.Matrix
	chances []float64
}

// findReturning follows the first move, which has kept some share of the prior on the grid.
func (f *grid) findReturning(kept float64) {
	r, prior := &f.returning, f.prior
	if r.move == nil {
		r.move = newTransition(f.model.Process, prior.centres, prior.width)
		r.mass = make([]float64, len(f.mass))
	}

	points := r.points.Data[:0]
	f.terms = f.model.Prior.AppendTerms(f.terms[:0], 0, 0)
	r.chances = r.chances[:0]
	for _, term := range f.terms {
		panels := prior.projections.panels.of(term.Shape)
		positions := prior.reach(term, panels.z, 0, prior.means.Data[0])
		for i, chance := range panels.chances {
			x := (positions[i] + positions[i+1]) / 2
			if cell := prior.inCells(x); cell < -0.5 || cell > float64(len(f.mass))-0.5 {
				points, r.chances = append(points, x), append(r.chances, term.Weight*chance/kept)
			}
		}
	}
	r.points = linalg.Matrix{Data: points, Rows: 1, Cols: len(points), Stride: len(points)}
	if len(points) > 0 {
		r.move.apply(r.mass, &r.points, r.chances, nil) // out there, the move need not have a value
		r.pending = vec.Finite(r.mass)
	}
}
