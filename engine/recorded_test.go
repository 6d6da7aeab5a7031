package engine_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/results"
	"github.com/filterbench/filterbench/scenarios"
)

// turning has a ring, an angle that crosses ±π, gaps and a param that one filter estimates.
const turning = `replicates = 5
[params]
b = 0.3
[model]
states = ["x[2]", "a"]
observations = ["y", "z"]
angles = ["a", "z"]
next = { x = "0.8*x[i] + 0.1*x[i-1]", a = "a + b" }
observe = { y = "x[0]", z = "a" }
prior = { cov = 0.1 }
process_noise = { cov = 0.05 }
observation_noise = { cov = 0.1 }
[truth]
steps = 30
gaps = [[9, 12]]
[data]
truth = { x = "true_x", a = "heading", b = "true_b" }
[score]
burn_in = 3
level = 0.8
extras = ["width", "crps", "nees"]
[[filter]]
method = "ekf"
smooth = [false, true]
[[filter]]
method = "ukf"
estimate.b = { mean = 0.2, var = 0.01, positive = true }
`

func simulated(t *testing.T, s *scenarios.Study, replicate int) string {
	t.Helper()
	var out strings.Builder
	warn := func(warning string) { t.Error(warning) }
	if err := engine.Simulate(&out, s, 0, replicate, results.CSV, warn); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func scoredData(t *testing.T, s *scenarios.Study, data string) (all tables, warnings []string) {
	t.Helper()
	options := engine.Options{Dir: t.TempDir(), Warn: func(warning string) { warnings = append(warnings, warning) }}
	mustFilter(t, s, data, options)
	return open(t, options.Dir), warnings
}

func TestSimulatedDataGetTheScoresOfTheirReplicate(t *testing.T) {
	scenario := turning + filters(`method = "sir"; particles = 50`, `method = "enkf"; smooth = [false, true]`)
	for _, settings := range [][]string{nil, {"score.at=observed", `score.states=["x[1]", "a"]`}} {
		s := read(t, scenario, append(settings, "replicates=1")...)
		want := open(t, runIn(t, s, engine.Options{}))
		got, _ := scoredData(t, s, simulated(t, s, 0))

		for name, columns := range map[string][]string{
			"summary": append(slices.Clone(study.MetricNames), "rmse_pooled", "rmse_median"),
			"states":  {"state", "rmse", "bias", "coverage", "spread", "rmse_pooled"},
		} {
			for i, row := range want[name] {
				for _, column := range columns {
					if value := got[name][i][column]; value != row[column] {
						t.Errorf("%s, %s: %s is %v, want %v", name, row["variant"], column, value, row[column])
					}
				}
			}
		}
	}
}

func TestGroupsAreScoredAsReplicates(t *testing.T) {
	s := read(t, turning, "data.group=site", "sweep.assumed.b=[0.3, 0.4]")
	data := simulated(t, s, 0)
	for replicate := 1; replicate < 5; replicate++ {
		_, rows, _ := strings.Cut(simulated(t, s, replicate), "\n")
		data += rows
	}
	want := open(t, runIn(t, s, engine.Options{}))
	got, _ := scoredData(t, s, data)
	for i, row := range want["summary"] {
		for _, column := range []string{"rmse", "coverage", "bias", "crps", "nees", "rmse_pooled"} {
			checkClose(t, got["summary"][i], column, row.Float(column), 0)
			checkClose(t, got["summary"][i], column+"_se", row.Float(column+"_se"), 0)
		}
		checkClose(t, got["summary"][i], "rmse_median", row.Float("rmse_median"), 0)
	}

	dir := t.TempDir()
	for _, shard := range []int{1, 0} {
		mustFilter(t, s, data, engine.Options{Dir: dir, Shard: shard, Shards: 2})
	}
	mustFilter(t, s, data, engine.Options{Dir: dir})
	checkSame(t, "in shards", open(t, dir), got)

	engine.SetMostEstimates(t, 1)
	finalOnly, _ := scoredData(t, s, data)
	checkSame(t, "without the estimates", finalOnly, tables{"summary": got["summary"], "states": got["states"]})
}

// Each score is worked out again from the estimates.
func TestOnlyTheTruthThatIsPresentIsScored(t *testing.T) {
	s := read(t, turning)
	partial := read(t, turning, `data.truth={"x[1]"="if(step > 20, true_x[1], nan)", a="if(step < 25, heading, nan)"}`)
	all, warnings := scoredData(t, partial, simulated(t, s, 1))
	if warnings != nil {
		t.Error(warnings)
	}

	for _, summary := range all["summary"] {
		var squares, covered, rootErrors []float64
		for k := 4; k <= 32; k++ {
			first := len(squares)
			for _, row := range where(all["estimates"], "variant", summary["variant"], "step", k) {
				if truth := row.Float("truth"); !math.IsNaN(truth) {
					inside := row.Float("lower") <= truth && truth <= row.Float("upper")
					squares = append(squares, math.Pow(row.Float("mean")-truth, 2))
					covered = append(covered, map[bool]float64{true: 1}[inside])
				}
			}
			if len(squares) > first {
				rootErrors = append(rootErrors, math.Sqrt(stat.Mean(squares[first:], nil)))
			}
		}
		checkClose(t, summary, "rmse", math.Sqrt(stat.Mean(squares, nil)), 1e-12)
		checkClose(t, summary, "rmse_timemean", stat.Mean(rootErrors, nil), 1e-12)
		checkClose(t, summary, "coverage", stat.Mean(covered, nil), 1e-12)

		states := where(all["states"], "variant", summary["variant"])
		one(t, states, "state", "x[0]", "scored", 0, "rmse", nil)
		one(t, states, "state", "x[1]", "scored", 10)
		one(t, states, "state", "a", "scored", 21)
	}
}

func TestAGroupThatFailsIsInNoScore(t *testing.T) {
	s := read(t, walk+filters(`method = "ekf"`), `data={group="site", truth.x="ref"}`, `model.next.x="x + sqrt(4 - k)"`)
	data := "site,y,ref\n" + strings.Repeat("long,1,50\n", 6) + strings.Repeat("short,1,2\n", 2)
	all, _ := scoredData(t, s, data)
	one(t, all["states"], "group", "long", "rmse", nil)
	one(t, all["summary"], "failed", 1, "rmse", one(t, all["states"], "group", "short")["rmse"])
}

func TestATruthThatScoresNothingIsWarnedOf(t *testing.T) {
	data := simulated(t, read(t, turning), 0)
	for want, settings := range map[string][]string{
		"data.truth.a has no value":    {`data.truth.a="if(step < 3, heading, nan)"`},
		"records none of score.states": {`data.truth={a="heading"}`, "score.states=x"},
	} {
		_, warnings := scoredData(t, read(t, turning, settings...), data)
		if !strings.Contains(fmt.Sprint(warnings), want) {
			t.Errorf("the warnings are %q, and lack %q", warnings, want)
		}
	}
}

func TestAnotherTruthIsAnotherStudy(t *testing.T) {
	s, options := read(t, turning), engine.Options{Dir: t.TempDir()}
	data := simulated(t, s, 0)
	mustFilter(t, s, data, options)
	_, err := filterIn(context.Background(), read(t, turning, "data.truth.a=z"), data, options)
	if !strings.Contains(fmt.Sprint(err), "data.truth.a") {
		t.Errorf("got %v", err)
	}
}
