package store

import (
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
