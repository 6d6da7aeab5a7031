package formula

import (
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Scope gives a formula's names their meaning.
type Scope interface {
	// Name is the term for an expression of kind Name, Indexed or TextTest.
	Name(e *Expr) Node
	// Fail records a mistake, and returns a term to go on with.
	Fail(e *Expr, message string) Node
}

// An Expander is a Scope that has arrays and tables, and so builds some parts of a formula by itself.
type Expander interface {
	Expand(e *Expr) (n Node, built bool)
}

var operators = map[string]vec.Op{
	"+": vec.Add, "-": vec.Sub, "*": vec.Mul, "/": vec.Div, "^": vec.Pow,
	"<": vec.Less, "<=": vec.LessEq, "==": vec.Equal,
}

// Build is the term for a parsed formula.
func (g *Graph) Build(e *Expr, scope Scope) Node {
	if expander, ok := scope.(Expander); ok {
		if n, built := expander.Expand(e); built {
			return n
		}
	}
	if drawer, ok := scope.(Drawer); ok && e.Kind == Call {
		if n, isDraw := drawer.Draw(e); isDraw {
			return n
		}
	}
	if e.Kind == Reduce || e.Kind == Operator && e.Text == "@" {
		return scope.Fail(e, e.Text+" is only for the formulas of a model and its params; write the terms out")
	}
	switch e.Kind {
	case Number:
		return g.Constant(e.Value)
	case Name, Indexed, TextTest:
		return scope.Name(e)
	case Text:
		return scope.Fail(e, "a text can only be compared with a column, as in sensor == 'gps'; "+
			"a column's name goes in backticks")
	}
	args := make([]Node, len(e.Args))
	for i, arg := range e.Args {
		args[i] = g.Build(arg, scope)
	}
	if e.Kind == Call {
		return g.call(e, args, scope)
	}
	not := func(n Node) Node { return g.Op(vec.Equal, n, Zero) }
	switch a, b := args[0], args[len(args)-1]; {
	case e.Text == "not":
		return not(a)
	case len(args) == 1:
		return g.Neg(a)
	case e.Text == ">":
		return g.Op(vec.Less, b, a)
	case e.Text == ">=":
		return g.Op(vec.LessEq, b, a)
	case e.Text == "!=":
		return not(g.Op(vec.Equal, a, b))
	case e.Text == "and":
		return g.Op(vec.Select, a, g.truth(b), Zero)
	case e.Text == "or":
		return g.Op(vec.Select, a, One, g.truth(b))
	}
	return g.Op(operators[e.Text], args...)
}

// truth is 1 where n is not 0.
func (g *Graph) truth(n Node) Node {
	if term := &g.nodes[n]; term.is(vec.Less) || term.is(vec.LessEq) || term.is(vec.Equal) {
		return n
	}
	return g.Op(vec.Equal, g.Op(vec.Equal, n, Zero), Zero)
}
