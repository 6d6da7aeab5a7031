package replicate

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// totals are what one lane has added up so far.
type totals struct {
	sums   []float64 // as in a record
	states []stateTotals

	steps, rootErrors     float64 // over the scored steps
	ess, essMin, essCount float64
	logLik                float64
	overflowed            bool
	events                filter.Events
	extras                extraTotals
}

// stateTotals are sums over the scored steps, and the moments at the last step.
type stateTotals struct{ count, squares, errors, covered, variances, finalMean, finalVar float64 }

// finish writes a lane's scores and sums. Those of one replicate have no scatter.
func (s *scorer) finish(lane int, scores, sums []float64) {
	t := &s.lanes[lane]
	copy(sums, t.sums)
	sums[record.Succeeded], sums[record.Scored] = 1, min(t.steps, 1)

	for row, own := range t.states {
		stateSums := s.layout.State(sums, row)
		for i, score := range own.scores() {
			if own.count > 0 || i >= record.StateFinalMean {
				stateSums[2*i] = score
			}
		}
	}
	for i, row := range s.space.Angles() {
		record.SetDirection(s.layout.Angle(sums, i), t.states[row].finalMean)
	}

	all := s.metrics(lane)
	for i, metric := range s.score.Metrics {
		score := all[metric]
		scores[i] = score
		if !math.IsNaN(score) {
			moments := s.layout.Metric(sums, i)
			moments[0], moments[1] = 1, score
		}
	}
}

func (t stateTotals) scores() [record.StateScores]float64 {
	return [record.StateScores]float64{
		record.StateRMSE:      math.Sqrt(t.squares / t.count),
		record.StateBias:      t.errors / t.count,
		record.StateCoverage:  t.covered / t.count,
		record.StateSpread:    math.Sqrt(t.variances / t.count),
		record.StateFinalMean: t.finalMean,
		record.StateFinalSD:   math.Sqrt(t.finalVar),
	}
}

// metrics are a lane's scores, over the pooled states.
func (s *scorer) metrics(lane int) [study.MetricCount]float64 {
	t := &s.lanes[lane]
	var pooled stateTotals
	for _, row := range s.world.Scored {
		own := &t.states[row]
		pooled.count += own.count
		pooled.squares += own.squares
		pooled.errors += own.errors
		pooled.covered += own.covered
		pooled.variances += own.variances
	}
	scores := pooled.scores()

	essMin := t.essMin
	if t.essCount == 0 {
		essMin = math.NaN()
	}
	return [study.MetricCount]float64{
		study.RMSE:         scores[record.StateRMSE],
		study.RMSETimeMean: t.rootErrors / t.steps,
		study.Coverage:     scores[record.StateCoverage],
		study.ESS:          t.ess / t.essCount,
		study.ESSMin:       essMin,
		study.Bias:         scores[record.StateBias],
		study.Spread:       scores[record.StateSpread],
		study.LogLik:       t.logLik,
		study.Width:        t.extras.width / pooled.count,
		study.CRPS:         t.extras.crps / pooled.count,
		study.NEES:         t.extras.nees / t.steps,
	}
}
