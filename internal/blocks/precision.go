package blocks

import (
	"math"
	"math/bits"

	"github.com/filterbench/filterbench/internal/record"
)

// firstCheck is the fewest replicates whose standard error is trusted.
const firstCheck = 32

// NextCheck is the count after previous, or the first if that is 0, at which a cell may stop. With a
// precision they are 32, 40, 48, 56, 64, 80, …, four to an octave, up to the study's replicates.
func (s *Store) NextCheck(previous int) int {
	switch {
	case s.study.Precision == nil:
		return s.study.Replicates
	case previous == 0:
		return min(firstCheck, s.study.Replicates)
	}
	return min(previous+1<<(bits.Len(uint(previous))-3), s.study.Replicates)
}

// Precise reports whether a cell's standard errors at count replicates meet the study's precision.
// Where entries hold only some of them, as for a shard, it goes by the scatter of those.
func (s *Store) Precise(entries []Entry, count int) bool {
	held := Count(entries)
	if s.study.Precision == nil || held < min(count, firstCheck) {
		return false
	}
	layout := record.Layout{Metrics: len(s.study.Score.Metrics)}
	length := layout.Head() * len(s.study.Variants)
	var tree record.Tree
	for _, e := range entries {
		tree.Push(e.Span, append(tree.Blank(length)[:0], e.heads...))
	}
	total, judged := tree.Total(length), false
	for _, target := range s.study.Precision {
		for v := range s.study.Variants {
			sums := layout.Metric(total[v*layout.Head():], s.study.Score.Place(target.Metric))
			if sums[0] == 0 {
				continue // the score does not apply, or every replicate failed
			}
			_, sd := record.MeanAndSD(sums[0], sums[1], sums[2])
			if judged = true; !(sd/math.Sqrt(sums[0]*float64(count)/float64(held)) <= target.SE) {
				return false
			}
		}
	}
	return judged
}

// A Standing is how far a cell has come.
type Standing struct {
	Entries           []Entry // the records that count
	Finished, Precise bool
}

// Standing finds where a cell stops or, if work is absent before that, all that it has.
func (s *Store) Standing(cell int) Standing {
	for count := s.NextCheck(0); ; count = s.NextCheck(count) {
		entries, gaps := s.Cover(cell, count)
		if gaps != nil {
			entries, _ = s.Cover(cell, s.study.Replicates)
			return Standing{Entries: entries}
		}
		if precise := s.Precise(entries, count); precise || count == s.study.Replicates {
			return Standing{entries, true, precise}
		}
	}
}
