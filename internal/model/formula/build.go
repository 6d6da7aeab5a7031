package formula

import (
	"fmt"

	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/problem"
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

var functions = map[string]vec.Op{
	"sqrt": vec.Sqrt, "exp": vec.Exp, "log": vec.Log, "sin": vec.Sin, "cos": vec.Cos, "tan": vec.Tan,
	"asin": vec.Asin, "acos": vec.Acos, "atan": vec.Atan, "atan2": vec.Atan2, "tanh": vec.Tanh,
	"abs": vec.Abs, "min": vec.Min, "max": vec.Max, "floor": vec.Floor, "mod": vec.Mod, "if": vec.Select,
}

var otherSpellings = map[string]string{
	"ln": "write log", "log10": "write log(x)/log(10)", "pow": "write a^b",
	"ifelse": "write if", "where": "write if",
	"sum": "write sum(x[j] for j in range(n))", "prod": "write prod(x[j] for j in range(n))",
	"ceil": "write -floor(-x)", "round": "write floor(x + 0.5)", "sign": "write (x > 0) - (x < 0)",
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
		return g.Op(vec.Select, a, not(not(b)), Zero)
	case e.Text == "or":
		return g.Op(vec.Select, a, One, not(not(b)))
	}
	return g.Op(operators[e.Text], args...)
}

func (g *Graph) call(e *Expr, args []Node, scope Scope) Node {
	op, known := functions[e.Text]
	switch own := registered[e.Text]; {
	case own != nil && len(args) != own.Arity:
		return scope.Fail(e, fmt.Sprintf("%s takes %d arguments, not %d", e.Text, own.Arity, len(args)))
	case own != nil:
		return g.apply(own, args)
	case otherSpellings[e.Text] != "":
		return scope.Fail(e, fmt.Sprintf("unknown function %q; %s", e.Text, otherSpellings[e.Text]))
	case !known:
		return scope.Fail(e, fmt.Sprintf("unknown function %.60q%s", e.Text, problem.Suggest(e.Text, functionNames())))
	case (op == vec.Min || op == vec.Max) && len(args) > 1:
		result := args[0]
		for _, arg := range args[1:] {
			result = g.Op(op, result, arg)
		}
		return result
	case len(args) != op.Arity():
		wanted := [...]string{1: "one argument", "two arguments", "three arguments"}[op.Arity()]
		return scope.Fail(e, fmt.Sprintf("%s takes %s, not %d", e.Text, wanted, len(args)))
	}
	return g.Op(op, args...)
}
