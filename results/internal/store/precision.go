package store

import (
	"math"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
)

// Precise reports whether a cell's standard errors at count replicates meet the study's precision. Where the store
// holds only some of them, as for a shard, it goes by the scatter of those.
func (s *Store) Precise(cell, count int) bool {
	entries, _ := s.coverCell(cell, count)
	return s.precise(entries, count)
}

func (s *Store) precise(byVariant [][]Entry, count int) bool {
	if !s.plan.StopsEarly() {
		return false
	}
	score := &s.plan.Study.Score
	layout := record.Layout{Metrics: len(score.Metrics)}
	trustsConstants := count >= min(work.EnoughForConstant, s.plan.Study.Replicates)
	judged := false
	for _, entries := range byVariant {
		held := Count(entries)
		if held < min(count, work.FirstCheck) {
			return false
		}
		tree := record.Tree{Merge: layout.MergeHead}
		for _, e := range entries {
			tree.PushCopy(e.Span, e.totals)
		}
		totals := tree.Total(layout.Head())

		for _, target := range s.plan.Study.Precision {
			sums := layout.Metric(totals, score.Place(target.Metric))
			if sums[0] == 0 {
				continue // the score does not apply, or every replicate failed
			}
			scores := sample{target.Metric, sums[0], sums[1], sums[2]}
			se := scores.cautiousSE(trustsConstants) * math.Sqrt(float64(held)/float64(count))
			if !(se <= target.SE) {
				return false
			}
			judged = true
		}
	}
	return judged
}

const enoughForScatter = 10 // values, or misses of a share

// A sample is the values that one score has had.
type sample struct {
	metric              study.Metric
	count, sum, scatter float64
}

// cautiousSE is the standard error, raised where it may be small by luck.
func (s sample) cautiousSE(trustsConstants bool) float64 {
	mean, se := record.MeanAndSE(s.count, s.sum, s.scatter)
	constant := math.Sqrt(s.scatter/s.count) <= s.metric.Rounding(mean, 0)
	if s.metric != study.Coverage {
		if !trustsConstants && (constant || s.count < enoughForScatter) {
			return math.Inf(1)
		}
		return se
	}

	// With q a share's distance from the nearer of 0 and 1, its scatter rests on (Σq)²/Σq² of the replicates.
	// If they are few, allow for three more at the far end: what n trials never show may have a chance of 3/n.
	q := min(mean, 1-mean)
	telling := s.count * s.count * q * q / (s.scatter + s.count*q*q)
	if constant || telling < enoughForScatter {
		_, se = record.MeanAndSE(s.count, s.sum, s.scatter+3*(1-q)*(1-q))
	}
	return se
}
