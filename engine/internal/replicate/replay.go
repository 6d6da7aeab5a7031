package replicate

import (
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// NewReplay simulates a replicate just as a run does. The world is the cell's, perhaps with fewer steps.
func NewReplay(cell *study.Cell, world *study.World, number int) *record.Example {
	var never atomic.Bool
	trajectory := NewTrajectory(world)
	failure := trajectory.Simulate(cell.Study.Seed, number, &never)
	trajectory.Len = trajectory.Simulated

	return &record.Example{
		Cell: cell, World: world, Steps: trajectory.Steps[:trajectory.Len], Truth: trajectory.Truth, Failure: failure,
		Trace: func(v *study.Variant, inspect func(k int, p *filter.Posterior)) *record.Trace {
			tracer := NewTracer(cell, v, &never)
			tracer.Inspect = inspect
			return tracer.Trace(&trajectory.Series, number)
		},
	}
}
