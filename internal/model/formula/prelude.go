package formula

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A prelude is a part of a program that runs before its passes, and leaves its results in rows of a scratch matrix.
// The rest of the program reads that as a source that it has no other use for. There are three reasons for one:
//
//   - A sum Σ F[i, j]·x[j] is a product of matrices, which has a far faster kernel; see product.go.
//   - A term that all places of a ring share is computed once, and not at each.
//   - The terms before and after a table's look-up become machine code, though that itself does not.
type prelude struct {
	terms   *Program // sets some rows of the scratch
	product *product // may be nil
	lookups []rowCall
}

// A rowCall applies a function to rows of the scratch.
type rowCall struct {
	*Function
	result, x, y int
}

// A planner takes the preludes out of some outputs.
type planner struct {
	*Graph
	outputs  []Output
	source   int // of the scratch, or −1 if none is spare
	rows     int
	preludes []prelude
}

func (g *Graph) newPlanner(outputs []Output) *planner {
	p := &planner{Graph: g, outputs: slices.Clone(outputs), source: -1}
	for source := range Sources {
		if p.uses()&(usesSource<<source) == 0 {
			p.source = source
		}
	}
	return p
}

func (p *planner) uses() (uses Uses) {
	for _, output := range p.outputs {
		uses |= p.Uses(output.Node)
	}
	return uses
}

func (p *planner) setRoots(nodes []Node) {
	for i, n := range nodes {
		p.outputs[i].Node = n
	}
}

// replace puts other terms in place of some, in all the outputs.
func (p *planner) replace(others map[Node]Node) {
	p.setRoots(p.rewrite(roots(p.outputs), func(old Node, operands []Node) Node {
		if other, ok := others[old]; ok {
			return other
		}
		return p.withOperands(old, operands)
	}))
}

// store gives each term the next row of the scratch.
func (p *planner) store(terms []Node) (outputs []Output) {
	for _, term := range terms {
		outputs = append(outputs, Output{term, p.rows, 1})
		p.rows++
	}
	return outputs
}

// isSmall reports whether the rings are few and short enough to be written out, and so become machine code.
func (p *planner) isSmall() bool {
	const mostPlaces, mostTerms = 20, 4096
	terms := 0
	for _, output := range p.outputs {
		if output.Count > 1 {
			terms += output.Count * len(p.varying(output.Node))
		}
		if output.Count > mostPlaces || terms > mostTerms {
			return false
		}
	}
	return true
}

func (p *planner) writeOutRings() {
	var outputs []Output
	for _, output := range p.outputs {
		if output.Count == 1 {
			outputs = append(outputs, output)
			continue
		}
		for place := range output.Count {
			outputs = append(outputs, Output{p.AtPlace(output.Node, place), output.Row + place, 1})
		}
	}
	p.outputs = outputs
}

// border lists the terms among those that are early which a later term, or an output, reads.
func (p *planner) border(terms []Node, isEarly func(Node) bool, outputs []Node) (border []Node) {
	read := slices.Clone(outputs)
	for _, id := range terms {
		if !isEarly(id) && !p.Uses(id).Fixed() {
			read = append(read, p.operands(id)...)
		}
	}
	slices.Sort(read)
	return slices.DeleteFunc(slices.Compact(read), func(n Node) bool {
		return !isEarly(n) || !p.readsRows(n) || p.nodes[n].isLeaf()
	})
}

// takeShared takes out what depends on the rows but not on the place, as a mean over the ring does.
func (p *planner) takeShared() {
	const leastTerms = 8
	var onRings []Node
	for _, output := range p.outputs {
		if output.Count > 1 {
			onRings = append(onRings, output.Node)
		}
	}
	shared := p.border(p.varying(onRings...), func(n Node) bool { return p.Uses(n)&UsesIndex == 0 }, onRings)
	if len(p.varying(shared...)) < leastTerms {
		return
	}
	stored, others := p.store(shared), map[Node]Node{}
	for _, output := range stored {
		others[output.Node] = p.Row(p.source, output.Row)
	}
	p.preludes = append(p.preludes, prelude{terms: p.compileAsIs(stored)})
	p.replace(others)
}

func (p *planner) isLookup(n Node) bool {
	return p.nodes[n].kind == callNode && p.nodes[n].continuous && p.readsRows(n)
}

// takeLookups takes out those whose arguments have none in them, and reports whether there were any.
func (p *planner) takeLookups() bool {
	terms := p.varying(roots(p.outputs)...)
	var first, arguments []Node
	hasLookup := map[Node]bool{}
	for _, id := range terms {
		within := slices.ContainsFunc(p.operands(id), func(operand Node) bool { return hasLookup[operand] })
		hasLookup[id] = within || p.isLookup(id)
		if p.isLookup(id) && !within {
			first = append(first, id)
			arguments = append(arguments, p.operands(id)...)
		}
	}
	if first == nil {
		return false
	}

	early := p.varying(arguments...)
	isEarly := func(n Node) bool { _, found := slices.BinarySearch(early, n); return found }
	kept := append(p.border(terms, isEarly, roots(p.outputs)), arguments...)
	slices.Sort(kept)
	stored, rows, others := p.store(slices.Compact(kept)), map[Node]int{}, map[Node]Node{}
	for _, output := range stored {
		rows[output.Node] = output.Row
		if p.readsRows(output.Node) && !p.nodes[output.Node].isLeaf() {
			others[output.Node] = p.Row(p.source, output.Row)
		}
	}

	next := prelude{terms: p.compileAsIs(stored)}
	for _, output := range p.store(first) {
		c := p.calls[p.nodes[output.Node].bits]
		next.lookups = append(next.lookups, rowCall{c.Function, output.Row, rows[c.args[0]], rows[c.args[c.Arity-1]]})
		others[output.Node] = p.Row(p.source, output.Row)
	}
	p.preludes = append(p.preludes, next)
	p.replace(others)
	return true
}

// A boundPrelude is a prelude in one machine.
type boundPrelude struct {
	*prelude
	machine    *Machine
	multiplier *multiplier
}

func (p *prelude) bind(params *Params) boundPrelude {
	bound := boundPrelude{prelude: p, machine: p.terms.NewMachine(params)}
	if p.product != nil {
		bound.multiplier = p.product.newMultiplier(params)
	}
	return bound
}

// runPreludes fills the scratch, and returns the inputs with that among them.
func (m *Machine) runPreludes(lanes int, scalars []float64, inputs *Inputs) *Inputs {
	scratch := m.scratch.Resize(m.scratchRows, lanes)
	for source, matrix := range inputs {
		if matrix != nil { // a copy of the header, so that the caller's need not escape
			m.headers[source] = *matrix
			m.inputs[source] = &m.headers[source]
		}
	}
	m.inputs[m.scratchSource] = scratch

	for i := range m.bound {
		p := &m.bound[i]
		p.machine.Run(scratch, scalars, &m.inputs)
		if p.multiplier != nil {
			p.multiplier.run(scratch, scalars)
		}
		for _, c := range p.lookups {
			c.overRows(scratch.Row(c.result), scratch.Row(c.x), scratch.Row(c.y))
		}
	}
	return &m.inputs
}

// preludeScratch is what a machine needs for its program's preludes.
type preludeScratch struct {
	bound   []boundPrelude
	scratch linalg.Matrix
	headers [Sources]linalg.Matrix
	inputs  Inputs
}
