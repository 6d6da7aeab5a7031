package engine

import (
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
)

// A job is one kind of work over a whole study, and how to compute it. The pool, the schedule and the store know
// nothing more of any kind, so a new one needs only a job and a way to store its items as arrays.
type job struct {
	work.Plan
	together  bool         // whether a cell's variants share each item's work, and so are computed together
	demand    study.Demand // of one worker
	newWorker func(stop *atomic.Bool) worker
}

// A worker computes the items of tasks, on one goroutine.
type worker interface {
	// begin readies it for a task.
	begin(t task) error
	// run computes the task's next item. It reports false, and keeps nothing of that, if it was stopped.
	run(item int) bool
	// records hands over the items that have finished since the last call.
	records() []work.Record
	// defect is a fault of the program that has changed no result, or nil.
	defect() error
}

// A task is some items of some variants in one cell.
type task struct {
	cell     int
	variants []int
	record.Span
}

// A lot is the variants of a cell that are computed together. Tasks are cut from lots, and shards dealt them.
type lot struct {
	cell     int
	variants []int
	turn     int // its place in the deal
}

func (j *job) lots() int {
	if j.together {
		return j.Study.Cells()
	}
	return j.Study.Cells() * len(j.Study.Variants)
}

// lot is the one of a number. Lone variants are dealt one after another, so that no shard gets only a slow one.
func (j *job) lot(number int) lot {
	if j.together {
		return lot{cell: number, variants: j.Study.EveryVariant(), turn: number}
	}
	cell, variant := number/len(j.Study.Variants), number%len(j.Study.Variants)
	return lot{cell: cell, variants: []int{variant}, turn: variant*j.Study.Cells() + cell}
}

// shown turns a count of items of single variants into what the user is shown.
func (j *job) shown(items int) int {
	if j.together {
		return items / len(j.Study.Variants)
	}
	return items
}
