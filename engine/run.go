// Package engine runs a study: it computes the replicates that its folder lacks, and reduces them.
package engine

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/build"
	"github.com/filterbench/filterbench/internal/folder"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/scenarios"
)

// Options say where and how to run. The zero value runs everything on every core.
type Options struct {
	Dir           string // by default runs/NAME-HASH
	Workers       int
	Shard, Shards int  // if Shards is set, compute only part Shard of that many, and write no tables
	Force         bool // discard what the folder holds

	// Progress is called a few times a second with counts of replicates, first with those found done.
	// With a precision, total falls as cells stop early.
	Progress func(done, total int)
	Warn     func(message string)
}

// Run runs or resumes a study, and returns its folder. When ctx is cancelled it saves the replicates
// that have finished and returns ctx's error.
func Run(ctx context.Context, scenario *scenarios.Study, options Options) (dir string, err error) {
	study := study.Unseal(scenario)
	dir = cmp.Or(options.Dir, folder.Default(study))
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	if options.Workers, err = affordableWorkers(study, options); err != nil {
		return dir, err
	}
	claim := folder.Claim{Force: options.Force, Warn: options.Warn}
	if options.Shards > 0 {
		claim.Shard = fmt.Sprintf("%d-of-%d", options.Shard, options.Shards)
	}
	f, err := folder.Open(dir, study, claim)
	if err != nil {
		return dir, err
	}
	defer f.Close()
	store, err := blocks.Open(folder.BlocksPath(dir), study)
	if err != nil {
		return dir, err
	}
	defer store.Close()
	review(f, store, options)

	if err = compute(ctx, study, store, options); options.Shards > 0 {
		return dir, err
	}
	if err == nil {
		err = f.WriteTables(reduce.Tables(study), func(sinks map[string]table.Sink) error {
			progress, err := reduce.Reduce(ctx, study, store, sinks)
			f.Manifest.Finished = progress.Replicates
			return err
		})
	}
	if err != nil && ctx.Err() != nil {
		f.Manifest.Finished = 0
		for cell := range study.Cells() {
			f.Manifest.Finished += blocks.Count(store.Standing(cell).Entries)
		}
		err = cmp.Or(f.WriteManifest(), err)
	}
	return dir, err
}

// review tells the user what is unusual about the work that the folder holds.
func review(f *folder.Folder, store *blocks.Store, options Options) {
	for _, path := range store.Damaged {
		options.Warn(path + " is truncated or corrupt; its replicates will be computed again")
		if options.Shards == 0 {
			os.Remove(path)
		}
	}
	for _, path := range store.Foreign {
		options.Warn(path + " belongs to another study, and is left out")
	}
	builds := slices.Clone(store.Builds)
	if f.Previous != nil && len(builds) > 0 && !slices.Contains(builds, f.Previous.Build) {
		builds = append(builds, f.Previous.Build)
	}
	for _, other := range builds {
		if other != build.ID() {
			f.Manifest.OtherBuilds = append(f.Manifest.OtherBuilds, other)
			options.Warn(fmt.Sprintf("resuming work from another build: %s, where this is %s. The results are as valid, "+
				"but may not repeat to the last digit; --force starts afresh", problem.Printable(other), build.ID()))
		}
	}
}
