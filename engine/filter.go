package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/data"
	"github.com/filterbench/filterbench/internal/digest"
	"github.com/filterbench/filterbench/internal/folder"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/scenarios"
)

// mostEstimates is the number of rows beyond which a sweep keeps only its final estimates.
const mostEstimates = 20_000_000

// Filter runs every variant of every cell on data, and returns the folder of its tables. Progress counts
// passes of one filter over one group, and shards do not apply.
func Filter(ctx context.Context, scenario *scenarios.Study, contents Data, options Options) (dir string, err error) {
	plan := study.Unseal(scenario)
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	d, err := readData(plan, contents)
	if err != nil {
		return "", err
	}
	first := d.latest
	if contents.Described != nil {
		contents.Described(first.Description)
	}
	for _, message := range slices.Concat(first.Warnings, d.unusedAssumptions()) {
		options.Warn(message)
	}
	longest, rows := 0, 0.0
	for _, g := range first.Groups {
		longest, rows = max(longest, len(g.T)+contents.Ahead), rows+float64(len(g.T)+contents.Ahead)
	}
	if options.Workers, err = workersWithin(plan.DemandOn(longest), options); err != nil {
		return "", err
	}
	tables := reduce.DataTables
	rows *= float64(plan.Cells() * len(plan.Variants) * plan.Cell(0).View(plan.Variants[0]).Model().Size)
	if rows > mostEstimates && plan.Cells() > 1 && !plan.Score.ByStep {
		tables = tables[:len(tables)-2]
		options.Warn(fmt.Sprintf("the estimates of this sweep would take %s, so only the final ones are kept; score.by_step = true keeps all",
			digest.Count(int(rows), "row")))
	}

	plan = plan.With(map[string]string{"data file": d.digest, "ahead": fmt.Sprint(contents.Ahead)})
	dir = cmp.Or(options.Dir, folder.Default(plan))
	f, err := folder.Open(dir, plan, folder.Claim{Force: options.Force, Warn: options.Warn,
		Data: &folder.Data{File: contents.Name, Description: first.Description, Groups: len(first.Groups), Ahead: contents.Ahead,
			Params: plan.Data.Params(), States: plan.Score.States}})
	if err != nil {
		return dir, err
	}
	defer f.Close()
	err = f.WriteTables(tables, func(sinks map[string]table.Sink) error {
		return d.passAll(ctx, reduce.NewDataReducer(plan, first.Unit != 0, sinks), sinks["estimates"] != nil, options)
	})
	return dir, err
}

// A job is a pass that a worker will make, and the reducer take in its turn.
type job struct {
	reduce.Pass
	data  *data.Data
	group *data.Group
	done  chan error
}

func (d *dataset) passAll(ctx context.Context, reducer *reduce.DataReducer, everyStep bool, options Options) error {
	group, ctx := errgroup.WithContext(ctx)
	var stop atomic.Bool
	defer context.AfterFunc(ctx, func() { stop.Store(true) })()
	toDo, inOrder := make(chan *job), make(chan *job, 2*options.Workers)
	total := d.study.Cells() * len(d.study.Variants) * len(d.latest.Groups)
	group.Go(func() error {
		defer close(toDo)
		defer close(inOrder)
		return d.eachJob(func(j *job) error {
			select {
			case inOrder <- j:
				toDo <- j
			case <-ctx.Done():
			}
			return ctx.Err()
		})
	})
	for range options.Workers {
		group.Go(func() error {
			d.work(toDo, everyStep, &stop)
			return nil
		})
	}
	group.Go(func() error {
		for done := 0; ; done++ {
			if options.Progress != nil && done%(total/1000+1) == 0 {
				options.Progress(done, total)
			}
			j, more := <-inOrder
			if !more {
				return reducer.Close()
			}
			if err := cmp.Or(<-j.done, ctx.Err()); err != nil {
				return err
			} else if err := reducer.Add(&j.Pass); err != nil {
				return err
			}
		}
	})
	return group.Wait()
}

func (d *dataset) eachJob(hand func(*job) error) error {
	for i := range d.study.Cells() {
		for _, v := range d.study.Variants {
			cell := d.study.Cell(i)
			contents, err := d.arrange(cell, cell.View(v))
			if err != nil {
				return err
			}
			pass := reduce.Pass{Cell: cell, Variant: v, BurnIn: cell.BurnIn(), Comparable: d.comparable(cell)}
			if err := cell.Problems.Err(); err != nil {
				return err
			}
			for _, g := range contents.Groups {
				pass.Steps, pass.LastOfItsRow = len(g.T), g == contents.Groups[len(contents.Groups)-1]
				if err := hand(&job{pass, contents, g, make(chan error, 1)}); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (d *dataset) work(jobs <-chan *job, everyStep bool, stop *atomic.Bool) {
	var tracer *replicate.Tracer
	var builtFor *study.Cell
	for j := range jobs {
		if j.Cell != builtFor { // each variant has a copy of its cell, which the reducer uses meanwhile
			builtFor, tracer = j.Cell, replicate.NewTracer(d.study.Cell(j.Cell.Index), j.Variant, stop)
		}
		if tracer.Model().Observation.Rows != len(d.observations) {
			j.done <- problem.At(j.Variant.At, "the number of observations differs between cells, and the data do not; give their ring one size")
			continue
		}
		if tracer.Forecasts = true; !everyStep {
			tracer.Only = j.Steps
		}
		for _, y := range j.group.Y.Flat() {
			if y == y {
				j.Observed++
			}
		}
		var steps *replicate.Series
		steps, j.Timeline = d.steps(j.data, j.group, tracer.Model())
		j.Trace = tracer.Trace(steps, streamOf(j.group))
		j.done <- nil
	}
}
