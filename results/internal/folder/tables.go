package folder

import (
	"cmp"
	"context"
	"slices"

	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/results/internal/reduce"
)

// Finish writes the tables, and marks the run as complete. If ctx is done it only notes how far the run is.
func (f *Folder) Finish(ctx context.Context) error {
	dir, names := f.claim.Dir, reduce.Tables(f.claim.Plan)
	f.manifest.Finished = f.Progress().Done
	err := ctx.Err()
	if err == nil {
		err = f.writeTables(ctx, names)
	}
	if err != nil && ctx.Err() != nil && !f.finished {
		return cmp.Or(f.manifest.write(dir), err)
	}
	if err != nil {
		return err
	}

	for _, name := range reduce.EveryTable {
		if f.previous == nil || slices.Contains(names, name) {
			continue
		}
		if err := remove(tablePath(dir, name)); err != nil {
			return err
		}
	}
	f.manifest.Complete = true
	f.manifest.Tables = names
	return f.manifest.write(dir)
}

// writeTables replaces no table until all have been made.
func (f *Folder) writeTables(ctx context.Context, names []string) error {
	sinks := map[string]table.Sink{}
	var closes, commits []func() error
	for _, name := range names {
		file, err := durable.Create(tablePath(f.claim.Dir, name))
		if err != nil {
			return err
		}
		defer file.Discard()
		writer := table.NewParquetWriter(file)
		sinks[name] = func(batch *table.Table) error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return writer.Write(batch)
		}
		closes = append(closes, writer.Close)
		commits = append(commits, file.Commit)
	}

	if err := reduce.Reduce(ctx, f.claim.Plan, f.Store, sinks); err != nil {
		return err
	}
	for _, finish := range slices.Concat(closes, commits) {
		if err := finish(); err != nil {
			return err
		}
	}
	return nil
}
