package replicate

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/marginal"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/study"
)

// extras are the scores that need a sort or a factorisation.
type extras struct {
	sorts, nees  bool
	sorted       marginal.Points
	rows         []int     // this step's pooled states
	misses       []float64 // of those
	cov, scratch linalg.Matrix
}

type extraTotals struct{ width, crps, nees float64 }

// newExtras is nil if none are asked for.
func newExtras(score *study.Score) *extras {
	asked := func(metric study.Metric) bool { return score.Place(metric) >= 0 }
	e := &extras{sorts: asked(study.Width) || asked(study.CRPS), nees: asked(study.NEES)}
	if !e.sorts && !e.nees {
		return nil
	}
	return e
}

// addState adds the interval's width, and the continuous ranked probability score
// E|X − truth| − E|X − X′|/2 (Gneiting and Raftery 2007).
func (e *extras) addState(t *extraTotals, p *filter.Posterior, row int, truth float64, in *interval) {
	miss, sd := truth-p.Mean[row], math.Sqrt(p.Var[row])
	e.rows, e.misses = append(e.rows, row), append(e.misses, miss)
	switch {
	case !e.sorts:
	case p.CellWidth > 0:
		cells := p.Cells()
		t.width += cells.Quantile(1-in.tail) - cells.Quantile(in.tail)
		t.crps += cells.CRPS(truth)
	case sd == 0:
		t.crps += math.Abs(miss)
	case p.Weights == nil:
		u := miss / sd
		t.width += 2 * in.z * sd
		t.crps += sd * (u*math.Erf(u/math.Sqrt2) + 2*distuv.UnitNormal.Prob(u) - 1/math.SqrtPi)
	default:
		e.sorted = marginal.Sort(e.sorted, p.Points.Row(row), p.Weights)
		t.width += e.sorted.Quantile(1-in.tail) - e.sorted.Quantile(in.tail)
		below := 0.0
		for _, point := range e.sorted {
			d := point.X - truth
			t.crps += point.Weight * (math.Abs(d) - d*(2*below+point.Weight-1))
			below += point.Weight
		}
	}
}

// addStep follows addState for each of the pooled rows.
func (e *extras) addStep(t *extraTotals, p *filter.Posterior) {
	if e.nees {
		t.nees += e.normalisedError(p, e.rows)
	}
	e.rows, e.misses = e.rows[:0], e.misses[:0]
}

// normalisedError is eᵀP⁻¹e over the rank of P, so that it should be 1. It is NaN where P is not known.
func (e *extras) normalisedError(p *filter.Posterior, rows []int) float64 {
	tooFewPoints := p.Points != nil && p.Points.Cols <= len(rows)
	if tooFewPoints || len(rows) > 1 && !p.HasCovariance() {
		return math.NaN()
	}
	for i, row := range rows {
		if p.Var[row] == 0 && math.Abs(e.misses[i]) > marginal.Rounding*math.Abs(p.Mean[row]) {
			return math.Inf(1) // certain, and wrong
		}
	}

	p.Covariance(&e.cov, rows, &e.scratch)
	rank, _ := linalg.Cholesky(&e.cov)
	misses := linalg.Column(e.misses)
	linalg.SolveLower(&e.cov, &misses)
	return vec.Dot(e.misses, e.misses) / float64(max(rank, 1))
}
