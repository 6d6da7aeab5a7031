package engine_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/model/formula"
)

const swept = mixed + "by_step = true\n[sweep]\nq = [0.5, 1]\n"

var sweptFilters = filters(mixedFilters[:2]...)

func blockFiles(t *testing.T, dir string) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(dir, "blocks", "*.block"))
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func moveBlocks(t *testing.T, from, to string) {
	t.Helper()
	for _, file := range blockFiles(t, from) {
		if err := os.Rename(file, filepath.Join(to, "blocks", filepath.Base(file))); err != nil {
			t.Fatal(err)
		}
	}
}

// finishIn runs a study in dir, and returns how many replicates that took.
func finishIn(t *testing.T, dir, scenario string, options engine.Options, settings ...string) (computed int) {
	t.Helper()
	first := -1
	options.Dir, options.Progress = dir, func(done, total int) {
		if first < 0 {
			first = done
		}
		computed = done - first
	}
	runIn(t, read(t, scenario, settings...), options)
	return computed
}

func TestExtendingAndShortening(t *testing.T) {
	dir, scenario := t.TempDir(), swept+sweptFilters
	for _, step := range [][2]int{{37, 74}, {38, 2}, {300, 524}, {300, 0}, {101, -1}} {
		setting := fmt.Sprint("replicates=", step[0])
		if computed := finishIn(t, dir, scenario, engine.Options{}, setting); computed != step[1] && step[1] >= 0 {
			t.Errorf("%s computed %d replicates, want %d", setting, computed, step[1])
		}
		checkSame(t, setting, open(t, dir), run(t, scenario, setting))
	}
	checkSame(t, "a precision added", open(t, runIn(t, read(t, scenario, "precision.rmse=0.015"),
		engine.Options{Dir: dir})), run(t, scenario, "precision.rmse=0.015"))
}

func TestShardsCopiedTogether(t *testing.T) {
	for _, settings := range [][]string{nil, {"replicates=5000", "precision.rmse=0.008"}, {"replicates=2"},
		{"replicates=9", "sweep.q={from=0.1,to=1,count=40}"}} {
		merged := t.TempDir()
		scenario := swept + sweptFilters
		computed := 0
		for shard := range 3 {
			dir := t.TempDir()
			if shard == 0 {
				dir = merged
			}
			computed += finishIn(t, dir, scenario, engine.Options{Shard: shard, Shards: 3, Workers: 1 + shard},
				settings...)
			moveBlocks(t, dir, merged)
		}
		left := finishIn(t, merged, scenario, engine.Options{}, settings...)
		want := run(t, scenario, settings...)
		checkSame(t, fmt.Sprint(settings), open(t, merged), want)
		// With a precision a shard can only estimate where to stop.
		if needed := len(want["replicates"]) / 3; len(settings) == 2 && settings[1][0] == 'p' {
			if left > needed/2 || computed > 2*needed {
				t.Errorf("%d were needed; the shards computed %d and left %d", needed, computed, left)
			}
		} else if left != 0 || computed != needed {
			t.Errorf("%v: %d were needed; the shards computed %d and left %d", settings, needed, computed, left)
		}
	}
}

func TestADamagedBlockIsNamedAndComputedAgain(t *testing.T) {
	scenario := swept + sweptFilters
	for name, damage := range map[string]func([]byte) []byte{
		"truncated": func(data []byte) []byte { return data[:len(data)/2] },
		"empty":     func([]byte) []byte { return nil },
		"flipped":   func(data []byte) []byte { data[len(data)/2] ^= 1; return data },
	} {
		dir := runIn(t, read(t, scenario), engine.Options{})
		want, victim := open(t, dir), blockFiles(t, dir)[0]
		data, _ := os.ReadFile(victim)
		if err := os.WriteFile(victim, damage(data), 0o666); err != nil {
			t.Fatal(err)
		}
		warnings := ""
		if finishIn(t, dir, scenario, engine.Options{Warn: func(message string) { warnings += message }}) == 0 ||
			!strings.Contains(warnings, victim) {
			t.Errorf("%s: the warnings were %q", name, warnings)
		}
		checkSame(t, name, open(t, dir), want)
	}
}

func TestBlocksOfAnotherStudyAreLeftOut(t *testing.T) {
	scenario := swept + sweptFilters
	dir := runIn(t, read(t, scenario, "replicates=10"), engine.Options{})
	other := runIn(t, read(t, scenario, "seed=2"), engine.Options{})
	moveBlocks(t, other, dir)
	checkSame(t, "mixed folders", open(t, runIn(t, read(t, scenario), engine.Options{Dir: dir})), run(t, scenario))
}

func TestAnUnfinishedRunShowsTrueCounts(t *testing.T) {
	dir := t.TempDir()
	computed := finishIn(t, dir, swept+sweptFilters, engine.Options{Shard: 1, Shards: 3})
	partial, whole := open(t, dir), run(t, swept+sweptFilters)
	shown := 0
	for _, row := range where(partial["summary"], "variant", "ekf") {
		shown += row.Int("replicates")
	}
	if shown != computed || len(partial["replicates"]) != 3*computed {
		t.Errorf("%d replicates were computed, and %d are shown", computed, shown)
	}
	for _, row := range partial["replicates"][:20] {
		one(t, whole["replicates"], "cell", row["cell"], "variant", row["variant"], "replicate", row["replicate"],
			"rmse", row["rmse"])
	}
}

// The smaller study's blocks are put in the larger one's folder by hand. They are of uneven spans, so that the
// variants of a cell lack different replicates.
func TestAStudyGrownFromAnothersBlocksEqualsAFreshOne(t *testing.T) {
	for _, setting := range []string{"description=none", "precision.rmse=0.03"} {
		small := []string{setting, "replicates=100", "sweep.q=[1]",
			`filter=[{method="sir", particles=20}, {method="ekf"}]`}
		large := []string{setting, "replicates=100", "sweep.q=[0.5, 1]"}
		scenario := swept + sweptFilters
		source := t.TempDir()
		dir := t.TempDir()
		runIn(t, read(t, scenario, small...), engine.Options{Dir: source, Shard: 1, Shards: 3})
		stopped, cancel := context.WithCancel(t.Context())
		cancel()
		engine.Run(stopped, read(t, scenario, large...), engine.Options{Dir: dir}) // which only claims the folder
		had := len(open(t, source)["replicates"])
		moveBlocks(t, source, dir)

		var found, total int
		runIn(t, read(t, scenario, large...), engine.Options{Dir: dir, Workers: 3, Progress: func(done, all int) {
			if total == 0 {
				found, total = done, all
			}
			if done > all {
				t.Errorf("%d of %d are done", done, all)
			}
		}})
		const variants = 3
		if had == 0 || found != had/variants || total != 200 {
			t.Errorf("%s: of %d scores, it found %d replicates' worth in %d", setting, had, found, total)
		}
		checkSame(t, setting, open(t, dir), run(t, scenario, large...))
	}
}

func TestAStoppedRunDoesNotWaitForAStep(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	// A name can be registered only once, and the test may be repeated.
	name := fmt.Sprint("endless", time.Now().UnixNano())
	endless := func(args []float64) float64 {
		if args[0] == 2 {
			cancel()
			<-t.Context().Done()
		}
		return 0
	}
	if err := formula.Register(name, &formula.Function{Arity: 1, Evaluate: endless}); err != nil {
		t.Fatal(err)
	}
	s := read(t, walk+filters(`method = "ekf"`), `model.next.x="x + `+name+`(k)"`)
	if _, err := engine.Run(ctx, s, engine.Options{Dir: t.TempDir()}); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
