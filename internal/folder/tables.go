package folder

import (
	"slices"

	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/table"
)

// WriteTables has fill send the named tables to their sinks. It then removes any other, and records the
// run as complete.
func (f *Folder) WriteTables(names []string, fill func(sinks map[string]table.Sink) error) error {
	sinks := map[string]table.Sink{}
	var commits []func() error
	for _, name := range names {
		file, err := durable.Create(TablePath(f.Dir, name))
		if err != nil {
			return err
		}
		defer file.Discard()
		writer := table.NewParquetWriter(file)
		sinks[name], commits = writer.Write, append(commits, writer.Close, file.Commit)
	}
	err := fill(sinks)
	for _, commit := range commits {
		if err == nil {
			err = commit()
		}
	}
	for _, name := range reduce.EveryTable {
		if err == nil && f.Previous != nil && !slices.Contains(names, name) {
			err = remove([]string{TablePath(f.Dir, name)})
		}
	}
	if err != nil {
		return err
	}
	f.Manifest.Complete, f.Manifest.Tables = true, names
	return f.WriteManifest()
}
