package replicate

import (
	"math"
	"slices"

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

// locate says whether a posterior's interval holds the truth, as 1 or 0, and gives the bin of the truth's rank.
func (in *interval) locate(p *filter.Posterior, row int, truth float64) (inside float64, bin int) {
	miss, sd := truth-p.Mean[row], math.Sqrt(p.Var[row])
	rounding := marginal.Rounding * math.Abs(p.Mean[row])
	if sd <= rounding && math.Abs(miss) <= rounding { // known exactly
		return 1, record.Bins / 2
	}
	if p.Weights == nil {
		return float64(oneIf(math.Abs(miss) <= in.z*sd)), normalBin(miss / sd)
	}

	var below, upTo float64
	if p.CellWidth > 0 {
		below = p.Cells().CDF(truth)
		upTo = below
	} else {
		below, upTo = vec.WeightBelow(p.Weights, p.Points.Row(row), truth)
	}
	bin = int(record.Bins * (below + upTo) / (2 * p.Total))
	return float64(oneIf(marginal.Covers(below, upTo, p.Total, in.tail))), min(max(bin, 0), record.Bins-1)
}

// normalEdges are the upper ends of the bins on the normal scale. Any sixteenth of a unit holds at
// most one, so normalGuide leaves one comparison to make.
var normalEdges, normalGuide = func() (edges [record.Bins]float64, guide [65]uint8) {
	for bin := range edges {
		edges[bin] = distuv.UnitNormal.Quantile(float64(bin+1) / record.Bins)
	}
	for i := range guide {
		bin, _ := slices.BinarySearch(edges[:], float64(i)/16-2)
		guide[i] = uint8(bin)
	}
	return edges, guide
}()

// oneIf compiles without a branch, which chance would often take the unexpected way.
func oneIf(holds bool) (one int) {
	if holds {
		one = 1
	}
	return one
}

func normalBin(z float64) int {
	if z > 1e9 { // beyond an int
		return record.Bins - 1
	}
	bin := int(normalGuide[min(max(int(z*16+32), 0), 64)])
	return bin + oneIf(z > normalEdges[bin])
}
