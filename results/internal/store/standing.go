package store

import (
	"math"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/work"
)

// A Standing is how far a cell has come.
type Standing struct {
	Entries           [][]Entry // the records that count, by variant
	Goal              int       // where the cell has stopped, or else the most that it may need
	Finished, Precise bool
}

// Standing finds where a cell stops or, if work is absent before that, all that it has.
func (s *Store) Standing(cell int) Standing {
	most := s.plan.Count(cell)
	for count := s.plan.NextCheck(cell, 0); ; count = s.plan.NextCheck(cell, count) {
		entries, whole := s.coverCell(cell, count)
		if !whole {
			if count < most {
				entries, _ = s.coverCell(cell, most)
			}
			return Standing{Entries: entries, Goal: most}
		}
		precise := s.precise(entries, count)
		if precise || count == most {
			return Standing{Entries: entries, Goal: count, Finished: true, Precise: precise}
		}
	}
}

// Goal is the count at which a cell has stopped or, if it has not, the most that it may need.
func (s *Store) Goal(cell int) int {
	if !s.plan.StopsEarly() {
		return s.plan.Count(cell)
	}
	return s.Standing(cell).Goal
}

// Progress counts replicates, which all variants share, or passes over a group, which each has its own of.
type Progress struct{ Done, Most, FinishedCells int }

// Progress is how far the whole plan has come.
func (s *Store) Progress() (p Progress) {
	for cell := range s.plan.Study.Cells() {
		standing := s.Standing(cell)
		for _, entries := range standing.Entries {
			p.Done += Count(entries)
			p.Most += s.plan.Count(cell)
		}
		if standing.Finished {
			p.FinishedCells++
		}
	}
	if s.plan.Data == nil {
		p.Done /= len(s.plan.Study.Variants)
		p.Most /= len(s.plan.Study.Variants)
	}
	return p
}

// coverCell is Cover for each variant. It also reports whether none has a gap.
func (s *Store) coverCell(cell, limit int) (entries [][]Entry, whole bool) {
	entries = make([][]Entry, len(s.plan.Study.Variants))
	whole = true
	for v := range entries {
		var gaps []record.Span
		entries[v], gaps = s.Cover(work.Address{Kind: s.plan.Kind(), Cell: cell, Variant: v}, limit)
		whole = whole && gaps == nil
	}
	return entries, whole
}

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
	judged := false
	for _, entries := range byVariant {
		held := Count(entries)
		if held < min(count, work.FirstCheck) {
			return false
		}
		var tree record.Tree
		for _, e := range entries {
			tree.PushCopy(e.Span, e.totals)
		}
		totals := tree.Total(layout.Head())

		for _, target := range s.plan.Study.Precision {
			sums := layout.Metric(totals, score.Place(target.Metric))
			if sums[0] == 0 {
				continue // the score does not apply, or every replicate failed
			}
			_, sd := record.MeanAndSD(sums[0], sums[1], sums[2])
			se := sd / math.Sqrt(sums[0]*float64(count)/float64(held))
			if !(se <= target.SE) {
				return false
			}
			judged = true
		}
	}
	return judged
}
