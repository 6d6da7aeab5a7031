package engine_test

import (
	"context"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/results"
	"github.com/filterbench/filterbench/scenarios"
)

func read(t testing.TB, scenario string, settings ...string) *scenarios.Study {
	t.Helper()
	study, err := scenarios.Read("test.toml", strings.NewReader(scenario), settings...)
	if err != nil {
		t.Fatal(err)
	}
	return study
}

// tables holds a run's rows by table name.
type tables map[string][]table.Row

func open(t testing.TB, dir string) tables {
	t.Helper()
	run, err := results.Open(dir, nil)
	if err != nil {
		t.Fatal(err)
	}
	all := tables{}
	for _, name := range run.Tables() {
		rows, err := run.Rows(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range rows {
			all[name] = append(all[name], row)
		}
	}
	return all
}

func runIn(t testing.TB, study *scenarios.Study, options engine.Options) string {
	t.Helper()
	if options.Dir == "" {
		options.Dir = t.TempDir()
	}
	dir, err := engine.Run(context.Background(), study, options)
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func run(t testing.TB, scenario string, settings ...string) tables {
	t.Helper()
	return open(t, runIn(t, read(t, scenario, settings...), engine.Options{}))
}

// where lists the rows that have these values, given as column, value, column, value.
func where(rows []table.Row, conditions ...any) (found []table.Row) {
	for _, row := range rows {
		matches := true
		for i := 0; i < len(conditions); i += 2 {
			want := conditions[i+1]
			if n, ok := want.(int); ok {
				want = int64(n)
			}
			matches = matches && row[conditions[i].(string)] == want
		}
		if matches {
			found = append(found, row)
		}
	}
	return found
}

func one(t testing.TB, rows []table.Row, conditions ...any) table.Row {
	t.Helper()
	found := where(rows, conditions...)
	if len(found) != 1 {
		t.Fatalf("%d rows have %v", len(found), conditions)
	}
	return found[0]
}

// checkNear allows four combined standard errors, of the score and of the value wanted.
func checkNear(t testing.TB, row table.Row, score string, want, wantSE float64) {
	t.Helper()
	got, se := row.Float(score), row.Float(score+"_se")
	if !(math.Abs(got-want) <= 4*math.Hypot(se, wantSE)+1e-12*math.Abs(want)) {
		t.Errorf("cell %d, %s %s: %s is %.5g ± %.2g, want %.5g ± %.2g",
			row.Int("cell"), row.Text("variant"), row.Text("state"), score, got, se, want, wantSE)
	}
}

func checkSame(t testing.TB, name string, got, want tables) {
	t.Helper()
	for tableName, rows := range want {
		if tableName != "timing" && !reflect.DeepEqual(got[tableName], rows) {
			t.Errorf("%s: the %s table differs", name, tableName)
		}
	}
}

// walk is a random walk with Q = 1 and R = 0.25, which lacks only filters.
const walk = `replicates = 200
[params]
q = 1
r = 0.25
b = 0
[model]
states = ["x"]
observations = ["y"]
next.x = "x"
observe.y = "x"
prior = { cov = 1 }
process_noise = { mean = "b", cov = "q" }
observation_noise = { cov = "r" }
[truth]
steps = 20
`

func filters(keys ...string) (text string) {
	for _, k := range keys {
		text += "[[filter]]\n" + strings.ReplaceAll(k, ";", "\n") + "\n"
	}
	return text
}
