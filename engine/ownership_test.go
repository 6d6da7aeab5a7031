package engine_test

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/results"
)

const mine = "the user's own"

func checkMine(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		if got, err := os.ReadFile(filepath.Join(dir, name)); !strings.HasSuffix(string(got), mine) {
			t.Errorf("%s holds %.20q (%v)", name, got, err)
		}
	}
}

func TestTheUsersFilesStayWhereTheyAre(t *testing.T) {
	names := []string{"observations.parquet", "estimates.parquet", "forecasts.parquet", "blocks/mine.block",
		"mine.filterbench-tmp", "figures/mine.svg", "slurm/data"}
	for _, dir := range []string{t.TempDir(), released(t, "1"), released(t, "1-shard")} {
		scenario := smallWalk
		if stored, err := os.ReadFile(filepath.Join(dir, "scenario.toml")); err == nil {
			scenario = string(stored)
		}
		for _, name := range names {
			put(t, filepath.Join(dir, name), []byte(mine))
		}
		simulating(t, scenario).in(t, dir)
		simulating(t, scenario, "replicates=41").in(t, dir)
		if err := simulating(t, smallWalk, "seed=2")(engine.Options{Dir: dir, Force: true}); err != nil {
			t.Fatal(err)
		}
		err := filteringData(t)(engine.Options{Dir: dir, Force: true})
		if err == nil || !strings.Contains(err.Error(), "observations.parquet: filterbench did not write") {
			t.Errorf("a run that needs those names gave %v", err)
		}
		checkMine(t, dir, names...)
		if changed, _ := filepath.Glob(filepath.Join(dir, "*.changed")); changed != nil {
			t.Errorf("filterbench took its own files for the user's: %v", changed)
		}
	}
}

func TestATableCopiedFromAnotherRunIsTheUsers(t *testing.T) {
	copied := contents(t, filepath.Join(released(t, "1-data"), "estimates.parquet"))
	dir := released(t, "1")
	put(t, filepath.Join(dir, "estimates.parquet"), copied)
	if err := simulating(t, smallWalk)(engine.Options{Dir: dir, Force: true}); err != nil {
		t.Fatal(err)
	}
	contents(t, filepath.Join(dir, "estimates.parquet"))
}

func TestForceRemovesTheTablesOfAReleasedRun(t *testing.T) {
	dir := released(t, "1-data")
	if err := simulating(t, smallWalk)(engine.Options{Dir: dir, Force: true}); err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(filepath.Join(dir, "estimates.parquet")); err == nil {
		t.Error("the old estimates are left among the new tables")
	}
}

func TestAnEditedFileIsSetAside(t *testing.T) {
	fill := simulating(t, smallWalk)
	for _, force := range []bool{false, true} {
		for _, name := range []string{"summary.parquet", "scenario.toml", "manifest.json", "report.html"} {
			dir := fill.in(t, t.TempDir())
			report := func() {
				if _, err := results.WriteReport(dir, "svg", engine.Replay, nil); err != nil {
					t.Fatal(err)
				}
			}
			if name == "report.html" {
				report()
			}
			path := filepath.Join(dir, name)
			put(t, path, append(contents(t, path), mine...))
			if err := fill(engine.Options{Dir: dir, Force: force}); err != nil {
				t.Fatal(err)
			}
			if name == "report.html" {
				report()
			}
			checkMine(t, dir, name+".changed")
			open(t, dir)
		}
	}
}

func TestAReleasedFileThatWasEditedLaterIsSetAside(t *testing.T) {
	dir := released(t, "1")
	scenario := string(contents(t, filepath.Join(dir, "scenario.toml")))
	put(t, filepath.Join(dir, "figures", ".filterbench"), nil)
	later := time.Now().Add(time.Hour)
	for name, text := range map[string]string{
		"scenario.toml": scenario + "# ",
		"report.html":   `<meta name="generator" content="filterbench">`,
	} {
		put(t, filepath.Join(dir, name), []byte(text+mine))
		if err := os.Chtimes(filepath.Join(dir, name), later, later); err != nil {
			t.Fatal(err)
		}
	}
	simulating(t, scenario).in(t, dir)
	checkMine(t, dir, "scenario.toml.changed", "report.html.changed")
}

func TestWhatAKillLeftHalfWrittenIsRemoved(t *testing.T) {
	fill := simulating(t, smallWalk)
	dir := fill.in(t, t.TempDir())
	var paths []string
	for _, within := range []string{"", "blocks", "figures", "slurm"} {
		paths = append(paths, filepath.Join(dir, within, ".AAAAAAAAAAAA.filterbench-tmp"))
		put(t, paths[len(paths)-1], nil)
	}
	fill.in(t, dir)
	for _, path := range paths {
		if _, err := os.Stat(path); err == nil {
			t.Errorf("%s is left", path)
		}
	}
}

func TestOfShardsOfTwoStudiesOneIsRefused(t *testing.T) {
	fills := []filling{simulating(t, smallWalk, "seed=1"), simulating(t, smallWalk, "seed=2")}
	for range 20 {
		dir := t.TempDir()
		var errs [2]error
		var group sync.WaitGroup
		for i, fill := range fills {
			group.Go(func() { errs[i] = fill(engine.Options{Dir: dir, Shard: i, Shards: 2}) })
		}
		group.Wait()
		refusal := cmp.Or(errs[0], errs[1])
		if (errs[0] == nil) == (errs[1] == nil) || !strings.Contains(refusal.Error(), "holds another study") {
			t.Fatalf("the shards gave %v", errs)
		}
	}
}
