package formula

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// lower rewrites roots in the operations that are fastest over arrays. Whatever feeds a jump (floor,
// mod, a comparison) keeps its rounding: 49·(1/49) is below 1.
func (g *Graph) lower(roots []Node) []Node {
	return g.rewrite(g.rewrite(roots, g.cheapen), g.fuse)
}

// A rewriting is what a rule may ask about the terms being rewritten.
type rewriting struct {
	readers map[Node]int
	exact   map[Node]bool
	result  map[Node]Node
}

// rewrite applies rule to each operation. The rule is given the old term and its new operands.
func (g *Graph) rewrite(roots []Node, rule func(r *rewriting, old Node, args [3]Node) Node) []Node {
	terms := g.reachable(roots...)
	r := &rewriting{map[Node]int{}, map[Node]bool{}, map[Node]Node{}}
	for _, root := range roots {
		r.readers[root]++
	}
	for _, id := range slices.Backward(terms) {
		term := &g.nodes[id]
		jumps := slices.Contains([]vec.Op{vec.Floor, vec.Mod, vec.Less, vec.LessEq, vec.Equal}, term.op)
		for _, operand := range g.operands(id) {
			r.readers[operand]++
			r.exact[operand] = r.exact[operand] || r.exact[id] || jumps || term.kind == callNode
		}
	}
	for _, id := range terms {
		r.result[id] = id
		if term := g.nodes[id]; term.kind == opNode {
			r.result[id] = rule(r, id, [3]Node{r.result[term.args[0]], r.result[term.args[1]], r.result[term.args[2]]})
		} else if term.kind == callNode {
			var args []Node
			for _, arg := range g.operands(id) {
				args = append(args, r.result[arg])
			}
			r.result[id] = g.apply(g.calls[term.bits].Function, args)
		}
	}
	results := make([]Node, len(roots))
	for i, root := range roots {
		results[i] = r.result[root]
	}
	return results
}

// cheapen replaces powers, tangents, and division by what all lanes share.
func (g *Graph) cheapen(r *rewriting, old Node, args [3]Node) Node {
	op, a, b := g.nodes[old].op, args[0], args[1]
	fast := g.Uses(old)&UsesLanes != 0 && !r.exact[old]
	exponent, constant := g.Value(b)
	switch {
	case op == vec.Pow && constant && math.Abs(exponent) <= 16 && 2*exponent == math.Round(2*exponent):
		return g.smallPower(a, exponent)
	case op == vec.Pow && fast:
		return g.generalPower(a, b)
	case op == vec.Div && fast && g.Uses(b)&UsesLanes == 0:
		return g.Mul(a, g.Div(One, b))
	case op == vec.Tan:
		return g.Div(g.Op(vec.Sin, a), g.Op(vec.Cos, a))
	}
	return g.Op(op, args[:op.Arity()]...)
}

// smallPower is a power that is a multiple of ½, by squaring.
func (g *Graph) smallPower(base Node, exponent float64) Node {
	if exponent < 0 {
		return g.Div(One, g.smallPower(base, -exponent))
	}
	result := One
	if exponent != math.Floor(exponent) {
		result = g.Op(vec.Sqrt, base)
	}
	for n := int(exponent); n > 0; n /= 2 {
		if n%2 == 1 {
			result = g.Mul(result, base)
		}
		base = g.Mul(base, base)
	}
	return result
}

// generalPower is exp(b·log a). A negative base needs a whole exponent, whose parity gives the sign.
func (g *Graph) generalPower(a, b Node) Node {
	positivePower := func(a Node) Node { return g.Op(vec.Exp, g.Mul(b, g.Op(vec.Log, a))) }
	whole := g.Op(vec.Equal, g.Op(vec.Floor, b), b)
	if whole == Zero {
		return positivePower(a)
	}
	half := g.Mul(g.Constant(0.5), b)
	sign := g.Op(vec.Select, g.Op(vec.Equal, g.Op(vec.Floor, half), half), One, g.Constant(-1))
	sign = g.Op(vec.Select, g.Op(vec.Less, a, Zero), g.Op(vec.Select, whole, sign, g.Constant(math.NaN())), One)
	return g.Op(vec.Select, b, g.Mul(sign, positivePower(g.Op(vec.Abs, a))), One)
}

// fuse joins a product to the sum that reads it.
func (g *Graph) fuse(r *rewriting, old Node, args [3]Node) Node {
	term := g.nodes[old]
	fusable := func(side int) (x, y Node, ok bool) {
		product := g.nodes[args[side]]
		ok = product.kind == opNode && product.op == vec.Mul && product.uses&UsesLanes != 0 && !r.exact[old] &&
			r.readers[term.args[side]] == 1
		return product.args[0], product.args[1], ok
	}
	if term.op == vec.Add || term.op == vec.Sub {
		if x, y, ok := fusable(1); ok && term.op == vec.Sub {
			return g.Op(vec.MulSub, x, y, args[0])
		} else if ok {
			return g.Op(vec.MulAdd, x, y, args[0])
		}
		if x, y, ok := fusable(0); ok && term.op == vec.Add {
			return g.Op(vec.MulAdd, x, y, args[1])
		} else if ok && g.Uses(args[1])&(UsesLanes|UsesIndex) == 0 {
			return g.Op(vec.MulAdd, x, y, g.Neg(args[1]))
		}
	}
	return g.Op(term.op, args[:term.op.Arity()]...)
}
