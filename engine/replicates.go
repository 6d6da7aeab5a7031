package engine

import (
	"slices"
	"sync/atomic"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
)

// simulation is the job of run. Its items are replicates, whose trajectories a cell's variants share.
func simulation(s *study.Study) *job {
	j := &job{Plan: work.Plan{Study: s}, together: true, demand: s.Demand}
	format := record.NewSectionFormat(&s.Score)
	j.newWorker = func(stop *atomic.Bool) worker { return &replicateWorker{job: j, format: format, stop: stop} }
	return j
}

type replicateWorker struct {
	job    *job
	format record.SectionFormat
	stop   *atomic.Bool

	task   task
	world  *study.World
	runner *replicate.Runner
}

func (w *replicateWorker) begin(t task) error {
	built := w.runner != nil && t.cell == w.task.cell && slices.Equal(t.variants, w.task.variants)
	w.task = t
	if !built {
		cell := w.job.Study.Cell(t.cell)
		w.world = cell.World()
		w.runner = replicate.NewRunner(cell, w.world, t.variants, w.stop)
	}
	return nil
}

func (w *replicateWorker) run(item int) bool { return w.runner.Run(item, w.task.End) }

func (w *replicateWorker) defect() error { return w.runner.Defect() }

func (w *replicateWorker) records() (records []work.Record) {
	s := w.job.Study
	for _, r := range w.runner.Records() {
		records = append(records, work.Record{
			Address: work.Address{Kind: w.job.Kind(), Cell: r.Cell, Variant: r.Variant},
			Span:    r.Span,
			Arrays:  w.format.Arrays(&r.Section, record.NewLayout(s, w.world, s.Variants[r.Variant])),
		})
	}
	return records
}
