package formula

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A specialisation is what a graph has taken from the values of its params.
//
// A param is an input of the programs, yet some values change the code: a 0 drops a term, and a ring has a size. So
// a graph is built at the params' current values, and whatever is asked about those is recorded with its answer.
// Other values that give the same answers would have built the same graph, and can therefore run its programs.
type specialisation struct {
	sealed      bool
	values      map[Node][]float64 // of each term of params that are not free, until the graph is sealed
	folded      map[Node]Node      // what stands for each such term: itself, or a constant
	zeros       map[Node][]bool    // the places where such a term, as a factor or a test, is 0
	fractional  map[Node]bool      // exponents that are not whole
	assumptions []assumption
}

// A Test is a question about a term's value, or its values on a ring.
type Test func(values []float64) bool

type assumption struct {
	term   Node
	test   Test
	answer bool
}

// Param is element index of the params, which now has the given value.
func (g *Graph) Param(index int, value float64) Node {
	return g.fold(node{kind: paramNode, uses: UsesParams, bits: uint64(index)}, []float64{value})
}

// FreeParam is element index of the params, which may take any value.
func (g *Graph) FreeParam(index int) Node {
	return g.intern(node{kind: paramNode, uses: UsesParams | UsesFreeParams, bits: uint64(index)})
}

// LaneParam is a free param that may take another value in each lane.
func (g *Graph) LaneParam(index int) Node {
	return g.intern(node{kind: paramNode, uses: UsesParams | UsesFreeParams | UsesLaneParams, bits: uint64(index)})
}

// computable reports whether the value of such a term is at hand.
func (g *Graph) computable(uses Uses) bool {
	return uses.constant() || !g.sealed && uses&^(UsesIndex|UsesParams) == 0
}

// current is the value of a computable term.
func (g *Graph) current(n Node) []float64 {
	if g.Uses(n).constant() {
		return g.Values(n)
	}
	return g.values[n]
}

// fold is the term for a computable node that has the given values.
func (g *Graph) fold(n node, values []float64) Node {
	if n.uses.constant() {
		return g.Table(values)
	}
	id := g.intern(n)
	if folded, ok := g.folded[id]; ok {
		return folded
	}

	if g.folded == nil {
		g.values = map[Node][]float64{}
		g.folded = map[Node]Node{}
	}
	g.values[id] = values
	g.folded[id] = id
	if g.Holds(id, changesCode) {
		g.folded[id] = g.Pin(id)
	}
	return g.folded[id]
}

// changesCode picks the values that are always pinned: 0 and 1, which simplify terms, and those that are not finite.
func changesCode(values []float64) bool {
	neutral := (values[0] == 0 || values[0] == 1) && allEqual(values)
	return neutral || !vec.Finite(values)
}

// Holds reports whether n is known to pass a test. That takes a constant, or a term of params that are not free.
func (g *Graph) Holds(n Node, test Test) bool {
	if !g.computable(g.Uses(n)) {
		return false
	}
	answer := test(g.current(n))
	if !g.Uses(n).constant() {
		g.assumptions = append(g.assumptions, assumption{n, test, answer})
	}
	return answer
}

// Pin turns a term of params that are not free into a constant or a table. It leaves any other term as it is.
func (g *Graph) Pin(n Node) Node {
	if !g.computable(g.Uses(n)) || g.Uses(n).constant() {
		return n
	}
	pinned := g.values[n]
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	g.Holds(n, func(values []float64) bool { return slices.EqualFunc(values, pinned, sameBits) })
	return g.Table(pinned)
}

// specialiseExponent pins an exponent that has faster code of its own.
func (g *Graph) specialiseExponent(n Node) Node {
	if g.sealed || g.Uses(n) != UsesParams {
		return n
	}
	if g.Holds(n, func(values []float64) bool { return isWhole(values) || isSmallPower(values[0]) }) {
		return g.Pin(n)
	}
	if g.fractional == nil {
		g.fractional = map[Node]bool{}
	}
	g.fractional[n] = true
	return n
}

func isWhole(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v != math.Floor(v) })
}

// recordZeros notes where a table of params is 0, for zeroAt.
func (g *Graph) recordZeros(n Node) {
	if g.sealed || g.Uses(n) != UsesParams|UsesIndex || g.zeros[n] != nil {
		return
	}
	zeros := make([]bool, len(g.values[n]))
	for place, value := range g.values[n] {
		zeros[place] = value == 0
	}
	g.Holds(n, func(values []float64) bool {
		return slices.EqualFunc(values, zeros, func(value float64, zero bool) bool { return (value == 0) == zero })
	})
	if g.zeros == nil {
		g.zeros = map[Node][]bool{}
	}
	g.zeros[n] = zeros
}

// zeroAt reports whether a factor or a test is 0 at a place on the ring, if that is known.
func (g *Graph) zeroAt(n Node, place int) (zero, known bool) {
	if values := g.Values(n); values != nil {
		return values[min(place, len(values)-1)] == 0, true
	}
	if zeros := g.zeros[n]; zeros != nil {
		return zeros[place], true
	}
	return false, g.neverZero(n)
}

// neverZero reports whether n is a single value of params, which would have been folded if it were 0.
func (g *Graph) neverZero(n Node) bool { return g.Uses(n) == UsesParams && g.folded[n] == n }

// Same reports whether two terms are alike but for params that have equal values.
func (g *Graph) Same(a, b Node) bool {
	answers := map[[2]Node]bool{}
	var same func(a, b Node) bool
	same = func(a, b Node) bool {
		first, second := g.nodes[a], g.nodes[b]
		switch {
		case a == b:
			return true
		case g.computable(first.uses | second.uses):
			return g.Sub(a, b) == Zero
		case first.kind != opNode || !second.is(first.op):
			return false
		}

		answer, ok := answers[[2]Node{a, b}]
		if !ok {
			commutes := first.op == vec.Add || first.op == vec.Mul
			answer = slices.EqualFunc(g.operands(a), g.operands(b), same) ||
				commutes && same(first.args[0], second.args[1]) && same(first.args[1], second.args[0])
			answers[[2]Node{a, b}] = answer
		}
		return answer
	}
	return same(a, b)
}

// Assumptions are the answers that a graph took from the values of its params.
type Assumptions struct {
	code paramCode
	list []assumption
}

// Seal ends the use of the params' values: terms that are made later hold for any that meet the assumptions.
func (g *Graph) Seal() *Assumptions {
	a := &Assumptions{list: g.assumptions}
	terms := make([]Node, len(a.list))
	for i, assumed := range a.list {
		terms[i] = assumed.term
	}
	a.code = g.compileParams(terms)

	g.sealed = true
	g.values = nil
	g.assumptions = nil
	return a
}

// A Checker tests params against assumptions. It holds scratch, so one goroutine uses it.
type Checker struct {
	*Assumptions
	terms paramTerms
}

// NewChecker makes the scratch for a.
func (a *Assumptions) NewChecker() *Checker { return &Checker{a, a.code.newTerms()} }

// Met reports whether the params would have built the same graph.
func (c *Checker) Met(values []float64) bool {
	c.code.evaluate(&c.terms, values, &noParams.lanes)
	for _, assumed := range c.list {
		if assumed.test(c.terms.values[c.code.position[assumed.term]].Data) != assumed.answer {
			return false
		}
	}
	return true
}
