package replicate

import (
	"cmp"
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
	totals       [study.MetricCount]float64
	sorted       marginal.Points
	misses       []float64 // of this step's pooled states
	centred, cov linalg.Matrix
}

func newExtras(score *study.Score) *extras {
	return &extras{sorts: score.Place(study.Width) >= 0 || score.Place(study.CRPS) >= 0, nees: score.Place(study.NEES) >= 0}
}

// addState adds the interval's width, and the continuous ranked probability score
// E|X − truth| − E|X − X′|/2 (Gneiting and Raftery 2007).
func (e *extras) addState(p *filter.Posterior, row int, truth, tail, z float64) {
	miss, sd := truth-p.Mean[row], math.Sqrt(p.Var[row])
	e.misses = append(e.misses, miss)
	switch {
	case !e.sorts:
	case sd == 0:
		e.totals[study.CRPS] += math.Abs(miss)
	case p.Weights == nil:
		u := miss / sd
		e.totals[study.Width] += 2 * z * sd
		e.totals[study.CRPS] += sd * (u*math.Erf(u/math.Sqrt2) + 2*distuv.UnitNormal.Prob(u) - 1/math.SqrtPi)
	default:
		e.sorted = marginal.Sort(e.sorted, p.Points.Row(row), p.Weights)
		e.totals[study.Width] += e.sorted.Quantile(1-tail) - e.sorted.Quantile(tail)
		below := 0.0
		for _, point := range e.sorted {
			d := point.X - truth
			e.totals[study.CRPS] += point.Weight * (math.Abs(d) - d*(2*below+point.Weight-1))
			below += point.Weight
		}
	}
}

// addStep adds eᵀP⁻¹e over the pooled states, divided by the rank of P so that it should be 1.
func (e *extras) addStep(p *filter.Posterior, rows []int) {
	misses := linalg.Column(e.misses)
	if e.misses = e.misses[:0]; !e.nees {
		return
	}
	source := cmp.Or(p.Points, p.Root)
	if source == nil {
		source = &linalg.Matrix{}
	}
	if p.Points != nil && source.Cols <= len(rows) {
		e.totals[study.NEES] = math.NaN() // so few points have no covariance to invert
		return
	}
	e.centred.Resize(len(rows)+1, source.Cols)
	weighted, divisor := e.centred.Row(len(rows)), 1.0
	if p.Weights != nil {
		divisor = vec.Sum(p.Weights)
	} else if p.Points != nil {
		divisor = float64(source.Cols - 1)
	}
	e.cov.Resize(len(rows), len(rows))
	for i, row := range rows {
		if copy(e.centred.Row(i), source.Row(row)); p.Points != nil {
			vec.Shift(e.centred.Row(i), -p.Mean[row], e.centred.Row(i))
		}
		if copy(weighted, e.centred.Row(i)); p.Weights != nil {
			vec.Binary(vec.Mul, weighted, weighted, p.Weights)
		}
		for j := range i {
			e.cov.Set(i, j, vec.Dot(weighted, e.centred.Row(j))/divisor)
		}
		e.cov.Set(i, i, p.Var[row])
	}
	rank, _ := linalg.Cholesky(&e.cov)
	for i, miss := range misses.Data {
		if e.cov.At(i, i) == 0 && p.Var[rows[i]] == 0 && math.Abs(miss) > marginal.Rounding*math.Abs(p.Mean[rows[i]]) {
			e.totals[study.NEES] = math.Inf(1) // certain, and wrong
		}
	}
	linalg.SolveLower(&e.cov, &misses)
	e.totals[study.NEES] += vec.Dot(misses.Data, misses.Data) / float64(max(rank, 1))
}
