package replicate

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// essTotals sum up each lane's effective sample size, over the steps that have an observation.
type essTotals struct {
	lanes  []struct{ sum, least, count float64 }
	steps  int           // in the steps table
	byStep linalg.Matrix // 0 where there is none; without rows until there is any
}

func (t *essTotals) begin(lanes, steps int) {
	t.lanes, t.steps, t.byStep.Rows = linalg.Sized(t.lanes, lanes), steps, 0
	for lane := range t.lanes {
		t.lanes[lane].sum, t.lanes[lane].least, t.lanes[lane].count = 0, math.Inf(1), 0
	}
}

// add takes each lane's ESS at a step, or NaN. A step that does not count enters only the steps table.
func (t *essTotals) add(sizes []float64, steps *filter.Steps, counts bool) {
	complete := len(sizes) > 1 && steps.Y.Rows > 0 && steps.Y.FirstNonFinite() < 0
	for lane, ess := range sizes {
		if math.IsNaN(ess) || !complete && !steps.AnyObserved(lane) {
			continue
		}
		if own := &t.lanes[lane]; counts {
			own.sum += ess
			own.least = min(own.least, ess)
			own.count++
		}
		if t.byStep.Rows < t.steps {
			t.byStep.Resize(t.steps, apartInCache(len(sizes))).Zero()
		}
		if t.steps > 0 {
			t.byStep.Set(steps.K-1, lane, ess)
		}
	}
}

func (t *essTotals) meanAndLeast(lane int) (mean, least float64) {
	own := t.lanes[lane]
	if own.count == 0 {
		return math.NaN(), math.NaN()
	}
	return own.sum / own.count, own.least
}

// copyByStep gives a lane's ESS at each step, and 1 at each that has one. Both start at zero.
func (t *essTotals) copyByStep(sizes, counts []float64, lane int) {
	if t.byStep.Rows > 0 {
		t.byStep.CopyColumn(sizes, lane)
		vec.Binary(vec.Less, counts, []float64{0}, sizes)
	}
}
