package engine_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/table"
)

func checkClose(t testing.TB, row table.Row, column string, want, relative float64) {
	t.Helper()
	if got := row.Float(column); !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s %s: %s is %v, want %v", row.Text("variant"), row.Text("state"), column, got, want)
	}
}

func columnOf(rows []table.Row, column string) (values []float64) {
	for _, row := range rows {
		if row[column] != nil {
			values = append(values, row.Float(column))
		}
	}
	return values
}

func standardError(values []float64) float64 {
	return stat.StdDev(values, nil) / math.Sqrt(float64(len(values)))
}

// With one state and one step, the summary, states and steps tables all reduce the same numbers. The filter is off
// by about 10⁸, and the truth fails in some replicates.
func TestStandardErrorsSurviveALargeMean(t *testing.T) {
	all := run(t, walk+filters(`method = "ekf"; assumed.b = 5e8`), "truth.steps=1", "replicates=203",
		`model.next.x="x + 1e-9*sqrt(x + 1.5)"`)
	errors := columnOf(all["replicates"], "rmse")
	if len(errors) == 203 || errors[0] < 1e7 {
		t.Fatalf("%d replicates have an error, the first of %v", len(errors), errors[0])
	}
	for _, name := range []string{"summary", "states", "steps"} {
		checkClose(t, all[name][0], "rmse_se", standardError(errors), 1e-6)
		checkClose(t, all[name][0], "rmse", stat.Mean(errors, nil), 1e-12)
	}
	checkClose(t, all["states"][0], "bias_se", standardError(errors), 1e-6)

	near := run(t, walk+filters(`method = "kf"`))["states"][0]
	far := run(t, walk+filters(`method = "kf"`), "model.prior.mean=1e9")["states"][0]
	checkClose(t, far, "final_mean_se", near.Float("final_mean_se"), 1e-6)
	if near.Float("spread_se") > 1e-15 {
		t.Errorf("a constant spread has the standard error %v", near["spread_se"])
	}
}

// Turning a model by some angle turns its final mean, and leaves the standard error that it has on a line.
func TestTheFinalMeanOfAnAngleIsCircular(t *testing.T) {
	for _, sd := range []float64{1e-7, 0.02} {
		scenario := walk + filters(`method = "ekf"`)
		narrow := []string{fmt.Sprint("params.q=", sd*sd), `params.r="q"`, `model.prior.cov="q"`}
		line := run(t, scenario, narrow...)["states"][0]
		for _, centre := range []float64{math.Pi, -2, math.Pi / 2} {
			turned := append(narrow, `model.angles=["x", "y"]`, fmt.Sprint("model.prior.mean=", centre))
			row := run(t, scenario, turned...)["states"][0]
			miss := math.Remainder(row.Float("final_mean")-centre-line.Float("final_mean"), 2*math.Pi)
			if !(math.Abs(miss) < sd/100) {
				t.Errorf("about %v, the final mean is %v", centre, row["final_mean"])
			}
			checkClose(t, row, "final_mean_se", line.Float("final_mean_se"), 0.01)
		}
	}
}

func TestCoveragesEquallyFarFromTheLevelTie(t *testing.T) {
	all := run(t, walk+filters(`method = "kf"`, `method = "enkf"; members = 8`))
	missesOf := func(row table.Row) float64 { return math.Abs(math.Round(20*row.Float("coverage")) - 19) }
	wins := 0.0
	for i, row := range all["replicates"][200:] {
		if missesOf(row) < missesOf(all["replicates"][i]) {
			wins++
		}
	}
	checkClose(t, one(t, all["pairs"], "metric", "coverage"), "wins", wins/200, 0)
}

func TestFiltersThatDifferByRoundingTie(t *testing.T) {
	for _, metric := range []string{"rmse", "bias", "loglik", "spread"} {
		all := run(t, walk+filters(`method = "kf"`, `method = "cdkf"`, `method = "ukf"; alpha = [0.9, 0.3, 0.5, 0.7]`),
			"model.prior.mean=1e4", "score.metric="+metric, `score.extras=["crps", "nees", "width"]`)
		for _, row := range all["pairs"] {
			if row.Float("difference") != 0 || row.Float("wins") != 0 || row.Float("p") != 1 {
				t.Fatalf("rounding counts as a difference: %v", row)
			}
		}
		one(t, all["best"], "filter", "ukf", "alpha", 0.9)
	}
}

// One step is covered with chance 0.95, so a standard error of 0.005 takes 1,900 replicates. In a fifth of the seeds
// the first 32 are all covered.
func TestPrecisionIsNotReachedByLuck(t *testing.T) {
	for seed := range 20 {
		row := run(t, walk+filters(`method = "kf"`), "truth.steps=1", "precision.coverage=0.005", "replicates=5000",
			fmt.Sprint("seed=", seed))["summary"][0]
		if row.Int("replicates") < 1000 || row["precision_reached"] != true {
			t.Errorf("seed %d stopped at %d replicates", seed, row.Int("replicates"))
		}
		checkNear(t, row, "coverage", 0.95, 0)
	}
}

func TestPrecisionStopsOnAScoreThatIsConstant(t *testing.T) {
	scenario := walk + filters(`method = "kf"`)
	one(t, run(t, scenario, "precision.spread=1e-6", "replicates=5000")["summary"], "replicates", 256)
	one(t, run(t, scenario, "precision.spread=1e-6", "replicates=50")["summary"], "precision_reached", true)

	// √3/n falls to 0.005 at 347.
	known := run(t, scenario, "params.q=0", "model.prior.cov=0", "precision.coverage=0.005", "replicates=5000")
	one(t, known["summary"], "replicates", 384, "coverage", 1.0, "precision_reached", true)
	// An ordinary coverage needs no such care: its standard error is 0.05/√n.
	one(t, run(t, scenario, "precision.coverage=0.02", "replicates=5000")["summary"], "replicates", 32)
}
