package engine_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/study"
)

// In its steady state the Kalman filter's error is N(0, P), which gives every score a closed form.
func TestScoresOfAnExactFilter(t *testing.T) {
	p := (math.Sqrt2 - 1) / 2
	sd := math.Sqrt(p)
	all := run(t, walk+"[score]\nlevel = 0.8\nextras = [\"width\", \"crps\", \"nees\"]\n"+
		filters(
			`method = "kf"`,
			`method = "grid"; cells = 1201; min = -24; max = 24`,
		), "replicates=400", "model.prior.cov=(sqrt(2)-1)/2")
	for _, row := range all["summary"] {
		cell := 0.0 // spreading mass over cells 0.04 wide adds a little variance
		if row.Text("variant") == "grid" {
			cell = rounded(0.04) / 10
		}
		checkNear(t, row, "rmse_pooled", sd, 0)
		checkNear(t, row, "rmse_timemean", sd*math.Sqrt(2/math.Pi), 0)
		checkNear(t, row, "coverage", 0.8, 0)
		checkNear(t, row, "bias", 0, 0)
		checkNear(t, row, "spread", sd, cell)
		checkNear(t, row, "loglik", -10*(math.Log(2*math.Pi*(p+1.25))+1), 0)
		checkNear(t, row, "width", 2*1.2815515655446004*sd, cell)
		checkNear(t, row, "crps", sd/math.SqrtPi, 0)
		checkNear(t, row, "nees", 1, 0)
		if row["ess"] != nil {
			t.Errorf("%s has an ESS", row["variant"])
		}
	}
	for _, bin := range all["calibration"] {
		if count := bin.Float("count"); math.Abs(count-400) > 4*math.Sqrt(400) {
			t.Errorf("%s: bin %d holds %v of 8,000", bin["variant"], bin["bin"], count)
		}
	}
}

// With N equal weights the truth takes each of N + 1 ranks equally often. The ends of a 95% interval
// on 40 points are the 1st and the 39th, which hold 38 of the 41 ranks between them.
func TestCoverageInvertsTheEmpiricalCDF(t *testing.T) {
	row := run(t, walk+filters(`method = "sis"; particles = 40`), "model.next.x=0", "truth.missing_rate=1",
		"replicates=10000")["summary"][0]
	checkNear(t, row, "coverage", 38.0/41, 0)
}

func TestAStateKnownExactlyIsCovered(t *testing.T) {
	for _, row := range run(t, walk+filters(`method = "kf"`, `method = "sir"`, `method = "open_loop"`),
		"params.q=0", "params.b=0.1", "model.prior={mean=0.3,cov=0}", "replicates=3")["summary"] {
		if row.Float("coverage") != 1 || row.Float("rmse") > 1e-14 {
			t.Errorf("%s: coverage %v, rmse %v", row["variant"], row["coverage"], row["rmse"])
		}
	}
}

func TestScoredStepsAndStates(t *testing.T) {
	const scenario = `replicates = 50
[model]
states = ["x", "drift"]
observations = ["y"]
next = { x = "x", drift = "drift + 1" }
observe.y = "x"
prior = { cov = [1, 0] }
process_noise = { cov = [1, 0] }
observation_noise = { cov = 1 }
[truth]
steps = 10
observe_every = 2
gaps = [[8, 8]]
start = [0, 0]
process_noise = { mean = [0, 1], cov = [1, 0] }
[score]
burn_in = 2
at = "observed"
states = ["drift"]
[[filter]]
method = "sir"
particles = 10`
	all := run(t, scenario)
	row := all["summary"][0] // the error in drift at step k is −k, and steps 4, 6 and 10 count
	checkNear(t, row, "bias", -20.0/3, 0)
	checkNear(t, row, "rmse", math.Sqrt(152.0/3), 0)
	checkNear(t, row, "rmse_timemean", 20.0/3, 0)
	checkNear(t, one(t, all["states"], "state", "drift"), "final_mean", 10, 0)
	for _, step := range all["steps"] {
		k := step.Int("step")
		if checkNear(t, step, "rmse", float64(k), 1e-9); (step["ess"] != nil) != (k%2 == 0 && k != 8) {
			t.Errorf("step %d has the ESS %v", k, step["ess"])
		}
	}
}

