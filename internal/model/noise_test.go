package model_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// With x′ = w + t over the step from 0 to 1, x gains ½ and the mean that w has at the step's end.
func TestTheMeanOfNamedNoiseStaysPutWithinAStep(t *testing.T) {
	growing, _ := formula.Parse("3*t")
	drifting := model.Setting{Drifting: map[string]*model.Formula{"A": {Expr: growing}}}
	for _, c := range []struct {
		noise   string
		setting model.Setting
	}{
		{`mean = "3*t", sd = 1`, model.Setting{}},
		{`mean = "late", sd = 1`, model.Setting{}},
		{`mean = "A", sd = 1`, drifting},
		{`dist = "mixture", parts = [{ weight = "t", mean = 6, sd = 1 }, { weight = 1, sd = 1 }]`, model.Setting{}},
	} {
		keys := fmt.Sprintf(`%srate.x = "w + t"
			let.late = "3*t^2"
			substeps = 3
			process_noise = { names = ["w"], %s }`, scalarModel, c.noise)
		next := column(0)
		atFirstStep(t, compile(t, keys, c.setting)).Process.Evaluate(next, column(0), nil)
		if !near(next.Data[0], 3.5, 1e-14) {
			t.Errorf("%s: got %v, want 3.5", c.noise, next.Data[0])
		}
	}
}

func TestAMixtureHasTheFactorOfANormalWithItsCovariance(t *testing.T) {
	factor := func(noise string) *linalg.Matrix {
		e := evaluator(t, `states = ["u", "v"]
			observations = ["y"]
			next = { u = "u", v = "v" }
			observe.y = "u"
			prior = { cov = 1 }
			process_noise = { `+noise+" }")
		return new(linalg.Matrix).Clone(e.Process.Noise.Factor())
	}
	for cov, parts := range map[string][2]string{
		"1":                    {"mean = [0.6, 0], cov = [0.64, 1]", "mean = [-0.6, 0], cov = [0.64, 1]"},
		"[[4, 2.5], [2.5, 7]]": {"mean = [3, 2], cov = [[2, 1], [1, 2]]", "mean = [1, -2], cov = 4"},
		"[[1, 2], [2, 4]]":     {"mean = [1, 2], cov = 0", "mean = [-1, -2], cov = 0"},
	} {
		const mixture = `dist = "mixture", parts = [{ weight = 1, %s }, { weight = 1, %s }]`
		got, want := factor(fmt.Sprintf(mixture, parts[0], parts[1])), factor("cov = "+cov)
		if !slices.EqualFunc(got.Data, want.Data, func(a, b float64) bool { return near(a, b, 1e-14) }) {
			t.Errorf("%s: got %v, want %v", parts, got, want)
		}
	}
}

func TestEachEvaluatorOfALargeCovarianceHasItsOwnFactor(t *testing.T) {
	m := compile(t, `states = ["x[70]"]
		observations = ["y"]
		next.x = "x[i]"
		observe.y = "x[0]"
		prior = { cov = "A*exp(-distance/3)" }`, model.Setting{Free: []string{"A"}})
	check := func(e *model.Evaluator, a float64) {
		t.Helper()
		f := e.Prior.Noise.Factor()
		if got, want := vec.Dot(f.Row(5), f.Row(8)), a/math.E; !near(got, want, 1e-13) {
			t.Errorf("with A = %v the covariance is %v, want %v", a, got, want)
		}
	}

	for _, a := range []float64{2, 2, 3, 3, 2} {
		e, err := m.NewEvaluator([]float64{a})
		if err != nil {
			t.Fatal(err)
		}
		check(e, a)
		e.Prior.Noise.Factor().Zero() // neither this nor other values may reach the next evaluator
		setValues(t, e, []float64{7}, nil)
		check(e, 7)
	}
	if _, err := m.NewEvaluator([]float64{-1}); err == nil {
		t.Error("a negative variance was accepted")
	}
}
