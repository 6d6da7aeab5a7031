package formula

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Circle rewrites terms so that they see each angle in [−π, π), whichever turn its row is in. It wraps an angle
// only where a whole turn could matter, so sin(a) stays as it is, and so does a + b as the formula of an angle.
type Circle struct {
	g       *Graph
	isAngle func(source, row int) bool
	exact   map[Node]Node
	loose   map[Node]Node
}

// Circle takes the rows for which isAngle is true to be angles.
func (g *Graph) Circle(isAngle func(source, row int) bool) *Circle {
	return &Circle{g, isAngle, map[Node]Node{}, map[Node]Node{}}
}

// Exact is a term that has the value of n at the wrapped angles.
func (c *Circle) Exact(n Node) Node { return c.remember(c.exact, n, c.rewriteExact) }

// UpToTurns is a term that differs from Exact by whole turns, and has no jump that only such turns would cause.
func (c *Circle) UpToTurns(n Node) Node { return c.remember(c.loose, n, c.rewriteUpToTurns) }

func (c *Circle) remember(known map[Node]Node, n Node, rewrite func(Node) Node) Node {
	if !c.g.readsRows(n) {
		return n
	}
	result, ok := known[n]
	if !ok {
		result = rewrite(n)
		known[n] = result
	}
	return result
}

func (c *Circle) rewriteExact(n Node) Node {
	g, term := c.g, c.g.nodes[n]
	if term.isLeaf() {
		if c.isAngle(g.Locate(n, 0)) {
			return g.wrap(n)
		}
		return n
	}

	operands := append([]Node(nil), g.operands(n)...)
	periodic := term.is(vec.Sin) || term.is(vec.Cos) || term.is(vec.Tan) || c.isModTurn(n)
	for i, operand := range operands {
		if i == 0 && periodic {
			operands[i] = c.UpToTurns(operand)
		} else {
			operands[i] = c.Exact(operand)
		}
	}
	return g.withOperands(n, operands)
}

func (c *Circle) rewriteUpToTurns(n Node) Node {
	g, term := c.g, c.g.nodes[n]
	a, b := term.args[0], term.args[1]
	switch {
	case term.isLeaf():
		return n
	case term.is(vec.Add), term.is(vec.Sub):
		return g.withOperands(n, []Node{c.summand(a), c.summand(b)})
	case term.is(vec.Mul) && (g.Holds(a, isWhole) || g.Holds(b, isWhole)):
		return g.withOperands(n, []Node{c.UpToTurns(a), c.UpToTurns(b)})
	case c.isModTurn(n):
		return c.UpToTurns(a)
	case term.is(vec.Atan2) && c.areSineAndCosine(a, b):
		return c.UpToTurns(g.nodes[a].args[0])
	case term.is(vec.Select):
		taken, otherwise := c.UpToTurns(b), c.UpToTurns(term.args[2])
		if taken == otherwise && b != term.args[2] { // as in if(a > pi, a - 2*pi, a)
			return taken
		}
		return g.withOperands(n, []Node{c.Exact(a), taken, otherwise})
	}
	return c.Exact(n)
}

// summand is UpToTurns, but drops 2π and 2π·floor( ).
func (c *Circle) summand(n Node) Node {
	g, term := c.g, c.g.nodes[n]
	countsTurns := func(turn, count Node) bool { return g.nodes[count].is(vec.Floor) && g.Holds(turn, isTurn) }
	a, b := term.args[0], term.args[1]
	if g.Holds(n, isTurn) || term.is(vec.Mul) && (countsTurns(a, b) || countsTurns(b, a)) {
		return Zero
	}
	return c.UpToTurns(n)
}

func (c *Circle) isModTurn(n Node) bool {
	term := c.g.nodes[n]
	return term.is(vec.Mod) && c.g.Holds(term.args[1], isTurn)
}

func (c *Circle) areSineAndCosine(a, b Node) bool {
	sine, cosine := &c.g.nodes[a], &c.g.nodes[b]
	return sine.is(vec.Sin) && cosine.is(vec.Cos) && sine.args[0] == cosine.args[0]
}

func isTurn(values []float64) bool { return math.Abs(values[0]) == 2*math.Pi && allEqual(values) }

// wrap is a − 2π·floor(a/2π + ½), which is a itself within [−π, π), and has the slope 1.
func (g *Graph) wrap(a Node) Node {
	turn := g.Constant(2 * math.Pi)
	turns := g.Op(vec.Floor, g.Add(g.Div(a, turn), g.Constant(0.5)))
	return g.Sub(a, g.Mul(turn, turns))
}
