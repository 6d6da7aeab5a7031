package model_test

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// The tests' models are the keys of [model], and may use the params A to D.
var paramNames = []string{"A", "B", "C", "D"}

const statedParams = "[params]\nA = 0.6\nB = 0.7\nC = 0.8\nD = 0.9\nE = \"A*B\"\n"

func read(t testing.TB, keys string) *study.Study {
	t.Helper()
	method := "ekf" // a scenario needs a filter that can run it
	if strings.Contains(keys, "df = 1,") || strings.Contains(keys, "discrete") {
		method = "sir"
	}
	text := fmt.Sprintf("%s[model]\n%s\n[[filter]]\nmethod = %q", statedParams, keys, method)
	sealed, err := scenarios.Read("test.toml", strings.NewReader(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, keys)
	}
	return study.Unseal(sealed)
}

func tryCompile(t testing.TB, keys string, setting model.Setting) (*model.Model, error) {
	t.Helper()
	s := read(t, keys)
	setting.Params = s.Params
	var problems problem.List
	m := model.Compile(s.Model, setting, &problems)
	return m, problems.Err()
}

func compile(t testing.TB, keys string, setting model.Setting) *model.Model {
	t.Helper()
	m, err := tryCompile(t, keys, setting)
	if err != nil {
		t.Fatalf("%v\n%s", err, keys)
	}
	return m
}

// atFirstStep is an evaluator at the stated values.
func atFirstStep(t testing.TB, m *model.Model) *model.Evaluator {
	t.Helper()
	e, err := m.NewEvaluator(nil)
	if err != nil {
		t.Fatal(err)
	}
	e.Start(e.T0, e.Dt, nil)
	e.At(1, e.T0+e.Dt, e.Dt, nil)
	return e
}

func evaluator(t testing.TB, keys string) *model.Evaluator {
	t.Helper()
	return atFirstStep(t, compile(t, keys, model.Setting{}))
}

var paramName = regexp.MustCompile(`\b[A-D]\b`)

// withLiterals writes numbers in place of the params.
func withLiterals(keys string, values []float64) string {
	keys = strings.ReplaceAll(keys, "E", "(A*B)")
	return paramName.ReplaceAllStringFunc(keys, func(name string) string {
		return fmt.Sprintf("(%v)", values[name[0]-'A'])
	})
}

func stream(replicate int) *random.Stream {
	rng := new(random.Stream)
	rng.Seed(1, replicate, random.Filter)
	return rng
}

func column(values ...float64) *linalg.Matrix {
	m := linalg.Column(values)
	return &m
}

func lane(m *linalg.Matrix, j int) *linalg.Matrix {
	j = min(j, m.Cols-1)
	view := m.Columns(j, j+1)
	return new(linalg.Matrix).Clone(&view)
}

func allRows(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

// logDensities is log p(target | x) in each lane.
func logDensities(t testing.TB, s *model.Stage, x, target *linalg.Matrix) []float64 {
	t.Helper()
	mean := linalg.New(s.Rows, x.Cols)
	if err := s.Condition(mean, x); err != nil {
		t.Fatal(err)
	}
	logs := make([]float64, x.Cols)
	constant := s.AddLogDensity(logs, mean, target, allRows(s.Rows))
	for j := range logs {
		logs[j] += constant
	}
	return logs
}

// near takes NaNs to be equal. The tolerance is relative for values above 1.
func near(got, want, tolerance float64) bool {
	return got == want || math.IsNaN(got) && math.IsNaN(want) || math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}
