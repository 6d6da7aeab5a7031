package formula

import (
	"cmp"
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
type Uses uint8

const (
	UsesScalar Uses = 1 << iota // a value shared by all lanes, such as the time
	UsesIndex                   // the place on a ring
	usesSource                  // source 0; the higher bits are the further sources

	UsesLanes = ^(usesSource - 1) // any source
)

// Sources is the number of matrices that a program reads.
const Sources = 3

type nodeKind uint8

const (
	constantNode nodeKind = iota
	tableNode             // a constant for each place on a ring
	scalarNode
	rowNode  // one row of a source
	ringNode // a row of a source for each place on a ring
	opNode
	callNode // a function written in Go
)

type node struct {
	kind   nodeKind
	op     vec.Op
	uses   Uses
	source uint8
	args   [3]Node
	bits   uint64 // a constant's value, or the index of a scalar, row, table or call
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

// A Graph holds terms, with constants folded and common terms shared.
type Graph struct {
	nodes     []node
	known     map[node]Node
	tables    [][]float64
	byDigest  map[uint64][]int
	calls     []call[Node]
	gradients map[Node][]Partial
}

// NewGraph is an empty graph.
func NewGraph() *Graph {
	g := &Graph{known: map[node]Node{}}
	g.Constant(0)
	g.Constant(1)
	return g
}

func (g *Graph) intern(n node) Node {
	id, ok := g.known[n]
	if !ok {
		id = Node(len(g.nodes))
		g.nodes, g.known[n] = append(g.nodes, n), id
	}
	return id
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
	if !slices.ContainsFunc(values, func(v float64) bool { return cmp.Compare(v, values[0]) != 0 }) { // to which NaNs are equal
		return g.Constant(values[0])
	}
	return g.intern(node{kind: tableNode, uses: UsesIndex, bits: g.internTable(values)})
}

// Ring is row rows[i] of a source at each place i on a ring.
func (g *Graph) Ring(source int, rows []float64) Node {
	if !slices.ContainsFunc(rows, func(v float64) bool { return v != rows[0] }) {
		return g.Row(source, int(rows[0]))
	}
	return g.intern(node{kind: ringNode, uses: UsesIndex | usesSource<<source, source: uint8(source), bits: g.internTable(rows)})
}

func (g *Graph) internTable(values []float64) uint64 {
	var digest uint64
	for _, v := range values {
		digest = (digest<<7 | digest>>57 ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
	}
	for _, index := range g.byDigest[digest] {
		if slices.Equal(g.tables[index], values) {
			return uint64(index)
		}
	}
	if g.byDigest == nil {
		g.byDigest = map[uint64][]int{}
	}
	g.byDigest[digest] = append(g.byDigest[digest], len(g.tables))
	g.tables = append(g.tables, values)
	return uint64(len(g.tables) - 1)
}

// Uses says what n depends on.
func (g *Graph) Uses(n Node) Uses { return g.nodes[n].uses }

// Value is n's value, if it is a constant.
func (g *Graph) Value(n Node) (float64, bool) {
	return math.Float64frombits(g.nodes[n].bits), g.nodes[n].kind == constantNode
}

// Values is n at each place on a ring, or its one value, if it is known before the run; else nil.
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
	n := node{kind: opNode, op: op}
	for i := range n.args {
		n.args[i] = operands[min(i, len(operands)-1)]
		n.uses |= g.Uses(n.args[i])
	}
	if n.uses&^UsesIndex == 0 {
		a, b, c := g.Values(n.args[0]), g.Values(n.args[1]), g.Values(n.args[2])
		values := make([]float64, max(len(a), len(b), len(c)))
		vec.Apply(op, values, a, b, c)
		return g.Table(values)
	}
	if (op == vec.Add || op == vec.Mul) && n.args[0] > n.args[1] {
		n.args = [3]Node{n.args[1], n.args[0], n.args[0]}
	}
	if simpler, ok := g.simplify(op, n.args[0], n.args[1], n.args[2]); ok {
		return simpler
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

// reachable lists the terms that roots are made of, operands first.
func (g *Graph) reachable(roots ...Node) []Node {
	seen := map[Node]bool{}
	var found []Node
	for pending := slices.Clone(roots); len(pending) > 0; {
		n := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; !seen[n] {
			seen[n], found = true, append(found, n)
			pending = append(pending, g.operands(n)...)
		}
	}
	slices.Sort(found)
	return found
}

// Leaves lists the rows and rings that n reads.
func (g *Graph) Leaves(n Node) []Node {
	return slices.DeleteFunc(g.reachable(n), func(n Node) bool { return g.nodes[n].kind != rowNode && g.nodes[n].kind != ringNode })
}

// LeavesAt lists those that n reads at one place on the ring, where a test or a factor may switch some off.
func (g *Graph) LeavesAt(n Node, place int) (leaves []Node) {
	seen := map[Node]bool{}
	var visit func(id Node)
	known := func(id Node) (zero, ok bool) {
		values := g.Values(id)
		return values != nil && values[min(place, len(values)-1)] == 0, values != nil
	}
	visit = func(id Node) {
		term := &g.nodes[id]
		if seen[id] || term.uses&UsesLanes == 0 {
			return
		} else if seen[id] = true; term.kind < opNode {
			leaves = append(leaves, id)
			return
		}
		firstZero, firstKnown := known(term.args[0])
		secondZero, _ := known(term.args[1])
		for i, operand := range g.operands(id) {
			untaken := term.op == vec.Select && firstKnown && firstZero == (i == 1)
			if !untaken && !(term.op == vec.Mul && (firstZero || secondZero)) {
				visit(operand)
			}
		}
	}
	visit(n)
	return leaves
}

// Locate gives the source and the row that a leaf reads at a place on the ring.
func (g *Graph) Locate(leaf Node, place int) (source, row int) {
	n := g.nodes[leaf]
	if n.kind == ringNode {
		return int(n.source), int(g.tables[n.bits][place])
	}
	return int(n.source), int(n.bits)
}

// Affine reports whether n is a constant plus multiples of rows. The factors may depend on scalars.
func (g *Graph) Affine(n Node) bool {
	varies := func(n Node) bool { return g.Uses(n)&UsesLanes != 0 }
	for _, id := range g.reachable(n) {
		term := g.nodes[id]
		if term.kind < opNode || !varies(id) {
			continue
		} else if term.kind == callNode {
			return false
		}
		switch a, b := varies(term.args[0]), varies(term.args[1]); {
		case term.op == vec.Add, term.op == vec.Sub:
		case term.op == vec.Mul && a != b, term.op == vec.Div && !b, term.op == vec.Select && !a:
		default:
			return false
		}
	}
	return true
}

// Contains reports whether part is n or a term within it.
func (g *Graph) Contains(n, part Node) bool {
	return g.Uses(n)&g.Uses(part) == g.Uses(part) && slices.Contains(g.reachable(n), part)
}
