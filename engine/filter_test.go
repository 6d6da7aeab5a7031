package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/scenarios"
)

// grouped has groups of several lengths, with dates and gaps. The longest outlast the formula, and fail.
func grouped(groups int) string {
	var text strings.Builder
	text.WriteString("site,day,y\n")
	for g := range groups {
		for k := range 3 + g%9 {
			if k%4 != 2 {
				fmt.Fprintf(&text, "s%d,2024-02-%02d,%.3f\n", g, 10+k, math.Sin(float64(7*g+k)))
			}
		}
	}
	return text.String()
}

var onData = []string{
	`data={time="day", group="site"}`, `model.next.x="x + 0*b + sqrt(11.5 - k)/10"`, "sweep.q=[0.5, 1, 2]",
	`filter=[{method="ekf", smooth=[false, true]}, {method="sir", particles=20}]`,
}

// filterIn runs a study on data, and returns how many passes that took.
func filterIn(ctx context.Context, s *scenarios.Study, data string, options engine.Options) (computed int, err error) {
	first := -1
	options.Progress = func(done, _ int) {
		if first < 0 {
			first = done
		}
		computed = done - first
	}
	_, err = engine.Filter(ctx, s, engine.Data{Name: "d.csv", Source: strings.NewReader(data), Ahead: 2}, options)
	return computed, err
}

func mustFilter(t *testing.T, s *scenarios.Study, data string, options engine.Options) (computed int) {
	t.Helper()
	computed, err := filterIn(t.Context(), s, data, options)
	if err != nil {
		t.Fatal(err)
	}
	return computed
}

func filtered(t *testing.T, s *scenarios.Study, data string) tables {
	t.Helper()
	dir := t.TempDir()
	mustFilter(t, s, data, engine.Options{Dir: dir, Workers: 1})
	return open(t, dir)
}

func TestDataInShardsGiveTheSameTables(t *testing.T) {
	s := read(t, walk, onData...)
	for _, groups := range []int{1, 37} {
		data := grouped(groups)
		want := filtered(t, s, data)
		if groups > 1 && (want["summary"][0].Int("failed") == 0 || want["estimates"][0]["date"] == nil) {
			t.Fatal("the test needs failures and dates")
		}
		for _, shards := range []int{1, 2, 5} {
			dir, computed := t.TempDir(), 0
			for shard := range shards {
				computed += mustFilter(t, s, data,
					engine.Options{Dir: dir, Shard: shard, Shards: shards, Workers: 2 + shard})
			}
			left := mustFilter(t, s, data, engine.Options{Dir: dir})
			if computed != 9*groups || left != 0 {
				t.Errorf("%d shards made %d passes over %d groups, and left %d", shards, computed, groups, left)
			}
			checkSame(t, fmt.Sprint(shards, " shards"), open(t, dir), want)
		}
	}
}

func TestAnUnfinishedRunOnDataShowsOnlyWholeFits(t *testing.T) {
	s, dir := read(t, walk, onData...), t.TempDir()
	data := grouped(2)
	computed := mustFilter(t, s, data, engine.Options{Dir: dir, Shard: 0, Shards: 3})
	if rows := open(t, dir)["summary"]; computed == 0 || len(rows) != 0 {
		t.Errorf("%d passes, each over one group of two, gave the rows %v", computed, rows)
	}

	mustFilter(t, s, data, engine.Options{Dir: dir, Shard: 1, Shards: 3})
	partial, whole := open(t, dir), filtered(t, s, data)
	if len(partial["summary"]) != 3 {
		t.Fatalf("the rows are %v", partial["summary"])
	}
	for _, row := range partial["summary"] {
		for _, name := range []string{"summary", "states", "observations", "estimates", "forecasts"} {
			pair := []any{"cell", row["cell"], "variant", row["variant"]}
			if !reflect.DeepEqual(where(partial[name], pair...), where(whole[name], pair...)) {
				t.Errorf("%v differs in %s", pair, name)
			}
		}
	}
}

func TestAnInterruptedRunOnDataResumes(t *testing.T) {
	// The grid makes a pass last long enough for the run to be stopped within one.
	s := read(t, walk, "sweep.q={from=0.1, to=10, count=30}", `filter=[{method="grid", cells=300, min=-9, max=9}]`,
		`model.next.x="x + 0.01*sin(k)"`)
	data, dir := "y\n"+strings.Repeat("1\n2\n", 25), t.TempDir()

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	saved := 0
	options := engine.Options{Dir: dir, Workers: 1, Progress: func(done, _ int) {
		saved = done
		if done > 0 {
			cancel()
		}
	}}
	_, err := engine.Filter(ctx, s, engine.Data{Name: "d.csv", Source: strings.NewReader(data), Ahead: 2}, options)
	if !errors.Is(err, context.Canceled) || saved == 0 {
		t.Fatalf("%d passes were saved: %v", saved, err)
	}
	if shown := len(open(t, dir)["summary"]); shown != saved {
		t.Errorf("%d passes were saved, and %d are shown", saved, shown)
	}

	if computed := mustFilter(t, s, data, engine.Options{Dir: dir}); computed != 30-saved {
		t.Errorf("after %d passes, resuming took %d", saved, computed)
	}
	if computed := mustFilter(t, s, data, engine.Options{Dir: dir}); computed != 0 {
		t.Errorf("a finished folder took %d passes", computed)
	}
	checkSame(t, "resumed", open(t, dir), filtered(t, s, data))
}

