package folder

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/reduce"
	"github.com/filterbench/filterbench/results/internal/store"
	"github.com/filterbench/filterbench/scenarios"
)

// A Run is a folder that is open for reading, finished or not.
type Run struct {
	Dir      string
	Manifest *Manifest
	Warn     func(message string)

	// An unfinished run's tables are made from its blocks.
	plan  work.Plan
	store *store.Store
}

// Open reads the folder dir. What a reader should know of, such as unfinished work, goes to warn.
func Open(dir string, warn func(message string)) (*Run, error) {
	manifest, err := readVerified(dir, warn)
	if err != nil {
		return nil, err
	}
	r := &Run{Dir: dir, Manifest: manifest, Warn: warn}
	if manifest.Complete {
		return r, nil
	}

	r.plan.Data = manifest.Data
	r.plan.Study, err = r.Study()
	if err != nil {
		return nil, err
	}
	r.store, err = store.Open(blocksPath(dir), r.plan)
	if err != nil {
		return nil, err
	}
	for _, path := range r.store.Damaged {
		warn(path + " is truncated or corrupt, and is left out")
	}
	warnOfForeign(r.store, warn)
	return r, nil
}

// Study reads the scenario as it was run.
func (r *Run) Study() (*study.Study, error) {
	m := r.Manifest
	s, err := m.loadScenario(r.Dir)
	if err != nil {
		return nil, err
	}
	runnable := m.Data != nil || s.Truth != nil
	if s.Hash != m.Hash || s.Cells() != m.Cells || len(s.Variants) != m.Variants || !runnable {
		return nil, problem.At(problem.Place{File: r.Dir}, "scenario.toml, or the Go code or a file that it names, "+
			"has changed since the run began; run the original scenario again to restore it")
	}
	return s, nil
}

func (m *Manifest) loadScenario(dir string) (*study.Study, error) {
	scenario, err := scenarios.Load(work.ScenarioPath(dir))
	if err != nil {
		return nil, err
	}
	s := study.Unseal(scenario)
	if m.Data != nil {
		s = s.With(map[string]string{work.DataKey: m.Identity[work.DataKey], work.AheadKey: m.Identity[work.AheadKey]})
	}
	return s, nil
}

// Tables lists the run's tables.
func (r *Run) Tables() []string {
	if r.store != nil {
		return reduce.Tables(r.plan)
	}
	return slices.Clone(r.Manifest.Tables)
}

// Shortfall says how far the run is, or is "" if all its work is done.
func (r *Run) Shortfall() string {
	if r.store == nil {
		return ""
	}
	p, cells := r.store.Progress(), r.Manifest.Cells
	switch {
	case p.FinishedCells == cells:
		return ""
	case r.plan.Data != nil:
		return fmt.Sprintf("the run is unfinished: %d of %d passes over the data are done, and %d of %d cells",
			p.Done, p.Most, p.FinishedCells, cells)
	}
	return fmt.Sprintf("the run is unfinished: %d of at most %d replicates are done, and %d of %d cells",
		p.Done, p.Most, p.FinishedCells, cells)
}

// Read sends tables to their sinks.
func (r *Run) Read(sinks map[string]table.Sink) error { return r.ReadCells(0, math.MaxInt, sinks) }

// ReadCells is Read, but may skip the batches that hold none of the cells from first to last.
func (r *Run) ReadCells(first, last int, sinks map[string]table.Sink) error {
	if r.store != nil {
		return r.reduce(sinks)
	}
	wanted := func(cells *table.Column) bool {
		return slices.ContainsFunc(cells.Ints, func(cell int64) bool { return int(cell) >= first && int(cell) <= last })
	}
	reader := table.ParquetReader{Wanted: wanted, CrossCheck: !r.Manifest.hasDigests()}
	for name, sink := range sinks {
		var sinkErr error
		err := reader.Read(tablePath(r.Dir, name), func(batch *table.Table) error {
			sinkErr = sink(batch)
			return sinkErr
		})
		if sinkErr != nil {
			return sinkErr
		}
		if err != nil {
			return fmt.Errorf("%w; run the study again to rewrite its tables", err)
		}
	}
	return nil
}

func (r *Run) reduce(sinks map[string]table.Sink) error {
	defer r.store.Close()
	warnings, err := reduce.Reduce(context.Background(), r.plan, r.store, sinks)
	if err != nil {
		return err
	}
	for _, message := range warnings {
		if !slices.Contains(r.Manifest.Warnings, message) {
			r.Manifest.Warnings = append(r.Manifest.Warnings, message)
		}
	}
	if shortfall := r.Shortfall(); shortfall != "" {
		r.Warn(shortfall)
	}
	return nil
}
