package results

import (
	"fmt"
	"io"

	"github.com/filterbench/filterbench/internal/build"
	"github.com/filterbench/filterbench/internal/digest"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/table"
)

// Replay computes one replicate again from its address, and prints its estimates step by step. A variant
// that fails is shown up to its failure.
func (r *Run) Replay(out io.Writer, replayer record.Replayer, cell, number int, format Format) error {
	at, m := problem.Place{File: r.dir}, r.manifest
	switch {
	case m.Data != nil:
		return problem.At(at, "this run is on data, which have no replicates; its steps are in show --table estimates")
	case cell < 0 || cell >= m.Cells:
		return problem.At(at, "there is no cell %d; give --cell from 0 to %d", cell, m.Cells-1)
	case number < 0 || number >= m.Replicates:
		return problem.At(at, "there is no replicate %d; give --replicate from 0 to %d", number, m.Replicates-1)
	}
	study, err := r.Study()
	if err != nil {
		return err
	}
	if m.Build != build.ID() || m.OtherBuilds != nil {
		r.warn("another build computed this run, so the replay may differ from it within Monte Carlo error")
	}
	chosen := study.Cell(cell)
	replay := replayer(chosen, chosen.World(), number)
	tell := func(name string, f *record.Failure) {
		if f != nil {
			r.warn(problem.Printable(fmt.Sprintf("%s failed at step %d: %v", name, f.Step, f.Cause)))
		}
	}
	tell("the replicate", replay.Failure)
	sink, finish := table.Writer(out, format == JSON)
	if format == Text {
		sink, finish = digest.Plain(out), func() error { return nil }
	}
	if err := reduce.Replay(replay, sink, tell); err != nil {
		return err
	}
	return finish()
}
