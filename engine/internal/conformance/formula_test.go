package conformance_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// The problems' formulas are also Go expressions, so the independent answers can evaluate them without the product's
// compiler.

// points has a row for each component and a column for each point.
type points [][]float64

// A scope gives the names in formulas their values at some points.
type scope struct {
	count   int
	numbers map[string]float64 // the same at every point
	rows    map[string]points  // several for a ring
}

// bind gives the variables the first rows of x, under their names with a prefix.
func (s scope) bind(prefix string, variables []*variable, x points) {
	for _, v := range variables {
		size := max(v.ring, 1)
		s.rows[prefix+v.name] = x[:size]
		x = x[size:]
	}
}

var parsed sync.Map // of formulas, by their text

// evaluate gives a formula's value at each point, for component i of a ring.
func (s scope) evaluate(formula string, i int) []float64 {
	tree, known := parsed.Load(formula)
	if !known {
		tree = must(parser.ParseExpr(formula))
		parsed.Store(formula, tree)
	}
	s.numbers["i"] = float64(i)
	values := s.value(tree.(ast.Expr))
	if len(values) < s.count {
		return slices.Repeat(values, s.count)
	}
	return values
}

// value is a new slice, of one number if that is the same at every point.
func (s scope) value(tree ast.Expr) []float64 {
	switch e := tree.(type) {
	case *ast.BasicLit:
		return []float64{must(strconv.ParseFloat(e.Value, 64))}
	case *ast.ParenExpr:
		return s.value(e.X)
	case *ast.Ident:
		if rows, varies := s.rows[e.Name]; varies {
			return slices.Clone(rows[0])
		}
		if number, known := s.numbers[e.Name]; known {
			return []float64{number}
		}
	case *ast.IndexExpr:
		ring := s.rows[e.X.(*ast.Ident).Name]
		index := int(s.value(e.Index)[0])
		return slices.Clone(ring[(index+len(ring))%len(ring)])
	case *ast.UnaryExpr:
		return combine(e.Op, []float64{0}, s.value(e.X))
	case *ast.BinaryExpr:
		return combine(e.Op, s.value(e.X), s.value(e.Y))
	case *ast.CallExpr:
		return apply(functions[e.Fun.(*ast.Ident).Name], s.value(e.Args[0]))
	}
	panic(fmt.Sprintf("cannot evaluate %#v", tree))
}

var functions = map[string]func(float64) float64{
	"sin": math.Sin, "cos": math.Cos, "exp": math.Exp, "sqrt": math.Sqrt, "floor": math.Floor,
}

// apply overwrites x with f(x).
func apply(f func(float64) float64, x []float64) []float64 {
	for j := range x {
		x[j] = f(x[j])
	}
	return x
}

// combine overwrites x or y with the result of an operator.
func combine(operator token.Token, x, y []float64) []float64 {
	switch operator {
	case token.SUB:
		floats.Scale(-1, y)
		return combine(token.ADD, x, y)
	case token.QUO:
		return combine(token.MUL, x, apply(func(v float64) float64 { return 1 / v }, y))
	case token.EQL:
		return apply(func(v float64) float64 { return indicator(v == 0) }, combine(token.SUB, x, y))
	}

	if len(x) < len(y) {
		x, y = y, x
	}
	switch {
	case operator == token.ADD && len(y) == 1:
		floats.AddConst(y[0], x)
	case operator == token.ADD:
		floats.Add(x, y)
	case operator == token.MUL && len(y) == 1:
		floats.Scale(y[0], x)
	case operator == token.MUL:
		floats.Mul(x, y)
	default:
		panic("cannot evaluate " + operator.String())
	}
	return x
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// must is for errors that only a mistake in these tests can cause.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
