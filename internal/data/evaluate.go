package data

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// An evaluation is a scope in which columns are tables, so that the graph folds a formula to its values.
// A compiled program would not do: it drops a term that is multiplied by zero, missing or not.
type evaluation struct {
	*arrangement
	*term
	graph *formula.Graph
	nan   float64
	err   error
}

func (e *evaluation) Name(name *formula.Expr) formula.Node {
	plain := name.Kind == formula.Name && !name.Quoted
	switch {
	case plain && name.Text == "pi":
		return e.graph.Constant(math.Pi)
	case plain && name.Text == "nan":
		return e.graph.Constant(e.nan)
	case plain && slices.Contains(e.Params, name.Text):
		if e.Param != nil {
			if value, known := e.Param(name.Text); known {
				return e.graph.Constant(value)
			}
		}
		return e.Fail(name, "the param "+name.Text+" has no fixed value, so the data cannot depend on it")
	}
	return e.graph.Table(e.columnAt(e.places[dataspec.NameOf(name)]))
}

func (e *evaluation) Fail(_ *formula.Expr, message string) formula.Node {
	e.err = problem.At(e.At, "%s", message)
	return formula.One
}

// compute is a formula's value in each row, with the given value for nan.
func (a *arrangement) compute(t *term, nan float64) ([]float64, error) {
	e := &evaluation{arrangement: a, term: t, graph: formula.NewGraph(), nan: nan}
	values := e.graph.Values(e.graph.Build(t.Expr, e))
	if len(values) < len(a.lines) {
		values = slices.Repeat(values, len(a.lines))
	}
	return values, e.err
}

// columnAt is a column's numbers, without those that markers from params stand for.
func (a *arrangement) columnAt(place int) []float64 {
	values := a.numbers[place]
	if len(a.markers) > 0 {
		values = slices.Clone(values)
		for row, value := range values {
			if slices.Contains(a.markers, value) {
				values[row] = math.NaN()
			}
		}
	}
	return values
}

// evaluate gives a term's value in each row, not to be changed. A value is missing only through a missing
// cell or nan: the logarithm of a negative number is a mistake.
func (a *arrangement) evaluate(t *term) ([]float64, error) {
	if t.column >= 0 {
		return a.columnAt(t.column), nil
	}
	values, err := a.compute(t, math.NaN())
	if err != nil {
		return nil, err
	}

	withoutNaN := values
	if slices.Contains(t.Constants, "nan") {
		withoutNaN, _ = a.compute(t, 1)
	}
	var operands [][]float64
	for _, place := range t.places {
		operands = append(operands, a.columnAt(place))
	}
	for row, value := range values {
		isMissing := func(column []float64) bool { return math.IsNaN(column[row]) }
		undefined := isMissing(values) && isMissing(withoutNaN) && !slices.ContainsFunc(operands, isMissing)
		if undefined || math.IsInf(value, 0) {
			return nil, a.fail(int(a.lines[row]), "data.%s, %s, is %v in this row; "+
				"correct the row, or leave it out with if(test, value, nan)", t.key, problem.Quote(t.Text), value)
		}
	}
	return values, nil
}
