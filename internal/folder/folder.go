// Package folder looks after a run's folder: whose it is, who is working in it, and its manifest.
package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"unicode"

	"github.com/gofrs/flock"

	"github.com/filterbench/filterbench/internal/blocks"
	"github.com/filterbench/filterbench/internal/build"
	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/study"
)

const (
	manifestFile = "manifest.json"
	scenarioFile = "scenario.toml"
	blocksDir    = "blocks"
)

// ScenarioPath is the scenario as run in dir.
func ScenarioPath(dir string) string { return filepath.Join(dir, scenarioFile) }

// BlocksPath is the folder of dir's block files.
func BlocksPath(dir string) string { return filepath.Join(dir, blocksDir) }

// TablePath is a table's file in dir.
func TablePath(dir, name string) string { return filepath.Join(dir, name+".parquet") }

// SafeName keeps of a user's text what is harmless in a file name.
func SafeName(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '_' })
	if words == nil {
		return "study"
	}
	return fmt.Sprintf("%.48s", strings.Join(words, "-"))
}

// Default is a study's folder when none is given.
func Default(plan *study.Study) string {
	return filepath.Join("runs", SafeName(plan.Name)+"-"+plan.Hash[:8])
}

// A Folder is a run's folder that has been claimed for a study.
type Folder struct {
	Dir      string
	Manifest Manifest
	Previous *Manifest // nil if the study starts afresh
	locks    []*flock.Flock
}

// A Claim says how a folder is to be used.
type Claim struct {
	Shard string // names the part of the work; "" for all of it
	Force bool   // discard what an earlier run left
	Warn  func(message string)
	Data  *Data // nil unless the study is run on data
}

// ErrBusy means that another process is doing the same work.
var ErrBusy = errors.New("another run is working in this folder; wait for it, stop it, or choose another --out")

// Open claims dir for a study, and records the study there as unfinished.
func Open(dir string, plan *study.Study, claim Claim) (_ *Folder, err error) {
	f := &Folder{Dir: dir}
	defer func() {
		if err != nil {
			f.Close()
		}
	}()
	if err := f.inspect(plan, claim); err != nil { // before anything is written in a folder of the user's
		return nil, err
	}
	if err := os.MkdirAll(BlocksPath(dir), 0o777); err != nil {
		return nil, err
	}
	if err := f.lock(claim); err != nil {
		return nil, err
	}
	if err := f.inspect(plan, claim); err != nil {
		return nil, err
	}
	if claim.Shard == "" {
		if err := f.clean(claim.Force); err != nil {
			return nil, err
		}
	}
	return f, f.record(plan, claim)
}

// outputs are the files outside blocks/ that a run may write, beside the manifest.
func (f *Folder) outputs() []string {
	paths := []string{ScenarioPath(f.Dir)}
	for _, name := range reduce.EveryTable {
		paths = append(paths, TablePath(f.Dir, name))
	}
	return paths
}

func (f *Folder) inspect(plan *study.Study, claim Claim) (err error) {
	f.Previous, err = ReadManifest(f.Dir)
	switch {
	case err == nil && (f.Previous.Hash == plan.Hash || claim.Force):
		return nil
	case err == nil:
		return problem.At(problem.Place{File: f.Dir}, "this folder holds another study; choose another --out, or replace it with --force%s",
			differences(f.Previous.Identity, plan.Identity))
	case !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errNotOurs):
		return err
	}
	if err := checkPage(f.Dir, "choose another --out"); err != nil {
		return err
	}
	if _, err := os.Stat(filepath.Join(BlocksPath(f.Dir), runLock)); err == nil {
		return f.inspectBlocks(plan, claim) // a run's folder that has lost its manifest
	}
	for _, path := range append(f.outputs(), filepath.Join(f.Dir, manifestFile)) {
		if _, err := os.Lstat(path); err == nil {
			if _, err := ReadManifest(f.Dir); err == nil { // another shard has just begun
				return f.inspect(plan, claim)
			}
			return problem.At(problem.Place{File: path}, "filterbench did not write this file, and would overwrite it; choose another --out")
		}
	}
	return nil
}

func (f *Folder) inspectBlocks(plan *study.Study, claim Claim) error {
	store, err := blocks.Open(BlocksPath(f.Dir), plan)
	if err == nil && store.Foreign != nil && !claim.Force {
		return problem.At(problem.Place{File: f.Dir}, "this folder holds blocks of another study; choose another --out, or replace it with --force")
	}
	return err
}

const runLock = "run.lock"

// lock lets in one whole run, or any shards that differ. The system drops a lock with its process.
func (f *Folder) lock(claim Claim) error {
	take := func(name string, shared bool) error {
		lock := flock.New(filepath.Join(BlocksPath(f.Dir), name), flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
		try := lock.TryLock
		if shared {
			try = lock.TryRLock
		}
		switch locked, err := try(); {
		case errors.Is(err, errors.ErrUnsupported), errors.Is(err, syscall.ENOLCK):
			claim.Warn(f.Dir + " is on a file system without locks, so a second run there would not be noticed")
		case err != nil:
			return err
		case !locked:
			return fmt.Errorf("%s: %w", f.Dir, ErrBusy)
		}
		f.locks = append(f.locks, lock)
		return nil
	}
	err := take(runLock, claim.Shard != "")
	if err == nil && claim.Shard != "" {
		err = take("shard-"+claim.Shard+".lock", false)
	}
	return err
}

// clean removes what a killed run left half written and, if all, every result.
func (f *Folder) clean(all bool) error {
	var doomed []string
	for _, dir := range []string{f.Dir, BlocksPath(f.Dir)} {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if name := entry.Name(); strings.HasSuffix(name, durable.TemporarySuffix) || all && dir != f.Dir && strings.HasSuffix(name, blocks.Suffix) {
				doomed = append(doomed, filepath.Join(dir, name))
			}
		}
	}
	if all {
		doomed, f.Previous = append(doomed, f.outputs()[1:]...), nil
	}
	return remove(doomed)
}

func remove(paths []string) error {
	for _, path := range paths {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (f *Folder) record(plan *study.Study, claim Claim) error {
	f.Manifest = Manifest{FormatVersion: FormatVersion, Build: build.ID(), Name: plan.Name, Description: plan.Description, Hash: plan.Hash,
		Seed: plan.Seed, Cells: plan.Cells(), Variants: len(plan.Variants), Replicates: plan.Replicates,
		Metric: plan.Score.Metric.String(), Level: plan.Score.Level, Tables: []string{}, Identity: plan.Identity, Data: claim.Data}
	for _, axis := range plan.Sweep {
		if axis.Assumed {
			f.Manifest.SweptAssumed = append(f.Manifest.SweptAssumed, axis.Param)
		}
	}
	stored, _ := os.ReadFile(ScenarioPath(f.Dir))
	if f.Previous == nil || !f.Previous.Complete || string(stored) != plan.Text { // the tables will change
		if err := removeReport(f.Dir); err != nil {
			return err
		}
	}
	if previous := f.Previous; previous != nil {
		f.Manifest.Finished = previous.Finished
		if filepath.Base(plan.File) == scenarioFile && plan.Name == "scenario" {
			f.Manifest.Name = previous.Name
		}
		if claim.Shard != "" && string(stored) == plan.Text {
			return nil
		}
	}
	if err := f.WriteManifest(); err != nil || string(stored) == plan.Text {
		return err
	}
	return durable.WriteFile(ScenarioPath(f.Dir), []byte(plan.Text))
}

// Close lets others work in the folder.
func (f *Folder) Close() {
	for _, lock := range f.locks {
		lock.Close()
	}
}
