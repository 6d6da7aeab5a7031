// Package results reads a run's folder, finished or not.
package results

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/digest"
	"github.com/filterbench/filterbench/internal/folder"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/scenarios"
)

// A Format is a way to print a table.
type Format string

const (
	Text Format = "table" // rounded, for reading
	CSV  Format = "csv"
	JSON Format = "json"
)

// A Run is a run's folder.
type Run struct {
	dir      string
	manifest *folder.Manifest
	study    *study.Study // only of an unfinished run, whose tables are made from its blocks
	store    *blocks.Store
	warn     func(message string)
}

// Open reads the folder dir. What a reader should know of, such as unfinished work or failures, goes
// to warn, which may be nil.
func Open(dir string, warn func(message string)) (*Run, error) {
	at := problem.Place{File: dir}
	manifest, err := folder.ReadManifest(dir)
	if _, known := errors.AsType[*problem.List](err); known {
		return nil, err
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil, problem.At(at, "there is no run here, for manifest.json is absent; give a folder that filterbench run has written")
	} else if err != nil {
		return nil, problem.At(at, "%v; give a folder that filterbench run has written", err)
	}
	r := &Run{dir: dir, manifest: manifest, warn: warn}
	if warn == nil {
		r.warn = func(string) {}
	}
	if manifest.Complete {
		return r, nil
	} else if manifest.Data != nil {
		return nil, problem.At(at, "the filters have not been through the data, so there are no tables; wait for filterbench filter, or run it again")
	}
	if r.study, err = r.Study(); err != nil {
		return nil, err
	}
	if r.store, err = blocks.Open(folder.BlocksPath(dir), r.study); err != nil {
		return nil, err
	}
	for _, path := range r.store.Damaged {
		r.warn(path + " is truncated or corrupt, and is left out")
	}
	return r, nil
}

// Dir is the run's folder.
func (r *Run) Dir() string { return r.dir }

// Manifest describes the run.
func (r *Run) Manifest() *folder.Manifest { return r.manifest }

// Study reads the scenario as it was run.
func (r *Run) Study() (*study.Study, error) {
	scenario, err := scenarios.Load(folder.ScenarioPath(r.dir))
	study := study.Unseal(scenario)
	if err == nil && r.manifest.Data == nil && (study.Hash != r.manifest.Hash || study.Truth == nil) {
		return nil, problem.At(problem.Place{File: r.dir}, "scenario.toml, or the Go code that it names, has changed since the run began; "+
			"run the original scenario again to restore it")
	}
	return study, err
}

// Tables lists the run's tables.
func (r *Run) Tables() []string {
	if r.study != nil {
		return reduce.Tables(r.study)
	}
	return slices.Clone(r.manifest.Tables)
}

// Read sends tables to their sinks.
func (r *Run) Read(sinks map[string]table.Sink) error { return r.ReadCells(0, math.MaxInt, sinks) }

// ReadCells is Read, but may skip the batches that hold none of the cells from first to last.
func (r *Run) ReadCells(first, last int, sinks map[string]table.Sink) error {
	if r.study != nil {
		defer r.store.Close()
		progress, err := reduce.Reduce(context.Background(), r.study, r.store, sinks)
		if err == nil && progress.FinishedCells < r.study.Cells() {
			r.warn(fmt.Sprintf("the run is unfinished: %d of at most %d replicates are done, and %d of %d cells",
				progress.Replicates, r.study.Cells()*r.study.Replicates, progress.FinishedCells, r.study.Cells()))
		}
		return err
	}
	wanted := func(cells *table.Column) bool {
		return slices.ContainsFunc(cells.Ints, func(cell int64) bool { return int(cell) >= first && int(cell) <= last })
	}
	for name, sink := range sinks {
		var sinkErr error
		err := table.ReadParquetWhere(folder.TablePath(r.dir, name), wanted, func(batch *table.Table) error {
			sinkErr = sink(batch)
			return sinkErr
		})
		if err != nil && sinkErr == nil {
			return fmt.Errorf("%w; run the study again to rewrite its tables", err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (r *Run) checkName(name string) error {
	at := problem.Place{File: r.dir}
	switch {
	case slices.Contains(r.Tables(), name):
		return nil
	case name == "steps" && r.manifest.Data == nil:
		return problem.At(at, "this run has no steps table; run it with score.by_step = true")
	}
	return problem.At(at, "there is no table %.60q%s", name, problem.Suggest(name, r.Tables()))
}

// Rows reads a whole table. A row maps column names to an int64, float64, string or bool, and leaves
// out those that are null.
func (r *Run) Rows(name string) ([]map[string]any, error) {
	if err := r.checkName(name); err != nil {
		return nil, err
	}
	var rows []map[string]any
	err := r.Read(map[string]table.Sink{name: func(batch *table.Table) error {
		for i := range batch.Len() {
			rows = append(rows, batch.Row(i))
		}
		return nil
	}})
	return rows, err
}

// Print writes a table, a batch of rows at a time. As Text, the summary is laid out for reading, and
// that of a large sweep is a digest.
func (r *Run) Print(out io.Writer, name string, format Format) error {
	if err := r.checkName(name); err != nil {
		return err
	}
	sinks := map[string]table.Sink{}
	finish := func() error { return nil }
	switch {
	case format != Text:
		sinks[name], finish = table.Writer(out, format == JSON)
	case name == "summary" && r.manifest.Data != nil:
		summary := digest.NewDataSummary(r.dir, r.manifest)
		sinks, finish = summary.Sinks(), func() error { return summary.Print(out) }
	case name == "summary":
		summary := digest.NewSummary(r.dir, r.manifest)
		sinks["summary"], sinks["pairs"], sinks["best"] = summary.AddSummary, summary.AddPairs, summary.AddBest
		finish = func() error { return summary.Print(out) }
	default:
		sinks[name] = digest.Plain(out)
	}
	var alerts digest.Alerts
	if print := sinks[name]; name == "summary" {
		sinks[name] = func(batch *table.Table) error { return errors.Join(alerts.Add(batch), print(batch)) }
	}
	if err := r.Read(sinks); err != nil {
		return err
	}
	err := finish()
	for _, message := range alerts.Messages() {
		r.warn(message)
	}
	return err
}
