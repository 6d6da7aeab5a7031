package formula

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Node is a term in a Graph. Equal terms are the same Node, and a term's operands come before it.
type Node int32

// Every graph starts with these constants.
const (
	Zero Node = iota
	One
)

// Uses says what a term depends on. A constant uses nothing.
type Uses uint16

const (
	UsesScalar     Uses = 1 << iota // a value of each run that all lanes share, such as the time
	UsesIndex                       // the place on a ring
	UsesParams                      // any param
	UsesFreeParams                  // one about whose value the graph assumes nothing
	UsesLaneParams                  // a free one that has a value for each lane
	usesSource                      // source 0; the higher bits are the further sources

	UsesRows = ^(usesSource - 1) // any source
)

// Fixed reports whether such a term keeps its value from run to run, until the params change.
func (u Uses) Fixed() bool { return u&(UsesScalar|UsesRows) == 0 }

// VariesByLane reports whether such a term can have another value in each lane.
func (u Uses) VariesByLane() bool { return u&(UsesRows|UsesLaneParams) != 0 }

// constant reports whether such a term is a number, or a table of numbers.
func (u Uses) constant() bool { return u&^UsesIndex == 0 }

// Sources is the number of matrices that a program reads.
const Sources = 5

type nodeKind uint8

const (
	constantNode nodeKind = iota
	tableNode             // a constant for each place on a ring
	paramNode
	scalarNode
	rowNode  // one row of a source
	ringNode // a row of a source for each place on a ring
	opNode
	callNode // a function written in Go
)

type node struct {
	kind       nodeKind
	op         vec.Op
	source     uint8
	continuous bool // a call of a table
	uses       Uses
	args       [3]Node
	bits       uint64 // a constant's value, or the index of a param, scalar, row, table or call
}

func (n *node) isLeaf() bool { return n.kind < opNode }

func (n *node) is(op vec.Op) bool { return n.kind == opNode && n.op == op }

// A Graph holds terms, with constants folded and common terms shared. Whatever returns a term or a program may
// add to it, so goroutines that share a graph do such work on a Clone.
type Graph struct {
	nodes     []node
	known     map[node]Node
	tables    [][]float64
	byHash    map[uint64][]int // the tables that have each hash
	calls     []call[Node]
	callIndex map[callKey]int
	gradients map[Node][]Partial
	specialisation
}

// NewGraph is an empty graph.
func NewGraph() *Graph {
	g := &Graph{known: map[node]Node{}, callIndex: map[callKey]int{}}
	g.Constant(0)
	g.Constant(1)
	return g
}

// Clone is a copy of a sealed graph, which can grow while others read the original.
func (g *Graph) Clone() *Graph {
	clone := &Graph{
		nodes:          slices.Clone(g.nodes),
		known:          maps.Clone(g.known),
		tables:         slices.Clone(g.tables),
		byHash:         maps.Clone(g.byHash),
		calls:          slices.Clone(g.calls),
		callIndex:      maps.Clone(g.callIndex),
		specialisation: g.specialisation,
	}
	clone.fractional = maps.Clone(g.fractional)
	return clone
}

func (g *Graph) intern(n node) Node {
	id, ok := g.known[n]
	if !ok {
		id = Node(len(g.nodes))
		g.nodes = append(g.nodes, n)
		g.known[n] = id
	}
	return id
}

// operands are the terms that n is computed from.
func (g *Graph) operands(n Node) []Node {
	switch term := &g.nodes[n]; term.kind {
	case opNode:
		return term.args[:term.op.Arity()]
	case callNode:
		return g.calls[term.bits].args
	}
	return nil
}

// Constant is a number.
func (g *Graph) Constant(value float64) Node {
	if value == 0 {
		value = 0 // −0 too
	}
	return g.intern(node{kind: constantNode, bits: math.Float64bits(value)})
}

// Scalar is element index of the scalars that a program is run with.
func (g *Graph) Scalar(index int) Node {
	return g.intern(node{kind: scalarNode, uses: UsesScalar, bits: uint64(index)})
}

// Row is one row of a source.
func (g *Graph) Row(source, row int) Node {
	return g.intern(node{kind: rowNode, uses: usesSource << source, source: uint8(source), bits: uint64(row)})
}

// Table is a constant for each place on a ring. Tables that meet in a term have the same length.
func (g *Graph) Table(values []float64) Node {
	if allEqual(values) {
		return g.Constant(values[0])
	}
	return g.intern(node{kind: tableNode, uses: UsesIndex, bits: g.internTable(values)})
}

// Ring is row rows[i] of a source at each place i on a ring.
func (g *Graph) Ring(source int, rows []float64) Node {
	if allEqual(rows) {
		return g.Row(source, int(rows[0]))
	}
	uses := UsesIndex | usesSource<<source
	return g.intern(node{kind: ringNode, uses: uses, source: uint8(source), bits: g.internTable(rows)})
}

