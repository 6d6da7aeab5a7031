// Package folder looks after a run's folder: whose it is, who is working in it, its manifest and its tables.
package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/filterbench/filterbench/internal/build"
	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/reduce"
	"github.com/filterbench/filterbench/results/internal/store"
)

func manifestPath(dir string) string { return filepath.Join(dir, "manifest.json") }

func blocksPath(dir string) string { return filepath.Join(dir, "blocks") }

func tablePath(dir, name string) string { return filepath.Join(dir, name+".parquet") }

// tablePaths are those of the tables of any kind of run.
func tablePaths(dir string) (paths []string) {
	for _, name := range reduce.EveryTable {
		paths = append(paths, tablePath(dir, name))
	}
	return paths
}

// A Folder is a run's folder that has been claimed for a plan. It is a work.Folder.
type Folder struct {
	*store.Store
	claim    work.Claim
	manifest Manifest
	previous *Manifest // nil if the study starts afresh
	finished bool      // whether it already has the tables of the plan
	locks    []*flock.Flock
}

// Claim takes a folder for a plan, records the study there, and finds the work that it holds.
func Claim(claim work.Claim) (*Folder, error) {
	f := &Folder{claim: claim}
	// The first inspection comes before anything is written in what may be a folder of the user's.
	for _, stage := range []func() error{f.inspect, f.lock, f.inspect, f.clean, f.record, f.openStore} {
		if err := stage(); err != nil {
			f.Close()
			return nil, err
		}
	}
	return f, nil
}

// Close lets others work in the folder.
func (f *Folder) Close() {
	if f.Store != nil {
		f.Store.Close()
	}
	for _, lock := range f.locks {
		lock.Close()
	}
}

// inspect sets f.previous, and refuses a folder that holds another study or files of the user's.
func (f *Folder) inspect() (err error) {
	dir, s := f.claim.Dir, f.claim.Study
	f.previous, err = readManifest(dir)
	switch {
	case err == nil && (f.previous.Hash == s.Hash || f.claim.Force):
		return nil
	case err == nil:
		return problem.At(problem.Place{File: dir},
			"this folder holds another study; choose another --out, or replace it with --force%s",
			differences(f.previous.Identity, s.Identity))
	case !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errNotOurs):
		return err
	}

	const advice = "choose another --out"
	if err := checkPage(dir, advice); err != nil {
		return err
	}
	if exists(filepath.Join(blocksPath(dir), runLock)) {
		return f.inspectBlocks() // a run's folder that has lost its manifest
	}
	for _, path := range slices.Concat([]string{work.ScenarioPath(dir)}, tablePaths(dir), []string{manifestPath(dir)}) {
		if !exists(path) {
			continue
		}
		if _, err := readManifest(dir); err == nil { // another shard has just begun
			return f.inspect()
		}
		return wouldOverwrite(path, advice)
	}
	return nil
}

func wouldOverwrite(path, advice string) error {
	return problem.At(problem.Place{File: path}, "filterbench did not write this file, and would overwrite it; %s",
		advice)
}

func (f *Folder) inspectBlocks() error {
	saved, err := store.Open(blocksPath(f.claim.Dir), f.claim.Plan)
	if err == nil && saved.Mixed && !f.claim.Force {
		return problem.At(problem.Place{File: f.claim.Dir},
			"this folder holds blocks of another study; choose another --out, or replace it with --force")
	}
	return err
}

// clean removes what a killed run left half written and, with Force, every result. A shard leaves all alone, since
// others may be writing.
func (f *Folder) clean() error {
	if f.claim.Shard != "" {
		return nil
	}
	var doomed []string
	for _, dir := range []string{f.claim.Dir, blocksPath(f.claim.Dir)} {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return err
		}
		for _, entry := range entries {
			halfWritten := strings.HasSuffix(entry.Name(), durable.TemporarySuffix)
			isBlock := dir != f.claim.Dir && strings.HasSuffix(entry.Name(), store.Suffix)
			if halfWritten || isBlock && f.claim.Force {
				doomed = append(doomed, filepath.Join(dir, entry.Name()))
			}
		}
	}
	if f.claim.Force {
		doomed = append(doomed, tablePaths(f.claim.Dir)...)
		f.previous = nil
	}
	return remove(doomed...)
}

// record stores the scenario and the manifest. A finished folder stays so if the plan has the same tables.
func (f *Folder) record() error {
	dir := f.claim.Dir
	text := f.claim.Study.Text
	previous := f.previous
	stored, _ := os.ReadFile(work.ScenarioPath(dir))
	sameText := string(stored) == text
	// On data, nothing outside the hash bears on the tables.
	f.finished = previous != nil && previous.Complete && (sameText || f.claim.Data != nil)
	f.manifest = newManifest(f.claim, previous)

	if !f.finished || !sameText {
		if err := removeReport(dir); err != nil {
			return err
		}
	}
	// An older build must not take the new blocks for damaged ones, so the format version is raised at once.
	upToDate := previous != nil && sameText && previous.FormatVersion == FormatVersion
	if upToDate && (f.finished || f.claim.Shard != "") {
		return nil
	}

	manifest := f.manifest
	if f.finished {
		manifest = *previous
		manifest.FormatVersion = FormatVersion
	}
	if err := manifest.write(dir); err != nil || sameText {
		return err
	}
	return durable.WriteFile(work.ScenarioPath(dir), []byte(text))
}

// openStore finds the work that the folder holds, and tells the user what is unusual about it.
func (f *Folder) openStore() (err error) {
	f.Store, err = store.Open(blocksPath(f.claim.Dir), f.claim.Plan)
	if err != nil {
		return err
	}
	for _, path := range f.Damaged {
		f.claim.Warn(path + " is truncated or corrupt; what it held will be computed again")
		if f.claim.Shard == "" {
			os.Remove(path)
		}
	}
	warnOfForeign(f.Store, f.claim.Warn)

	builds := slices.Clone(f.Builds)
	// On data, a manifest may be that of tables that no block went into.
	resumesPrevious := f.previous != nil && len(builds) > 0 && (f.claim.Data == nil || f.previous.Finished > 0)
	if resumesPrevious && !slices.Contains(builds, f.previous.Build) {
		builds = append(builds, f.previous.Build)
	}
	for _, other := range builds {
		if other == build.ID() {
			continue
		}
		f.manifest.OtherBuilds = append(f.manifest.OtherBuilds, other)
		f.claim.Warn(fmt.Sprintf("resuming work from another build: %s, where this is %s. Its results are kept, and "+
			"may differ from this one's in the last digits, or where a fault has been mended; --force starts afresh",
			problem.Printable(other), build.ID()))
	}
	return nil
}

func warnOfForeign(saved *store.Store, warn func(message string)) {
	for _, path := range saved.Foreign {
		warn(path + " belongs to another study, and is left out")
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func remove(paths ...string) error {
	for _, path := range paths {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
