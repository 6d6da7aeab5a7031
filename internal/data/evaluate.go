package data

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// A frame is some rows as formulas see them.
type frame struct {
	lines   []int32                     // of each row
	numbers map[int][]float64           // by place in the header
	tests   map[*formula.Expr][]float64 // the outcomes of comparisons with texts
}

func newFrame(lines []int32) frame {
	return frame{lines: lines, numbers: map[int][]float64{}, tests: map[*formula.Expr][]float64{}}
}

// A calculator evaluates the spec's formulas for some values of the params.
type calculator struct {
	file    string
	param   func(name string) (value float64, known bool)
	markers []float64 // of missing values, from params
}

func (f *File) newCalculator(setting Setting) (*calculator, error) {
	c := &calculator{file: f.name, param: setting.Param}
	for _, source := range f.spec.MissingFormulas {
		marker := &term{request: request{Source: source, key: "missing"}, column: -1}
		values, err := c.evaluate(marker, newFrame(f.lines[:1]))
		if err != nil {
			return nil, err
		}
		c.markers = append(c.markers, values[0])
	}
	return c, nil
}

// An evaluation is a scope in which columns are tables, so that the graph folds a formula to its values.
// A compiled program would not do: it drops a term that is multiplied by zero, missing or not.
type evaluation struct {
	*calculator
	*term
	rows  frame
	graph *formula.Graph
	nan   float64
	err   error
}

func (e *evaluation) Name(name *formula.Expr) formula.Node {
	plain := name.Kind == formula.Name && !name.Quoted
	switch {
	case name.Kind == formula.TextTest:
		return e.graph.Table(e.rows.tests[name])
	case plain && name.Text == "pi":
		return e.graph.Constant(math.Pi)
	case plain && name.Text == "nan":
		return e.graph.Constant(e.nan)
	case !name.Quoted && slices.Contains(e.Params, dataspec.NameOf(name)):
		if e.param != nil {
			if value, known := e.param(dataspec.NameOf(name)); known {
				return e.graph.Constant(value)
			}
		}
		return e.Fail(name, "the param "+dataspec.NameOf(name)+" has no fixed value, so the data cannot depend on it")
	}
	return e.graph.Table(e.unmarked(e.rows.numbers[e.places[dataspec.NameOf(name)]]))
}

func (e *evaluation) Fail(_ *formula.Expr, message string) formula.Node {
	e.err = problem.At(e.At, "%s", message)
	return formula.One
}

// compute is the value in each row of a term's formula or a part of it, with the given value for nan.
func (c *calculator) compute(t *term, part *formula.Expr, rows frame, nan float64) ([]float64, error) {
	e := &evaluation{calculator: c, term: t, rows: rows, graph: formula.NewGraph(), nan: nan}
	values := e.graph.Values(e.graph.Build(part, e))
	if len(values) < len(rows.lines) {
		values = slices.Repeat(values, len(rows.lines))
	}
	return values, e.err
}

// unmarked is a column's numbers, without those that markers from params stand for.
func (c *calculator) unmarked(values []float64) []float64 {
	if len(c.markers) > 0 {
		values = slices.Clone(values)
		for row, value := range values {
			if slices.Contains(c.markers, value) {
				values[row] = math.NaN()
			}
		}
	}
	return values
}

// evaluate gives a term's value in each row, not to be changed. A value is missing only through a missing
// cell or nan: the logarithm of a negative number is a mistake.
func (c *calculator) evaluate(t *term, rows frame) ([]float64, error) {
	if t.column >= 0 || len(rows.lines) == 0 {
		return c.unmarked(rows.numbers[t.column]), nil
	}
	values, err := c.compute(t, t.Expr, rows, math.NaN())
	if err != nil {
		return nil, err
	}

	withoutNaN := values
	if slices.Contains(t.Constants, "nan") {
		withoutNaN, _ = c.compute(t, t.Expr, rows, 1)
	}
	var operands [][]float64
	for _, place := range t.places {
		operands = append(operands, c.unmarked(rows.numbers[place]))
	}
	for test := range t.tested {
		operands = append(operands, rows.tests[test])
	}
	for row, value := range values {
		isMissing := func(column []float64) bool { return math.IsNaN(column[row]) }
		undefined := isMissing(values) && isMissing(withoutNaN) && !slices.ContainsFunc(operands, isMissing)
		if undefined || math.IsInf(value, 0) {
			return nil, problem.At(problem.Place{File: c.file, Line: int(rows.lines[row])},
				"data.%s, %s, is %v in this row; correct the row, or leave it out with if(test, value, nan)",
				t.key, problem.Quote(t.Text), value)
		}
	}
	return values, nil
}
