package doubt_test

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/results"
	"github.com/filterbench/filterbench/scenarios"
)

// base is a random walk that is seen with noise, which each example changes by settings.
const base = `replicates = 2
[model]
states = ["x"]
observations = ["y"]
next.x = "x"
observe.y = "x"
prior = { mean = 1, cov = 1 }
process_noise = { cov = 0.01 }
observation_noise = { cov = 1 }
[truth]
steps = 20
[[filter]]
method = "ekf"
`

const quiet = ""

// An example is run on its data or, if it has none, simulated. Its settings are split by semicolons.
type example struct {
	name, settings, data string
	want                 string // a pattern for one of the warnings, or quiet
}

func load(t *testing.T, scenario, settings string) *scenarios.Study {
	t.Helper()
	var list []string
	for setting := range strings.SplitSeq(settings, ";") {
		setting = strings.TrimSpace(setting)
		if strings.HasPrefix(setting, "params") && !strings.Contains(scenario, "[params]") {
			scenario = setting + "\n" + scenario // since --set declares none
		} else if setting != "" {
			list = append(list, setting)
		}
	}
	study, err := scenarios.Read("test.toml", strings.NewReader(scenario), list...)
	if err != nil {
		t.Fatal(err)
	}
	return study
}

func (e example) run(t *testing.T, scenario string) *results.Run {
	t.Helper()
	study, options := load(t, scenario, e.settings), engine.Options{Dir: t.TempDir(), Workers: 1}
	var err error
	if e.data == "" {
		_, err = engine.Run(t.Context(), study, options)
	} else {
		data := engine.Data{Name: "d.csv", Source: strings.NewReader(e.data)}
		_, err = engine.Filter(t.Context(), study, data, options)
	}
	if err != nil {
		t.Fatal(err)
	}
	return open(t, options.Dir)
}

func open(t *testing.T, dir string) *results.Run {
	t.Helper()
	run, err := results.Open(dir, nil)
	if err != nil {
		t.Fatal(err)
	}
	return run
}

// warnings are those of the example's folder, one to a line.
func (e example) warnings(t *testing.T, scenario string) string {
	t.Helper()
	return warningsOf(t, e.run(t, scenario))
}

func warningsOf(t *testing.T, run *results.Run) string {
	t.Helper()
	messages, err := run.Warnings()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(messages, "\n")
}

func (e example) judge(t *testing.T, got string) {
	t.Helper()
	if e.want == quiet && got != "" || !regexp.MustCompile(e.want).MatchString(got) {
		t.Errorf("the warnings are %q, want %q", got, e.want)
	}
}

// check judges each example by its folder or, if it is not on data, by the doubts before a run.
func check(t *testing.T, scenario string, examples []example) {
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			if e.data != "" {
				e.judge(t, e.warnings(t, scenario))
			} else {
				e.judge(t, strings.Join(engine.Doubts(load(t, scenario, e.settings)), "\n"))
			}
		})
	}
}

// table makes a data file. Row gives the cells of row i, from 0.
func table(header string, rows int, row func(i float64) []any) string {
	var text strings.Builder
	text.WriteString(header + "\n")
	for i := range rows {
		text.WriteString(strings.ReplaceAll(fmt.Sprintln(row(float64(i))...), " ", ","))
	}
	return text.String()
}

func column(rows int, y func(i float64) float64) string {
	return table("y", rows, func(i float64) []any { return []any{y(i)} })
}

// jitter stands for noise of sd 0.7.
func jitter(i float64) float64 { return math.Sin(i * i) }

func when(holds bool, then, otherwise float64) float64 {
	if holds {
		return then
	}
	return otherwise
}
