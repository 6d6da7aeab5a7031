package replicate

import (
	"slices"
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A Rehearsal is a Runner whose simulating and filtering are called apart, to be timed. It keeps no results.
type Rehearsal struct{ runner *Runner }

// NewRehearsal takes what NewRunner does. There may be no variants.
func NewRehearsal(cell *study.Cell, w *study.World, variants []int, stop *atomic.Bool) *Rehearsal {
	return &Rehearsal{NewRunner(cell, w, variants, stop)}
}

// UsesLanes reports whether its variants, or without any its truth, can take several replicates at once.
func (r *Rehearsal) UsesLanes() bool {
	if len(r.runner.variants) == 0 {
		return r.runner.simulator.inLanes
	}
	return slices.ContainsFunc(r.runner.variants, func(v *variant) bool { return v.fast != nil })
}

// Simulate draws the next batch of replicates.
func (r *Rehearsal) Simulate(count int) {
	s := r.runner.simulator
	for _, v := range r.runner.variants {
		v.forgetLanes()
	}
	s.simulate(s.first+s.count, count)
}

// Filter runs the variants on that batch.
func (r *Rehearsal) Filter() {
	s := r.runner.simulator
	end := s.first + s.count
	for replicate := s.first; replicate < end; replicate++ {
		r.runner.Run(replicate, end)
	}
}

// Batch is the replicates that a Runner of all a cell's variants takes at a time, if all have a fast path.
func Batch(cell *study.Cell, w *study.World) int {
	plan := cell.Study
	return batchSize(w, len(plan.Variants)*record.NewLayout(plan, w, plan.Variants[0]).Len())
}
