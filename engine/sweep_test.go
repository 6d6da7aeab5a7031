package engine_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/table"
)

func TestMismatchMatchesItsClosedForm(t *testing.T) {
	all := builtIn(t, "random-walk-mismatch")
	const trueQ, trueR = 1, 0.25
	for _, row := range all["summary"] {
		q, r := row.Float("assumed_q"), row.Float("assumed_r")
		forecast := (q + math.Sqrt(q*q+4*q*r)) / 2
		gain := forecast / (forecast + r)
		keep := (1 - gain) * (1 - gain)
		checkNear(t, row, "rmse_pooled", math.Sqrt((keep*trueQ+gain*gain*trueR)/(1-keep)), 0)
	}
	best := one(t, all["best"], "candidates", 49, "replicates", 1000)
	if ratio := best.Float("assumed_q") / best.Float("assumed_r"); len(all["summary"]) != 49 || ratio != trueQ/trueR {
		t.Errorf("the best ratio is %v", ratio)
	}
}

func TestPineBias(t *testing.T) {
	all := builtIn(t, "pine-bias", "replicates=1000")
	checkNear(t, one(t, all["summary"], "variant", "aware"), "bias", 0, 0)
	if pair := one(t, all["pairs"], "metric", "rmse"); pair.Float("upper") >= 0 ||
		one(t, all["summary"], "variant", "unaware").Float("bias") < 1 {
		t.Errorf("knowing the bias should help: %v", pair)
	}
}

func TestAssumptionsLeaveTheTrajectoriesAlone(t *testing.T) {
	all := run(t, walk+`[[case]]
name = "calm"
params.b = 0
[[case]]
name = "windy"
params.b = "q/2"
[sweep]
q = { from = 0.1, to = 0.3, count = 3 }
assumed.r = { from = 0.01, to = 100, count = 3, scale = "log" }
`+filters(`method = "kf"`, `method = "kf"; label = "knows"; assumed.r = "r"`), "replicates=20")
	summary := all["summary"]
	for i, row := range where(summary, "variant", "kf") {
		q, name := []float64{0.1, 0.2, 0.3}[i/3%3], []string{"calm", "windy"}[i/9]
		if row.Int("cell") != i || row["case"] != name || row["param_q"] != q ||
			row["assumed_r"] != []float64{0.01, 1, 100}[i%3] ||
			row["param_b"] != float64(i/9)*q/2 {
			t.Errorf("cell %d has the keys %v", i, row)
		}
		knows := one(t, summary, "cell", i, "variant", "knows", "assumed_r", 0.25)
		if knows["rmse"] != summary[2*(i-i%3)+1]["rmse"] {
			t.Errorf("cell %d saw other trajectories", i)
		}
	}
	if len(all["best"]) != 12 || all["steps"] != nil {
		t.Errorf("there are %d best rows and %d steps", len(all["best"]), len(all["steps"]))
	}
}

func scoresOf(all tables, variant, metric string) (scores []float64) {
	for _, row := range where(all["replicates"], "variant", variant) {
		scores = append(scores, row.Float(metric))
	}
	return scores
}

func TestPairsAndBestFollowFromTheReplicates(t *testing.T) {
	all := run(
		t,
		walk+"[score]\nbaseline = \"sir\"\n"+filters(`method = "kf"`, `method = "sir"; particles = [100, 110, 130]`),
		"replicates=60",
	)
	baseline := scoresOf(all, "sir(particles=100)", "rmse")
	pairs := where(all["pairs"], "metric", "rmse", "baseline", "sir(particles=100)")
	student, raw := distuv.StudentsT{Sigma: 1, Nu: 59}, map[string]float64{}
	for _, pair := range pairs {
		differences, wins := scoresOf(all, pair.Text("variant"), "rmse"), 0.0
		for i := range differences {
			if differences[i] -= baseline[i]; differences[i] < 0 {
				wins++
			}
		}
		mean, se := stat.Mean(differences, nil), stat.StdDev(differences, nil)/math.Sqrt(60)
		for column, want := range map[string]float64{"difference": mean, "se": se,
			"upper": mean + 2.000995378*se, "wins": wins / 60} {
			if !(math.Abs(pair.Float(column)-want) < 1e-10) {
				t.Errorf("%s: %s is %v, want %v", pair["variant"], column, pair[column], want)
			}
		}
		raw[pair.Text("variant")] = 2 * student.Survival(math.Abs(mean/se))
	}
	slices.SortFunc(
		pairs,
		func(a, b table.Row) int { return cmp.Compare(raw[a.Text("variant")], raw[b.Text("variant")]) },
	)
	holm := 0.0
	for i, pair := range pairs {
		if holm = max(holm, min(1, float64(3-i)*raw[pair.Text("variant")])); len(pairs) != 3 ||
			math.Abs(pair.Float("p")-holm) > 1e-9 {
			t.Errorf("%s: p is %v, want %v", pair["variant"], pair["p"], holm)
		}
	}

	half := func(variant string, parity int) (sum float64) {
		for i, score := range scoresOf(all, variant, "rmse") {
			if i%2 == parity {
				sum += score / 30
			}
		}
		return sum
	}
	best := one(t, all["best"], "filter", "sir")
	for _, row := range where(all["summary"], "filter", "sir") {
		if half(row.Text("variant"), 0) < half(best.Text("variant"), 0) ||
			math.Abs(best.Float("rmse")-half(best.Text("variant"), 1)) > 1e-12 {
			t.Errorf("the best row is %v", best)
		}
	}
}

// By symmetry, filters that assume the biases +b and −b have the same expected RMSE.
func TestIntervalsOfEqualFiltersCoverZero(t *testing.T) {
	const seeds = 400
	if testing.Short() {
		t.Skip("it takes some seconds")
	}
	covered := 0.0
	for seed := range seeds {
		dir := runIn(
			t,
			read(
				t,
				walk+filters(`method = "kf"; assumed.b = [1, -1]`),
				"replicates=30",
				"score.by_step=false",
				fmt.Sprint("seed=", seed),
			),
			engine.Options{},
		)
		if pair := one(t, open(t, dir)["pairs"], "metric", "rmse"); pair.Float("lower") <= 0 &&
			0 <= pair.Float("upper") {
			covered++
		}
	}
	if t.Logf("%v of %d cover zero", covered, seeds); math.Abs(covered-0.95*seeds) > 3*math.Sqrt(seeds*0.95*0.05) {
		t.Fail()
	}
}

func TestPrecisionStopsAtTheFirstCheckThatMeetsIt(t *testing.T) {
	const target = 0.01
	all := run(
		t,
		walk+"[sweep]\nr = [0.01, 1, 100]\n[precision]\nrmse = 0.01\n"+filters(`method = "kf"`),
		"replicates=1000",
	)
	for cell, reached := range []bool{true, true, false} {
		var scores []float64
		for _, row := range where(all["replicates"], "cell", cell) {
			scores = append(scores, row.Float("rmse"))
		}
		want := 1000
		for _, n := range []int{32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512,
			640, 768, 896} {
			if n <= len(scores) && stat.StdDev(scores[:n], nil)/math.Sqrt(float64(n)) <= target {
				want = min(want, n)
			}
		}
		one(t, all["summary"], "cell", cell, "replicates", want, "precision_reached", reached)
	}
}