func TestSummaryReducesTheReplicatesThatDidNotFail(t *testing.T) {
	all := run(t, mixed+filters(`method = "ekf"`, `method = "open_loop"; members = 5`))
	var rmse, squares []float64
	for _, row := range where(all["replicates"], "variant", "open_loop") {
		if row["failure"] == nil {
			rmse, squares = append(rmse, row.Float("rmse")), append(squares, row.Float("rmse")*row.Float("rmse"))
		} else if !strings.Contains(row.Text("failure"), "model.next.x") ||
			row.Int("failure_step") < 1 || row["rmse"] != nil {
			t.Errorf("a failed replicate has the row %v", row)
		}
	}
	slices.Sort(rmse)
	n, summary := len(rmse), one(t, all["summary"], "variant", "open_loop", "replicates", 300)
	for column, want := range map[string]float64{
		"failed": float64(300 - n), "rmse": stat.Mean(rmse, nil),
		"rmse_se":     stat.StdDev(rmse, nil) / math.Sqrt(float64(n)),
		"rmse_pooled": math.Sqrt(stat.Mean(squares, nil)), "rmse_median": (rmse[(n-1)/2] + rmse[n/2]) / 2,
	} {
		if got := summary.Float(column); !(math.Abs(got-want) <= 1e-12*want) {
			t.Errorf("%s is %v, want %v", column, got, want)
		}
	}
}

type panicky struct{ filter.Filter }

func (f panicky) Step(step *filter.Steps) (*filter.Estimates, error) {
	if step.K == 3 && step.Y.At(0, 0) > 2 {
		panic("out of its depth")
	}
	return f.Filter.Step(step)
}

func TestAPanicFailsOneReplicate(t *testing.T) {
	scenario := read(t, walk+filters(`method = "kf"`, `method = "ekf"`))
	sound := study.Unseal(scenario).Variants[1].Method
	faulty := *sound
	faulty.Fast = nil
	faulty.Build = func(m *model.Evaluator, o filter.Options) filter.Filter { return panicky{sound.Build(m, o)} }
	study.Unseal(scenario).Variants[1].Method = &faulty
	rows := open(t, runIn(t, scenario, engine.Options{}))["replicates"]
	failed := where(rows, "failure", "panic: out of its depth", "failure_step", 3, "variant", "ekf")
	if len(failed) == 0 || len(failed) > 100 {
		t.Errorf("%d replicates failed", len(failed))
	}
	for i, row := range rows[200:] {
		if row["failure"] == nil && row["rmse"] != rows[i]["rmse"] {
			t.Fatalf("replicate %d was disturbed", i)
		}
	}
}

func TestAPanicInAFastPathIsToldOfAndChangesNoResult(t *testing.T) {
	scenario := read(t, walk+filters(`method = "kf"`, `method = "ekf"`))
	variant := study.Unseal(scenario).Variants[1]
	faulty, path := *variant.Method, *variant.Method.Fast
	sound := path.Build
	path.Build = func(m *model.Evaluator, o filter.Options) filter.Filter { return alwaysPanics{sound(m, o)} }
	faulty.Fast, variant.Method = &path, &faulty

	var warnings []string
	options := engine.Options{Warn: func(message string) { warnings = append(warnings, message) }}
	summary := open(t, runIn(t, scenario, options))["summary"]
	if len(warnings) != 1 || !strings.Contains(warnings[0], "the fast path of ekf has a defect") {
		t.Errorf("the warnings are %q", warnings)
	}
	if summary[1]["rmse"] != summary[0]["rmse"] {
		t.Errorf("rmse is %v, want %v", summary[1]["rmse"], summary[0]["rmse"])
	}
}

type alwaysPanics struct{ filter.Filter }

func (alwaysPanics) Step(*filter.Steps) (*filter.Estimates, error) { panic("a slip") }
