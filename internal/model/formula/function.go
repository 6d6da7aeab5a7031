package formula

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Function is written in Go, and called from formulas at one point at a time.
type Function struct {
	Arity    int
	Version  string // changes with the code
	Evaluate func(args []float64) float64

	// A table has these too.
	overRows func(dst, x, y []float64)
	slopes   []*Function // along each argument; nil for 0
}

var registered = map[string]*Function{}

// Register lets formulas call f. It must not run beside anything that reads a formula.
func Register(name string, f *Function) error {
	if _, builtIn := elementary[name]; builtIn || registered[name] != nil {
		return fmt.Errorf("there is already a function %q", name)
	}
	e, err := Parse(name + "(0)")
	if err != nil || e.Kind != Call || e.Text != name {
		return fmt.Errorf("%q cannot name a function; use letters, digits and _", name)
	}
	registered[name] = f
	return nil
}

// Versions adds to versions those of the registered functions that e calls, by name.
func (e *Expr) Versions(versions map[string]string) {
	if f := registered[e.Text]; e.Kind == Call && f != nil {
		versions["function "+e.Text] = f.Version
	}
	for _, arg := range e.Args {
		arg.Versions(versions)
	}
}

// A call applies a function to terms or, in a program, to slots.
type call[T Node | int32] struct {
	*Function
	args []T
}

// HasCalls reports whether any term calls a function that is no table.
func (g *Graph) HasCalls() bool {
	return slices.ContainsFunc(g.calls, func(c call[Node]) bool { return c.slopes == nil })
}

// callOp marks the instruction of a call.
const callOp vec.Op = math.MaxUint8

type callKey struct {
	*Function
	args string
}

// apply is f of some terms.
func (g *Graph) apply(f *Function, args []Node) Node {
	n := node{kind: callNode, continuous: f.slopes != nil}
	for _, arg := range args {
		n.uses |= g.Uses(arg)
	}
	if n.uses.constant() {
		return g.Table(g.callNow(f, args))
	}

	key := callKey{f, fmt.Sprint(args)}
	index, known := g.callIndex[key]
	if !known {
		index = len(g.calls)
		g.callIndex[key] = index
		g.calls = append(g.calls, call[Node]{f, slices.Clone(args)})
	}
	n.bits = uint64(index)
	if g.computable(n.uses) {
		return g.fold(n, g.callNow(f, args))
	}
	return g.intern(n)
}

// callNow evaluates f at computable terms.
func (g *Graph) callNow(f *Function, args []Node) []float64 {
	operands := make([][]float64, len(args))
	length := 1
	for i, arg := range args {
		operands[i] = g.current(arg)
		length = max(length, len(operands[i]))
	}
	values := make([]float64, length)
	f.over(values, make([]float64, len(args)), func(i int) []float64 { return operands[i] })
	return values
}

// over evaluates f in each lane. An operand of length 1 stands for that value repeated.
func (f *Function) over(dst, point []float64, operand func(i int) []float64) {
	if f.overRows != nil {
		f.overRows(dst, operand(0), operand(f.Arity-1))
		return
	}
	for lane := range dst {
		for i := range point {
			values := operand(i)
			point[i] = values[min(lane, len(values)-1)]
		}
		dst[lane] = f.Evaluate(point)
	}
}

// chainCall is the derivative of a call, given those of its arguments. Unless it is a table, its own slopes are
// central differences, whose step of ∛ε leaves about ten digits.
func (g *Graph) chainCall(c call[Node], inner []Node) Node {
	sum := Zero
	for i, arg := range c.args {
		if inner[i] == Zero || c.slopes != nil && c.slopes[i] == nil {
			continue
		}
		if c.slopes != nil {
			sum = g.Add(sum, g.guarded(inner[i], g.apply(c.slopes[i], c.args)))
			continue
		}
		step := g.Mul(g.Constant(6e-6), g.Op(vec.Max, g.Op(vec.Abs, arg), g.Constant(1e-2)))
		above, below := slices.Clone(c.args), slices.Clone(c.args)
		above[i], below[i] = g.Add(arg, step), g.Sub(arg, step)
		slope := g.Div(g.Sub(g.apply(c.Function, above), g.apply(c.Function, below)), g.Sub(above[i], below[i]))
		sum = g.Add(sum, g.Mul(slope, inner[i]))
	}
	return sum
}
