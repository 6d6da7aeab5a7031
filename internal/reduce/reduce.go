// Package reduce turns finished replicates into tables. It goes through them in order, a record at a
// time, so the tables do not depend on how they were computed and memory does not grow with them.
package reduce

import (
	"context"
	"errors"
	"slices"

	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

// AllTables lists every table that a run may write.
var AllTables = []string{"summary", "replicates", "states", "steps", "calibration", "pairs", "best", "timing"}

// Tables lists those of a study.
func Tables(plan *study.Study) []string {
	return slices.DeleteFunc(slices.Clone(AllTables), func(name string) bool { return name == "steps" && !plan.Score.ByStep })
}

// Progress counts the work that the tables hold.
type Progress struct{ Replicates, FinishedCells int }

type reducer struct {
	study    *study.Study
	store    *blocks.Store
	keys     keyColumns
	builders map[string]*table.Builder
	best     bestFinder
	pairs    pairing

	section, baseline record.Section
	kept              []float64 // values for a median
}

// Reduce sends each table that has a sink to it. Cells that are unfinished give what they have.
func Reduce(ctx context.Context, plan *study.Study, store *blocks.Store, sinks map[string]table.Sink) (progress Progress, err error) {
	r := &reducer{study: plan, store: store, keys: newKeyColumns(plan), builders: map[string]*table.Builder{}}
	for name, sink := range sinks {
		r.builders[name] = table.NewBuilder(slices.Concat(r.keys.fields, r.fields(name)), sink)
	}
	var world *study.World
	for i := 0; i < plan.Cells() && err == nil; i++ {
		cell, standing := plan.Cell(i), store.Standing(i)
		if i%plan.CellsPerTruth() == 0 {
			world = cell.World()
		}
		err = r.cell(ctx, cell, world, standing)
		if (i+1)%plan.CellsPerTruth() == 0 {
			r.best.write(r.builders["best"], plan)
		}
		if progress.Replicates += blocks.Count(standing.Entries); standing.Finished {
			progress.FinishedCells++
		}
	}
	for _, b := range r.builders {
		if err == nil {
			err = b.Close()
		}
	}
	return progress, err
}

// A result is one variant in one cell.
type result struct {
	cell     *study.Cell
	world    *study.World
	variant  *study.Variant
	keys     []any
	standing blocks.Standing
	layout   record.Layout
	sums     []float64

	all, even, odd tally
	squaredRMSE    moments
	median         float64
	events         [3]int
	firstFailure   *record.Incident
}

func (r *reducer) cell(ctx context.Context, cell *study.Cell, world *study.World, standing blocks.Standing) error {
	for v, variant := range r.study.Variants {
		res := &result{cell: cell, world: world, variant: variant, keys: r.keys.of(cell, variant), standing: standing,
			layout: record.NewLayout(r.study, world, variant)}
		if err := r.gather(ctx, v, res); err != nil {
			return err
		}
		for name, write := range writers {
			if b := r.builders[name]; b != nil {
				write(b, r.study, res)
			}
		}
		r.best.consider(r.study, res)
	}
	r.pairs.write(r.builders["pairs"], r.study)
	for _, b := range r.builders {
		if b.Err() != nil {
			return b.Err()
		}
	}
	return ctx.Err()
}

var errLayout = errors.New("a block does not fit the scenario; run again with --force")

// gather goes through a variant's replicates.
func (r *reducer) gather(ctx context.Context, v int, res *result) error {
	metrics, baseline := len(r.study.Score.Metrics), r.study.Score.Baseline
	var differences []difference
	if r.builders["pairs"] != nil && v != baseline {
		differences = r.pairs.add(r.study, res)
	}
	var tree record.Tree
	r.kept = r.kept[:0]
	for _, entry := range res.standing.Entries {
		err := errors.Join(ctx.Err(), r.store.Read(entry, v, &r.section))
		if err == nil && differences != nil {
			err = r.store.Read(entry, baseline, &r.baseline)
		}
		if err != nil {
			return err
		} else if len(r.section.Sums) != res.layout.Len() {
			return errLayout
		}
		tree.Push(entry.Span, append(tree.Blank(res.layout.Len())[:0], r.section.Sums...))
		incidents := r.section.Incidents
		for i := range entry.Len() {
			incident := record.Incident{Replicate: entry.Start + i}
			if len(incidents) > 0 && incidents[0].Replicate == incident.Replicate {
				incident, incidents = incidents[0], incidents[1:]
			}
			scores := r.section.Scores[i*metrics:][:metrics]
			r.replicate(res, &incident, scores)
			for m := range differences {
				differences[m].add(scores[m], r.baseline.Scores[i*metrics+m], r.study.Score.Metrics[m], r.study.Score.Level)
			}
		}
	}
	res.sums = tree.Total(res.layout.Len())
	return r.median(v, res)
}

func (r *reducer) replicate(res *result, incident *record.Incident, scores []float64) {
	failed := incident.Failure != ""
	res.all.add(scores, failed)
	if incident.Replicate%2 == 0 {
		res.even.add(scores, failed)
	} else {
		res.odd.add(scores, failed)
	}
	rmse := scores[study.RMSE]
	if res.squaredRMSE.add(rmse * rmse); rmse == rmse && len(r.kept) < mostKept {
		r.kept = append(r.kept, rmse)
	}
	if failed && res.firstFailure == nil {
		first := *incident
		res.firstFailure = &first
	}
	events := [3]int{incident.Events.Discarded, incident.Events.Repairs, incident.Events.OffGrid}
	for i, count := range events {
		res.events[i] += count
	}
	if b := r.builders["replicates"]; b != nil {
		b.Values(res.keys...)
		b.Int(incident.Replicate)
		b.Float(scores...)
		if b.Text(incident.Failure); failed {
			b.Int(incident.Step)
		} else {
			b.Values(nil)
		}
		for _, count := range events {
			b.Int(count)
		}
	}
}
