package cli

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/table"
)

// filterData runs the filter command, and returns its folder.
func filterData(t *testing.T, scenario, data string, flags ...string) string {
	t.Helper()
	dir := t.TempDir()
	start(t, append([]string{"filter", scenario, data, "--out", dir, "--no-report"}, flags...)...).finish(t, 0)
	return dir
}

func rowsOf(t *testing.T, args ...string) (rows []table.Row) {
	t.Helper()
	if err := json.Unmarshal(start(t, append(args, "--format", "json")...).finish(t, 0).stdout.Bytes(),
		&rows); err != nil {
		t.Fatal(err)
	}
	return rows
}

func tableOf(t *testing.T, dir, name string) []table.Row {
	t.Helper()
	return rowsOf(t, "show", dir, "--table", name)
}

func written(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

var reference = filepath.Join("..", "..", "testdata", "reference")

func TestEveryReferenceCasePassesThroughTheCommand(t *testing.T) {
	compared := 0
	for _, data := range []string{"nile", "nile-gaps", "track", "pendulum", "kitagawa"} {
		dir := filterData(t, filepath.Join(reference, strings.TrimSuffix(data, "-gaps")+".toml"),
			filepath.Join(reference, data+".obs.csv"))
		byLabel := map[string][]table.Row{}
		for _, row := range tableOf(t, dir, "estimates") {
			byLabel[row.Text("filter")] = append(byLabel[row.Text("filter")], row)
		}
		for label, rows := range byLabel {
			text, err := os.ReadFile(filepath.Join(reference, data+"."+label+".csv"))
			if err != nil {
				continue // a particle filter, which has no exact answer
			}
			records, _ := csv.NewReader(strings.NewReader(string(text))).ReadAll()
			states := (len(records[0]) - 1) / 2
			compared++
			if len(rows) != states*(len(records)-1) {
				t.Fatalf("%s, %s: there are %d rows", data, label, len(rows))
			}
			for i, row := range rows {
				for column, at := range map[string]int{"step": 0, "mean": 1 + i%states*2, "var": 2 + i%states*2,
					"loglik": 1 + 2*states} {
					if record := records[1+i/states]; at < len(record) {
						if want, _ := strconv.ParseFloat(record[at],
							64); !(math.Abs(row.Float(column)-want) <= 1e-9*math.Abs(want)+1e-12) {
							t.Fatalf("%s, %s: row %d has %s = %v, want %v", data, label, i, column, row[column], want)
						}
					}
				}
			}
		}
	}
	if compared != 10 {
		t.Errorf("%d cases were compared", compared)
	}
}

func TestTheNileLikelihoodPeaksWhereItShould(t *testing.T) {
	best := tableOf(t, filterData(t, "nile", "nile.csv", "--set", `filter=[{method="kf"}]`,
		"--set", "sweep={q={from=1200, to=1800, count=31}, r={from=14000, to=16000, count=21}}"), "best")
	if len(best) != 1 || math.Abs(best[0].Float("param_q")-1469) > 20 ||
		math.Abs(best[0].Float("param_r")-15099) > 100 {
		t.Errorf("the best is %v", best)
	}
}

// What simulate prints is the trajectory of the replicate, and filter goes through the same filters as run.
func TestFilteringASimulationRepeatsItsReplay(t *testing.T) {
	for _, scenario := range [][]string{{"kitagawa"}, {"pendulum", "--set", "truth.missing_rate=0.3"},
		{"lorenz96", "--set", "score.burn_in=0"}} {
		scenario = append(scenario, "--set", "truth.steps=15")
		dir := t.TempDir()
		start(t, append([]string{"run", "--out", dir, "--replicates", "1", "--no-report"}, scenario...)...).finish(t, 0)
		data := written(t, "data.csv", start(t, append([]string{"simulate"}, scenario...)...).finish(t,
			0).stdout.String())
		want := rowsOf(t, "replay", dir)
		got := tableOf(t, filterData(t, scenario[0], data, scenario[1:]...), "estimates")
		squares, count := 0.0, 0.0
		for i, row := range want {
			if row["variant"] == want[0]["variant"] {
				squares, count = squares+math.Pow(row.Float("mean")-row.Float("truth"), 2), count+1
			}
			delete(row, "truth")
			if len(got) != len(want) || fmt.Sprint(row) != fmt.Sprint(got[i]) {
				t.Fatalf("%s: the replay has %v, and the filter %v", scenario[0], row, got[i])
			}
		}
		if rmse := tableOf(t, dir, "summary")[0].Float("rmse"); math.Abs(math.Sqrt(squares/count)/rmse-1) > 1e-12 {
			t.Errorf("%s: the replay's RMSE is not the run's", scenario[0])
		}
	}
}

// On a random walk every filter's forecasts have the steady variance P + Q + R, and its mode is its mean.
func TestForecastsOfEveryFamily(t *testing.T) {
	const steps = 4000
	data := written(t, "walk.csv", start(t, "simulate", "random-walk", "--set", fmt.Sprint("truth.steps=", steps),
		"--set", `model.next.x="x/2"`).finish(t, 0).stdout.String())
	dir := filterData(t, "random-walk", data, "--ahead", "2", "--set", `model.next.x="x/2"`, "--set",
		`filter=[{method="kf"}, {method="ukf", smooth=true},
		{method="etkf", members=500}, {method="sir", particles=1000}, {method="grid", cells=201, min=-8, max=8}]`)
	p := 0.0
	for range 50 {
		p = 1 / (1/(p/4+1) + 4)
	}
	for _, row := range tableOf(t, dir, "observations") {
		if math.Abs(row.Float("forecast_rmse")/math.Sqrt(p/4+1.25)-1) > 4/math.Sqrt(2*steps) ||
			math.Abs(row.Float("forecast_coverage")-0.95) > 4*math.Sqrt(0.95*0.05/steps) ||
			row.Float("observed") != steps {
			t.Errorf("the forecasts are %v", row)
		}
	}
	misses := map[string]float64{}
	for _, row := range tableOf(t, dir, "estimates") {
		sd := math.Sqrt(row.Float("var"))
		modeMiss := math.Abs(row.Float("map") - row.Float("mean"))
		widthMiss := math.Abs(row.Float("upper") - row.Float("lower") - 3.92*sd)
		misses[row.Text("variant")] += (modeMiss + widthMiss) / sd / steps
		if want := (p/4+1)/4 + 1; row["variant"] == "kf" && row.Float("step") == steps+2 &&
			math.Abs(row.Float("var")-want) > 1e-12 {
			t.Errorf("two steps ahead the variance is %v, want %v", row["var"], want)
		}
	}
	for variant, miss := range misses {
		if miss > 0.5 {
			t.Errorf("%s: the mode and the interval are %v deviations from the normal ones", variant, miss)
		}
	}
}

// A Wiener process seen at uneven times is the same whether the gaps are long steps or missing ones.
func TestIrregularStepsReachTheFormulas(t *testing.T) {
	scenario := written(t, "wiener.toml", `[model]
states = ["x"]
observations = ["y"]
rate.x = "0.1"
observe.y = "x"
prior = { cov = 1 }
process_noise = { cov = "0.3*dt" }
observation_noise = { cov = 0.5 }
[data]
time = "t"
[[filter]]
method = "ekf"
[[filter]]
method = "grid"
cells = 401
min = -10
max = 10`)
	data := written(t, "uneven.csv", "t,y\n3,1\n4,0.5\n9,2\n11,2.5\n")
	want := tableOf(t, filterData(t, scenario, data), "states")[0]
	for _, got := range tableOf(t, filterData(t, scenario, data, "--set", "data.irregular=true"), "states") {
		for _, column := range []string{"final_mean", "final_sd", "loglik"} {
			if math.Abs(got.Float(column)-want.Float(column)) > 1e-9 {
				t.Errorf("%s: %s is %v, want %v", got["variant"], column, got[column], want[column])
			}
		}
	}
}

func TestAGroupDependsOnNoOtherAndOnNoWorkers(t *testing.T) {
	const header = "plot,year,basal_area,variance\n"
	const a, b = "a,1990,80,50\na,1995,99,60\n", "b,1991,120,50\nb,1999,150,40\n"
	both := tableOf(t, filterData(t, "stand", written(t, "both.csv", header+b+a), "--workers", "5"), "states")
	alone := tableOf(t, filterData(t, "stand", written(t, "b.csv", header+b), "--workers", "1"), "states")
	if fmt.Sprint(both[1], both[3]) != fmt.Sprint(alone[0], alone[1]) {
		t.Errorf("beside a, b has %v; alone, %v", both[1], alone[0])
	}
}

func TestADeclaredCodePageGivesTheGroupsTheirNames(t *testing.T) {
	data := written(t, "plots.csv", "plot,year,basal_area,variance\n\xc5\xeb\xfc,1990,80,50\n")
	if got := tableOf(t, filterData(t, "stand", data, "--set", `data.encoding="cp1251"`),
		"states")[0]["group"]; got != "Ель" {
		t.Errorf("the group is %v", got)
	}
}

// walkOn filters three values with a random walk whose bias is the param b, and returns its folder.
func walkOn(t *testing.T, filters string, flags ...string) string {
	return filterData(t, "random-walk", written(t, "y.csv", "y\n1\n2\n1.5\n"),
		append([]string{"--set", "params.b=1", "--set", `model.next.x="x + b"`, "--set", "filter=" + filters},
			flags...)...)
}

func TestSampledForecastsFollowDriftAndReset(t *testing.T) {
	for _, keys := range []string{"estimate.b={mean=0, var=1, drift=5}",
		"estimate.b={mean=0, var=1, drift=5, max_var=2}", `reset="k == 3"`} {
		const particles = 50_000
		unshrunk := strings.Replace(keys, "estimate", "shrinkage=1, estimate", 1)
		rows := tableOf(t, walkOn(t, fmt.Sprintf(`[{method="kf", %s}, {method="sir", particles=%d, %s}]`, keys,
			particles, unshrunk),
			"--set", "model.prior={cov=9}"), "forecasts")
		// About a tenth of the particles count.
		if ratio := rows[5].Float("var") / rows[2].Float("var"); !(math.Abs(ratio-1) < 4*math.Sqrt(2/(particles/10.))) {
			t.Errorf("%s: the particles' forecast has %v times the Kalman filter's variance", keys, ratio)
		}
	}
}

func TestAPositiveParamDriftsInItsOwnUnits(t *testing.T) {
	const particles = 200_000
	data := written(t, "y.csv", "y\n"+strings.Repeat("100\n", 30))
	dir := filterData(t, "random-walk", data, "--ahead", "1", "--set", "params.b=1", "--set", `model.next.x="b"`,
		"--set", fmt.Sprintf(
			`filter=[{method="ukf", %s}, {method="sir", particles=%d, shrinkage=1, %[1]s}]`, "estimate.b={mean=50, "+
				"var=900, drift=1, positive=true}", particles))
	variances := map[string][]float64{}
	for _, row := range tableOf(t, dir, "estimates") {
		if row["state"] == "b" && row.Float("step") >= 30 {
			variances[row.Text("method")] = append(variances[row.Text("method")], row.Float("var"))
		}
	}
	for method, v := range variances {
		if len(variances) != 2 || math.Abs(v[1]-v[0]-1) > 4*v[1]*math.Sqrt(2/(particles/2.)) {
			t.Errorf("%s: the variance goes from %v to %v", method, v[0], v[1])
		}
	}
}

func TestLookingAheadLeavesTheFit(t *testing.T) {
	const filters = `[{method="kf", inflation=1.2, smooth=[false, true]}]`
	want := tableOf(t, walkOn(t, filters), "states")
	smoothed := tableOf(t, walkOn(t, filters, "--ahead", "2"), "states")[1]
	failed := tableOf(t, walkOn(t, filters, "--ahead", "3", "--set", `model.next.x="x + if(k < 5, b, nan)"`),
		"states")[0]
	for i, got := range []table.Row{failed, smoothed} {
		for _, column := range []string{"final_mean", "final_sd", "loglik"} {
			if !(math.Abs(got.Float(column)-want[i].Float(column)) < 1e-12) || failed.Float("failure_step") != 5 {
				t.Errorf("got %v, want %v", got, want[i])
			}
		}
	}
}
