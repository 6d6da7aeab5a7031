package reduce

import (
	"math"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

// A bestFinder picks each label's best variant and assumed values within one true setting. It chooses
// on the even replicates and reports the odd ones, so the winner's score has no luck in it.
type bestFinder struct {
	labels  []string
	leaders map[string]*leader
}

type leader struct {
	keys            []any
	odd             tally
	failures, score float64
	candidates      int
}

// consider prefers fewer failures before a better score, because a score leaves the failures out.
// Of those that tie, the first stays.
func (f *bestFinder) consider(plan *study.Study, res *result) {
	score := &plan.Score
	mean, _ := res.even.scores[score.Place(score.Metric)].estimate()
	candidate := leader{
		keys: res.keys, odd: res.odd,
		failures: float64(res.even.failed) / float64(res.even.replicates),
		score:    mean,
	}

	if f.leaders == nil {
		f.leaders = map[string]*leader{}
	}
	label := res.variant.Label
	if f.leaders[label] == nil {
		f.labels = append(f.labels, label)
		f.leaders[label] = &leader{failures: math.Inf(1)}
	}
	current := f.leaders[label]
	current.candidates++

	rmse, _ := res.even.scores[study.RMSE].estimate()
	scoresBetter := candidate.failures == current.failures && score.Metric.Beats(mean, current.score, score.Level, rmse)
	if !math.IsNaN(mean) && (candidate.failures < current.failures || scoresBetter) {
		candidate.candidates = current.candidates
		*current = candidate
	}
}

// write ends a true setting. A label that never had the metric gets no row.
func (f *bestFinder) write(b *table.Builder, plan *study.Study) {
	for _, label := range f.labels {
		if l := f.leaders[label]; b != nil && l.keys != nil {
			b.Values(l.keys...)
			b.Values(plan.Score.Metric.String(), l.candidates)
			l.odd.write(b, plan)
		}
	}
	f.labels = f.labels[:0]
	clear(f.leaders)
}
