package replicate

import (
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/study"
)

// A Replay is one replicate's trajectory, on which variants can be traced.
type Replay struct {
	*Trajectory
	Cell    *study.Cell
	World   *study.World
	Failure *Failure // of the truth; the trajectory then ends before it

	number int
	stop   atomic.Bool
}

// NewReplay simulates a replicate just as a run does.
func NewReplay(cell *study.Cell, number int) *Replay {
	r := &Replay{Cell: cell, World: cell.World(), number: number}
	r.Trajectory = NewTrajectory(r.World)
	r.Failure = r.Simulate(cell.Study.Seed, number, &r.stop)
	r.Len = r.Simulated
	return r
}

// Trace runs a variant on the trajectory. Configure, which may be nil, sees the tracer first.
func (r *Replay) Trace(v *study.Variant, configure func(*Tracer)) *Trace {
	tracer := NewTracer(r.Cell, v, &r.stop)
	if configure != nil {
		configure(tracer)
	}
	return tracer.Trace(&r.Series, r.number)
}