// allEqual takes NaNs to be equal.
func allEqual(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return cmp.Compare(v, values[0]) != 0 })
}

func (g *Graph) internTable(values []float64) uint64 {
	var hash uint64
	for _, v := range values {
		hash = (hash<<7 | hash>>57 ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
	}
	for _, index := range g.byHash[hash] {
		if slices.Equal(g.tables[index], values) {
			return uint64(index)
		}
	}

	if g.byHash == nil {
		g.byHash = map[uint64][]int{}
	}
	g.byHash[hash] = append(slices.Clip(g.byHash[hash]), len(g.tables)) // clones share the list
	g.tables = append(g.tables, values)
	return uint64(len(g.tables) - 1)
}

// Uses says what n depends on.
func (g *Graph) Uses(n Node) Uses { return g.nodes[n].uses }

// Value is n's value, if it is a constant. A term of params is one only after Pin.
func (g *Graph) Value(n Node) (float64, bool) {
	return math.Float64frombits(g.nodes[n].bits), g.nodes[n].kind == constantNode
}

// Values is n at each place on a ring, or its one value, if it is a table or a constant; else nil.
func (g *Graph) Values(n Node) []float64 {
	if value, ok := g.Value(n); ok {
		return []float64{value}
	}
	if g.nodes[n].kind == tableNode {
		return g.tables[g.nodes[n].bits]
	}
	return nil
}

// Op is an operation on one to three terms.
func (g *Graph) Op(op vec.Op, operands ...Node) Node {
	if op == vec.Pow && !g.Uses(operands[0]).Fixed() {
		operands = []Node{operands[0], g.specialiseExponent(operands[1])}
	}
	n := node{kind: opNode, op: op}
	for i := range n.args {
		n.args[i] = operands[min(i, len(operands)-1)]
		n.uses |= g.Uses(n.args[i])
	}
	if (op == vec.Add || op == vec.Mul) && n.args[0] > n.args[1] {
		n.args = [3]Node{n.args[1], n.args[0], n.args[0]}
	}

	if g.computable(n.uses) {
		a, b, c := g.current(n.args[0]), g.current(n.args[1]), g.current(n.args[2])
		values := make([]float64, max(len(a), len(b), len(c)))
		vec.Apply(op, values, a, b, c)
		return g.fold(n, values)
	}
	if simpler, ok := g.simplify(op, n.args[0], n.args[1], n.args[2]); ok {
		return simpler
	}
	if n.uses&UsesRows != 0 && (op == vec.Mul || op == vec.Select) {
		g.recordZeros(n.args[0])
		g.recordZeros(n.args[1])
	}
	return g.intern(n)
}

// simplify drops neutral operands, and terms that a zero factor or a known test switches off. Sums
// and products come with Zero or One first.
func (g *Graph) simplify(op vec.Op, a, b, c Node) (Node, bool) {
	switch {
	case op == vec.Add && a == Zero, op == vec.Mul && a == One:
		return b, true
	case op == vec.Sub && b == Zero, op == vec.Div && b == One, op == vec.Pow && b == One:
		return a, true
	case op == vec.Mul && a == Zero, op == vec.Div && a == Zero && b != Zero:
		return Zero, true
	case op == vec.Pow && b == Zero:
		return One, true
	case op == vec.Select && a == Zero:
		return c, true
	case op == vec.Select && (a == One || b == Zero && c == Zero):
		return b, true
	case op == vec.MulAdd || op == vec.MulSub:
		return g.simplifyFused(op, a, b, c)
	}
	return 0, false
}

// simplifyFused does the same for c ± a·b.
func (g *Graph) simplifyFused(op vec.Op, a, b, c Node) (Node, bool) {
	switch {
	case min(a, b) == Zero:
		return c, true
	case op == vec.MulAdd && c == Zero:
		return g.Mul(a, b), true
	case op == vec.MulAdd && min(a, b) == One:
		return g.Add(c, max(a, b)), true
	case min(a, b) == One:
		return g.Sub(c, max(a, b)), true
	}
	return 0, false
}

// Add is a + b.
func (g *Graph) Add(a, b Node) Node { return g.Op(vec.Add, a, b) }

// Sub is a − b.
func (g *Graph) Sub(a, b Node) Node { return g.Op(vec.Sub, a, b) }

// Mul is a·b.
func (g *Graph) Mul(a, b Node) Node { return g.Op(vec.Mul, a, b) }

// Div is a/b.
func (g *Graph) Div(a, b Node) Node { return g.Op(vec.Div, a, b) }

// Neg is −a.
func (g *Graph) Neg(a Node) Node { return g.Mul(g.Constant(-1), a) }

// withOperands is the operation or call n, on other operands.
func (g *Graph) withOperands(n Node, operands []Node) Node {
	term := g.nodes[n]
	switch {
	case slices.Equal(operands, g.operands(n)):
		return n
	case term.kind == callNode:
		return g.apply(g.calls[term.bits].Function, operands)
	}
	return g.Op(term.op, operands...)
}
