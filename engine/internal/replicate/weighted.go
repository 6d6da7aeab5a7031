package replicate

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/marginal"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
)

// An interval is the central one of some level.
type interval struct {
	tail float64 // the probability beyond each end
	z    float64 // its normal quantile
}

func newInterval(level float64) interval {
	tail := (1 - level) / 2
	return interval{tail, -distuv.UnitNormal.Quantile(tail)}
}

// gather puts the moments of some posteriors side by side. If they have weights, as all or none do, it also locates
// the truth in each.
func (s *scorer) gather(posteriors []*filter.Posterior) (located bool) {
	for lane, p := range posteriors {
		if p == nil {
			continue
		}
		located = p.Weights != nil
		for row, mean := range p.Mean {
			variance := p.Var[row]
			if located && s.units.IsLog(row) {
				mean, variance = s.units.Moments(p, row)
			}
			s.gathered.Mean.Set(row, lane, mean)
			s.gathered.Var.Set(row, lane, variance)
			if located {
				s.addWeighted(p, row, lane)
			}
		}
	}
	return located
}

// addWeighted scores what the moments of a posterior with weights do not tell.
func (s *scorer) addWeighted(p *filter.Posterior, row, lane int) {
	truth := s.space.Nearest(row, s.trueValue(row, lane), p.Mean[row])
	if s.step.counts[lane] == 0 && s.layout.Steps == 0 || math.IsNaN(truth) {
		return
	}
	if s.units.IsLog(row) {
		truth = math.Log(max(truth, 0))
	}
	g, i := s.groups[row/groupSize], row%groupSize
	inside, bin := s.locate(p, row, truth)
	g.tally.Set(stateRow(i, stateLocation), lane, float64(oneIf(inside)))
	if !g.states[i].pooled || s.step.counts[lane] == 0 {
		return
	}

	s.histograms[lane][bin]++
	if g.sharpness {
		width, crps := s.sharpness(p, row, truth)
		g.tally.Row(sumWidths)[lane] += width
		g.tally.Row(sumCRPS)[lane] += crps
	}
}

// locate says whether a posterior's interval holds the truth, and gives the bin of the truth's rank.
func (in *interval) locate(p *filter.Posterior, row int, truth float64) (inside bool, bin int) {
	rounding := marginal.Rounding * math.Abs(p.Mean[row])
	if math.Abs(truth-p.Mean[row]) <= rounding && math.Sqrt(p.Var[row]) <= rounding { // known exactly
		return true, record.Bins / 2
	}

	var below, upTo float64
	if p.CellWidth > 0 {
		below = p.Cells().CDF(truth)
		upTo = below
	} else {
		below, upTo = vec.WeightBelow(p.Weights, p.Points.Row(row), truth)
	}
	bin = int(record.Bins * (below + upTo) / (2 * p.Total))
	return marginal.Covers(below, upTo, p.Total, in.tail), min(max(bin, 0), record.Bins-1)
}

// sharpness is the interval's width, and the continuous ranked probability score E|X − truth| − E|X − X′|/2
// (Gneiting and Raftery 2007).
func (s *scorer) sharpness(p *filter.Posterior, row int, truth float64) (width, crps float64) {
	if p.CellWidth > 0 {
		cells := p.Cells()
		return cells.Quantile(1-s.tail) - cells.Quantile(s.tail), cells.CRPS(truth)
	}
	if p.Var[row] == 0 {
		return 0, math.Abs(truth - p.Mean[row])
	}

	s.sorted = marginal.Sort(s.sorted, p.Points.Row(row), p.Weights)
	below := 0.0
	for _, point := range s.sorted {
		d := point.X - truth
		crps += point.Weight * (math.Abs(d) - d*(2*below+point.Weight-1))
		below += point.Weight
	}
	return s.sorted.Quantile(1-s.tail) - s.sorted.Quantile(s.tail), crps
}
