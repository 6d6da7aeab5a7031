package formula

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Partial is a term's derivative with respect to one leaf.
type Partial struct{ Leaf, Derivative Node }

// Gradient lists the derivatives of n that are not zero, in the order of their leaves.
func (g *Graph) Gradient(n Node) []Partial {
	switch {
	case !g.readsRows(n):
		return nil
	case g.nodes[n].isLeaf():
		return []Partial{{n, One}}
	}
	gradient, known := g.gradients[n]
	if !known {
		gradient = g.differentiate(n)
		if g.gradients == nil {
			g.gradients = map[Node][]Partial{}
		}
		g.gradients[n] = gradient
	}
	return gradient
}

// differentiate merges the gradients of n's operands, leaf by leaf, through the chain rule.
func (g *Graph) differentiate(n Node) (gradient []Partial) {
	var inner [][]Partial
	for _, operand := range g.operands(n) {
		inner = append(inner, g.Gradient(operand))
	}
	for slices.ContainsFunc(inner, func(partials []Partial) bool { return len(partials) > 0 }) {
		leaf := Node(len(g.nodes))
		for _, partials := range inner {
			if len(partials) > 0 {
				leaf = min(leaf, partials[0].Leaf)
			}
		}
		d := make([]Node, max(len(inner), 3))
		for i, partials := range inner {
			if len(partials) > 0 && partials[0].Leaf == leaf {
				d[i] = partials[0].Derivative
				inner[i] = partials[1:]
			}
		}

		var derivative Node
		if term := g.nodes[n]; term.kind == callNode {
			derivative = g.chainCall(g.calls[term.bits], d)
		} else {
			derivative = g.chain(n, d[0], d[1], d[2])
		}
		if derivative != Zero {
			gradient = append(gradient, Partial{leaf, derivative})
		}
	}
	return gradient
}

// chain is the derivative of n, given those of its operands.
func (g *Graph) chain(n, da, db, dc Node) Node {
	term := g.nodes[n]
	a, b := term.args[0], term.args[1]
	square := func(x Node) Node { return g.Mul(x, x) }
	switch term.op {
	case vec.Add, vec.Sub:
		return g.Op(term.op, da, db)
	case vec.Mul:
		return g.Add(g.Mul(da, b), g.Mul(a, db))
	case vec.Div:
		return g.Div(g.Sub(da, g.Mul(n, db)), b)
	case vec.Pow:
		reduced := g.Sub(b, One)
		if g.fractional[b] {
			g.fractional[reduced] = true
		}
		byBase := g.Mul(b, g.Op(vec.Pow, a, reduced))
		if exponent, ok := g.Value(b); ok && exponent >= 1 {
			return g.Mul(byBase, da)
		}
		return g.Add(g.guarded(byBase, da), g.guarded(g.guarded(g.Op(vec.Log, a), n), db))
	case vec.Sqrt:
		return g.guarded(g.Div(g.Constant(0.5), n), da)
	case vec.Exp:
		return g.Mul(n, da)
	case vec.Log:
		return g.Div(da, a)
	case vec.Sin:
		return g.Mul(g.Op(vec.Cos, a), da)
	case vec.Cos:
		return g.Mul(g.Op(vec.Sin, a), g.Neg(da))
	case vec.Tan:
		return g.Mul(g.Add(One, square(n)), da)
	case vec.Asin:
		return g.guarded(g.Div(One, g.Op(vec.Sqrt, g.Sub(One, square(a)))), da)
	case vec.Acos:
		return g.guarded(g.Div(One, g.Op(vec.Sqrt, g.Sub(One, square(a)))), g.Neg(da))
	case vec.Atan:
		return g.Div(da, g.Add(One, square(a)))
	case vec.Atan2:
		return g.Div(g.Sub(g.Mul(b, da), g.Mul(a, db)), g.Add(square(a), square(b)))
	case vec.Tanh:
		return g.Mul(g.Sub(One, square(n)), da)
	case vec.Abs:
		return g.Op(vec.Select, g.Op(vec.Less, a, Zero), g.Neg(da), da)
	case vec.Min, vec.Max:
		// At a tie the constant side wins, so that max(x, 0)^0.5 has a finite slope at 0.
		if da == Zero {
			a, b = b, a
			da, db = db, da
		}
		if term.op == vec.Max {
			a, b = b, a
		}
		return g.Op(vec.Select, g.Op(vec.Less, a, b), da, db)
	case vec.Mod:
		return g.Sub(da, g.Mul(g.Op(vec.Floor, g.Div(a, b)), db))
	case vec.Select:
		return g.Op(vec.Select, a, db, dc)
	}
	return g.chainSpecial(n, da, db) // floor and the comparisons are flat
}

// guarded is outer·inner, and 0 where inner is 0 even if outer is infinite: sqrt(max(x, 0)) is flat
// for x < 0.
func (g *Graph) guarded(outer, inner Node) Node {
	if g.Uses(inner) == 0 || g.neverZero(inner) {
		return g.Mul(outer, inner)
	}
	return g.Op(vec.Select, inner, g.Mul(outer, inner), Zero)
}
