package engine

import (
	"math/bits"
	"slices"

	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A task is some replicates of one cell.
type task struct {
	cell int
	record.Span
}

const (
	taskSeconds = 0.4
	mostScores  = 1 << 14 // replicates times variants in a task, which bounds a record's memory
)

// An openCell is a cell that is being worked towards its next check.
type openCell struct {
	index, check int
	absent       []record.Span // not yet handed out
	tasks        int           // under way
	expected     int           // what the cell still adds to the total
	seconds      float64       // per replicate; 0 if unknown
}

// A schedule decides what to compute next. Task sizes follow the clock, which no result depends on.
type schedule struct {
	study           *study.Study
	store           *blocks.Store
	share           share
	open            []*openCell
	current         []*openCell // by worker
	nextCell        int
	seconds         float64 // per replicate, in the latest task
	finished, total int
}

func newSchedule(study *study.Study, store *blocks.Store, options Options) *schedule {
	s := &schedule{study: study, store: store, share: newShare(study, options.Shard, options.Shards), current: make([]*openCell, options.Workers)}
	for cell := range study.Cells() {
		standing := store.Standing(cell)
		for _, entry := range standing.Entries {
			s.finished += s.share.count(cell, entry.Span)
		}
		s.total += s.expected(cell, standing)
	}
	s.total += s.finished
	return s
}

// expected is the most that a cell still has to compute.
func (s *schedule) expected(cell int, standing blocks.Standing) int {
	if standing.Finished {
		return 0
	}
	count := s.share.count(cell, record.Span{End: s.study.Replicates})
	for _, entry := range standing.Entries {
		count -= s.share.count(cell, entry.Span)
	}
	return count
}

// next finds a worker's task: in the cell that it has built, or a new one, or else any that has work.
func (s *schedule) next(worker int) (task, bool) {
	hasWork := func(c *openCell) bool { return c != nil && len(c.absent) > 0 }
	c := s.current[worker]
	for !hasWork(c) && s.nextCell < s.study.Cells() {
		c = &openCell{index: s.nextCell, expected: s.expected(s.nextCell, s.store.Standing(s.nextCell))}
		s.open, s.nextCell = append(s.open, c), s.nextCell+1
		s.advance(c)
	}
	if !hasWork(c) {
		i := slices.IndexFunc(s.open, hasWork)
		if i < 0 {
			return task{}, false
		}
		c = s.open[i]
	}
	s.current[worker] = c
	gap, size := &c.absent[0], s.taskSize(c)
	t := task{c.index, record.Span{Start: gap.Start, End: min(gap.End, (gap.Start/size+1)*size)}}
	if gap.Start = t.End; gap.Len() == 0 {
		c.absent = c.absent[1:]
	}
	c.tasks++
	return t, true
}

// taskSize is a power of two, so that a task is one record. It shrinks towards the end of the run, so
// that all workers finish together.
func (s *schedule) taskSize(c *openCell) int {
	size, seconds := 1.0, c.seconds
	if seconds == 0 {
		seconds = s.seconds
	}
	if seconds > 0 {
		size = min(taskSeconds/seconds, mostScores/float64(len(s.study.Variants)), 8192)
	}
	if workers := len(s.current); workers > 1 && s.study.Cells()-s.nextCell < workers {
		left := 0
		for _, gap := range c.absent[:min(len(c.absent), 4*workers)] {
			left += gap.Len()
		}
		size = min(size, max(float64(left)/float64(2*workers), 0.002/seconds))
	}
	return 1 << (bits.Len(uint(max(size, 1))) - 1)
}

// done takes note of a report, whose records are in the store.
func (s *schedule) done(r report) {
	c, count := s.current[r.worker], 0
	for _, record := range r.records {
		count += record.Len()
	}
	if count > 0 {
		c.seconds = r.seconds / float64(count)
		s.seconds = c.seconds
	}
	s.finished, c.expected = s.finished+count, c.expected-count
	if !r.idle {
		return
	}
	if c.tasks--; c.tasks == 0 && len(c.absent) == 0 {
		s.advance(c)
	}
}

// advance moves a cell with no task under way to the first check that lacks work, or closes it.
func (s *schedule) advance(c *openCell) {
	for c.check = max(c.check, s.store.NextCheck(0)); s.share.touches(c.index); c.check = s.store.NextCheck(c.check) {
		entries, gaps := s.store.Cover(c.index, c.check)
		if c.absent = s.share.within(c.index, gaps); len(c.absent) > 0 {
			return
		}
		if c.check == s.study.Replicates || s.store.Precise(entries, c.check) {
			break
		}
	}
	s.total -= c.expected
	s.open = slices.DeleteFunc(s.open, func(other *openCell) bool { return other == c })
}