func TestAFinishedFolderStaysFinished(t *testing.T) {
	s, data := read(t, walk, onData...), grouped(3)
	for name, start := range map[string]func(context.Context, engine.Options) (string, error){
		"run": func(ctx context.Context, options engine.Options) (string, error) {
			return engine.Run(ctx, read(t, walk+filters(`method = "kf"`)), options)
		},
		"filter": func(ctx context.Context, options engine.Options) (string, error) {
			return engine.Filter(ctx, s, engine.Data{Name: "d.csv", Source: strings.NewReader(data)}, options)
		},
	} {
		dir, err := start(t.Context(), engine.Options{Dir: t.TempDir()})
		if err != nil {
			t.Fatal(err)
		}
		want := open(t, dir)
		for _, file := range blockFiles(t, dir) { // so that only the tables can answer
			os.Remove(file)
		}

		ctx, cancel := context.WithCancel(t.Context())
		_, err = start(ctx, engine.Options{Dir: dir, Progress: func(int, int) { cancel() }})
		cancel()
		manifest, _ := os.ReadFile(filepath.Join(dir, "manifest.json"))
		if !errors.Is(err, context.Canceled) || !strings.Contains(string(manifest), `"complete": true`) {
			t.Errorf("%s: the error is %v, and the manifest:\n%s", name, err, manifest)
		}
		checkSame(t, name, open(t, dir), want)
	}
}

func TestTheDataAreCheckedInEveryCellBeforeAnyRuns(t *testing.T) {
	s := read(t, walk+filters(`method = "kf"`), `data.columns.y="log(z - b)"`, "sweep.b={from=-8, to=1, count=10}")
	dir := filepath.Join(t.TempDir(), "out")
	_, err := filterIn(t.Context(), s, "z\n1\n2\n3\n", engine.Options{Dir: dir})
	if err == nil || !strings.Contains(err.Error(), "d.csv:2") || !strings.Contains(err.Error(), "(in cell 9: b=1)") {
		t.Errorf("the error is %v", err)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("the folder was made")
	}
}

func TestCellsMayHaveDifferentGroups(t *testing.T) {
	s := read(t, walk+filters(`method = "kf"`), `data.group="floor(n/b)"`, "sweep.b=[4, 1, 2]")
	data, dir := "n,y\n0,1\n1,2\n2,3\n3,4\n", t.TempDir()
	computed := mustFilter(t, s, data, engine.Options{Dir: dir, Shards: 1})
	unreduced := open(t, dir)
	for cell, groups := range []int{1, 4, 2} {
		one(t, unreduced["summary"], "cell", cell, "groups", groups, "observed", 4)
	}
	if computed != 7 {
		t.Errorf("it took %d passes", computed)
	}
	checkSame(t, "from the blocks", unreduced, filtered(t, s, data))
}

func TestALargeSweepKeepsNoSteps(t *testing.T) {
	s, data := read(t, walk, onData...), grouped(12)
	whole := filtered(t, s, data)
	engine.SetMostEstimates(t, 10)
	dir := t.TempDir()
	mustFilter(t, s, data, engine.Options{Dir: dir})
	lean := open(t, dir)
	if len(lean) != 4 {
		t.Errorf("there are %d tables", len(lean))
	}
	checkSame(t, "without steps", lean, tables{"summary": whole["summary"], "states": whole["states"],
		"best": whole["best"]})
	// The errors are summed group by group, which rounds differently.
	for i, want := range whole["observations"] {
		for _, column := range []string{"observed", "forecast_rmse", "forecast_bias", "forecast_coverage"} {
			if got := lean["observations"][i].Float(column); !(math.Abs(got-want.Float(column)) < 1e-13) {
				t.Errorf("%s is %v, want %v", column, got, want[column])
			}
		}
	}

	size := func(rows int) (bytes int64) {
		dir := t.TempDir()
		mustFilter(t, read(t, walk+filters(`method = "kf"`), "sweep.q=[1, 2]"), "y\n"+strings.Repeat("1\n2\n", rows/2),
			engine.Options{Dir: dir})
		for _, file := range blockFiles(t, dir) {
			info, _ := os.Stat(file)
			bytes += info.Size()
		}
		return bytes
	}
	if short, long := size(10), size(5000); long > 2*short { // there may be a second file
		t.Errorf("the blocks take %d bytes for 10 rows, and %d for 5,000", short, long)
	}
}
