package formula

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// Surroundings say where a term is likely to be evaluated.
type Surroundings struct {
	Params  *Params
	Scalars func(rng *rand.Rand) []float64
	Row     func(source, row int) Whereabouts
	Place   int  // on the ring
	IsAngle bool // the term itself
}

// Whereabouts are those of one row.
type Whereabouts struct {
	Centre, SD         float64
	IsAngle, KeepsSign bool
	IsDriver           bool // it serves as an input, so a test of it alone is no jump
}

// A probe evaluates one term at one point at a time, and shows the value of every part.
type probe struct {
	Surroundings
	g       *Graph
	terms   []Node // operands first, so the term itself is last
	index   map[Node]int
	values  []float64
	rows    map[Node]Whereabouts
	turning []bool // whether a whole turn in a part is only an angle's wrap
	args    []float64
}

func (g *Graph) newProbe(n Node, around Surroundings) *probe {
	p := &probe{Surroundings: around, g: g, terms: g.reachable(n), index: map[Node]int{}, rows: map[Node]Whereabouts{}}
	p.values, p.turning = make([]float64, len(p.terms)), make([]bool, len(p.terms))
	for i, id := range p.terms {
		p.index[id] = i
		if g.nodes[id].isLeaf() && g.readsRows(id) {
			p.rows[id] = around.Row(g.Locate(id, around.Place))
		}
		turns := func(operand Node) bool { return p.turning[p.index[operand]] }
		p.turning[i] = around.IsAngle || p.rows[id].IsAngle || slices.ContainsFunc(g.operands(id), turns)
	}
	return p
}

func (p *probe) value(n Node) float64 { return p.values[p.index[n]] }

// scatter moves to a random point, at up to some times the rows' spread.
func (p *probe) scatter(rng *rand.Rand, times float64) {
	scalars := p.Scalars(rng)
	for i, id := range p.terms {
		switch term := &p.g.nodes[id]; term.kind {
		case constantNode, tableNode:
			values := p.g.Values(id)
			p.values[i] = values[min(p.Place, len(values)-1)]
		case paramNode:
			p.values[i] = p.Params.values[term.bits]
		case scalarNode:
			p.values[i] = scalars[term.bits]
		case rowNode, ringNode:
			row := p.rows[id]
			p.values[i] = row.Centre + times*max(row.SD, 0.1*row.unit())*rng.NormFloat64()
			if row.KeepsSign {
				p.values[i] = math.Copysign(p.values[i], row.Centre)
			}
		}
	}
}

// unit is the size of a row's values, if that is small.
func (w Whereabouts) unit() float64 {
	if size := max(math.Abs(w.Centre), w.SD); size > 0 {
		return min(size, 1)
	}
	return 1
}

// at is the term's value with a leaf moved. Parts that lie whole turns from those of a nearby point, unless that is
// nil, are taken back there.
func (p *probe) at(leaf Node, x float64, nearby []float64) float64 {
	p.values[p.index[leaf]] = x
	for i, id := range p.terms {
		term := &p.g.nodes[id]
		if term.isLeaf() {
			continue
		}
		if term.kind == callNode {
			p.values[i] = p.call(p.g.calls[term.bits])
		} else {
			p.values[i] = vec.Scalar(term.op, p.value(term.args[0]), p.value(term.args[1]), p.value(term.args[2]))
		}
		if nearby != nil && p.turning[i] && areTurnsApart(p.values[i], nearby[i]) {
			p.values[i] = nearby[i]
		}
	}
	return p.values[len(p.values)-1]
}

func (p *probe) call(c call[Node]) float64 {
	p.args = p.args[:0]
	for _, arg := range c.args {
		p.args = append(p.args, p.value(arg))
	}
	return c.Evaluate(p.args)
}

func areTurnsApart(a, b float64) bool {
	return math.Abs(a-b) > math.Pi && math.Abs(math.Remainder(a-b, 2*math.Pi)) < 0.01
}
