package formula

import (
	"slices"
	"sync"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// An Output sends a term to Count rows of a program's result, one for each place on its ring.
type Output struct {
	Node       Node
	Row, Count int
}

// A Program is the code that evaluates some terms at many points. It never changes, so goroutines may share it;
// each runs it on a Machine of its own.
//
// Every term has a slot, and is computed as seldom as it can be: a term of params when those change, a term that
// all lanes share once in a run, and the rest for each lane and place.
type Program struct {
	Uses Uses

	constants []float64 // what each slot holds at first
	paramCode paramCode
	params    []port        // the terms of params that have a single value
	scalars   []port        // the scalars that it reads
	shared    []instruction // the terms of scalars that all lanes share
	passes    []pass
	kernels   []func() *kernels     // of each pass, found on first use
	calls     map[int32]call[int32] // by the slot of the result
	arity     int                   // the most of any call

	preludes                   []prelude
	scratchSource, scratchRows int
}

// An instruction reads and writes slots.
type instruction struct {
	op           vec.Op
	dst, a, b, c int32
}

// A port ties a slot to an element of the scalars, to a step of the paramCode, or to rows of the result.
type port struct{ slot, index int }

// An input ties a slot to rows of a source, to a table, or to a term of params that has several values.
type input struct {
	slot, source, row int
	rows              []int32   // on a ring, the row at each place
	runs              []int32   // and how many rows from there on are consecutive
	table             []float64 // a value for each place, or one for all
	paramStep         int       // or −1
}

// A pass computes the outputs that have the same number of rows.
type pass struct {
	count       int
	code        []instruction
	inputs      []input
	outputs     []port
	temporaries []port // the slots that live in buffers, which those that are not needed together share
	buffers     int
	block       int   // elements at a time
	calls       []int // the instructions that call Go
	zeroSlot    int   // of the constant 0, or −1
}

// Compile makes a program for outputs. A graph that has params must be sealed first.
func (g *Graph) Compile(outputs []Output) *Program {
	p := g.newPlanner(outputs)
	uses, small, hasScratch := p.uses(), p.isSmall(), p.source >= 0
	if hasScratch && !small {
		p.takeProducts()
	}
	p.setRoots(g.lower(roots(p.outputs))) // after which no change of plan changes a bit
	if small {
		p.writeOutRings()
	}
	if hasScratch && !small {
		p.takeShared()
	}
	const mostPreludes = 64
	for more := hasScratch && small && len(g.calls) > 0; more && len(p.preludes) < mostPreludes; {
		more = p.takeLookups()
	}

	program := g.compileAsIs(p.outputs)
	program.Uses = uses
	program.preludes, program.scratchSource, program.scratchRows = p.preludes, p.source, p.rows
	return program
}

// compileAsIs makes a program for outputs that have been lowered.
func (g *Graph) compileAsIs(outputs []Output) *Program {
	return g.compileLowered(outputs)
}

func (g *Graph) compileLowered(outputs []Output) *Program {
	c := compiler{graph: g, Program: &Program{}, slots: map[Node]int{}}
	c.assignSlots(g.varying(roots(outputs)...))

	var counts []int
	byCount := map[int][]Output{}
	for _, output := range outputs {
		if byCount[output.Count] == nil {
			counts = append(counts, output.Count)
		}
		byCount[output.Count] = append(byCount[output.Count], output)
	}
	for _, count := range counts {
		next := c.pass(byCount[count])
		c.passes = append(c.passes, next)
		c.kernels = append(c.kernels, sync.OnceValue(next.findKernels))
	}
	return c.Program
}

func roots(outputs []Output) []Node {
	nodes := make([]Node, len(outputs))
	for i, output := range outputs {
		nodes[i] = output.Node
	}
	return nodes
}

type compiler struct {
	*Program
	graph *Graph
	slots map[Node]int
}

// single reports whether such a term has one value for all lanes and places.
func (u Uses) single() bool { return !u.VariesByLane() && u&UsesIndex == 0 }

// ofParams reports whether such a term is one for the paramCode.
func (u Uses) ofParams() bool { return u.Fixed() && !u.constant() }

// assignSlots gives each term a slot, and compiles those that have a single value.
func (c *compiler) assignSlots(terms []Node) {
	g := c.graph
	ofParams := slices.DeleteFunc(slices.Clone(terms), func(id Node) bool { return !g.Uses(id).ofParams() })
	c.paramCode = g.compileParams(ofParams)

	c.constants = make([]float64, len(terms))
	for slot, id := range terms {
		term := g.nodes[id]
		c.slots[id] = slot
		c.Uses |= term.uses
		switch {
		case !term.uses.single():
		case term.kind == constantNode:
			c.constants[slot], _ = g.Value(id)
		case term.kind == scalarNode:
			c.scalars = append(c.scalars, port{slot, int(term.bits)})
		case term.uses.ofParams():
			c.params = append(c.params, port{slot, c.paramCode.position[id]})
		default:
			c.shared = append(c.shared, c.instruction(id))
		}
	}
}

func (c *compiler) instruction(id Node) instruction {
	term := c.graph.nodes[id]
	slot := func(n Node) int32 { return int32(c.slots[n]) }
	if term.kind != callNode {
		return instruction{term.op, slot(id), slot(term.args[0]), slot(term.args[1]), slot(term.args[2])}
	}

	bound := call[int32]{Function: c.graph.calls[term.bits].Function}
	for _, arg := range c.graph.operands(id) {
		bound.args = append(bound.args, slot(arg))
	}
	if c.calls == nil {
		c.calls = map[int32]call[int32]{}
	}
	c.calls[slot(id)] = bound
	c.arity = max(c.arity, bound.Arity)
	return instruction{callOp, slot(id), bound.args[0], bound.args[0], bound.args[0]}
}

func (c *compiler) pass(outputs []Output) pass {
	p := pass{count: outputs[0].Count, zeroSlot: -1}
	if slot, used := c.slots[Zero]; used {
		p.zeroSlot = slot
	}
	isTemporary := map[int]bool{}
	for _, id := range c.graph.varying(roots(outputs)...) {
		switch term := c.graph.nodes[id]; {
		case term.uses.single():
		case term.isLeaf() || term.uses.Fixed():
			p.inputs = append(p.inputs, c.input(id, p.count))
		default:
			p.code = append(p.code, c.instruction(id))
			isTemporary[c.slots[id]] = true
		}
	}

	// A result of this pass is computed straight into an output's rows. Anything else is copied there.
	for _, output := range outputs {
		slot := c.slots[output.Node]
		if !isTemporary[slot] {
			source := int32(slot)
			slot = len(c.constants)
			c.constants = append(c.constants, 0)
			p.code = append(p.code, instruction{vec.Copy, int32(slot), source, source, source})
		}
		isTemporary[slot] = false
		p.outputs = append(p.outputs, port{slot, output.Row})
	}

	for i, in := range p.code {
		if in.op == callOp {
			p.calls = append(p.calls, i)
		}
	}
	p.assignBuffers(isTemporary, c.calls)
	return p
}

func (c *compiler) input(id Node, count int) input {
	term := c.graph.nodes[id]
	in := input{slot: c.slots[id], table: c.graph.Values(id), paramStep: -1}
	var rowAt func(place int) int
	if term.uses.ofParams() {
		in.paramStep = c.paramCode.position[id]
		rowAt = func(place int) int { return min(place, c.paramCode.steps[in.paramStep].places-1) }
	} else if term.kind != tableNode {
		in.source, in.row = c.graph.Locate(id, 0)
		rowAt = func(place int) int {
			_, row := c.graph.Locate(id, place)
			return row
		}
	}
	if count == 1 || !term.uses.VariesByLane() {
		return in
	}

	in.rows = make([]int32, count)
	in.runs = make([]int32, count)
	for place := count - 1; place >= 0; place-- {
		in.rows[place] = int32(rowAt(place))
		in.runs[place] = 1
		if place+1 < count && in.rows[place+1] == in.rows[place]+1 {
			in.runs[place] += in.runs[place+1]
		}
	}
	return in
}

// cacheFloats is how many values a pass keeps in play: 24 kB, within any L1 cache.
const cacheFloats = 3072

// assignBuffers gives each temporary slot a buffer, reusing those whose last reader has run.
func (p *pass) assignBuffers(isTemporary map[int]bool, calls map[int32]call[int32]) {
	lastRead := map[int32]int{}
	for i, in := range p.code {
		for _, slot := range append([]int32{in.a, in.b, in.c}, calls[in.dst].args...) {
			lastRead[slot] = i
		}
	}

	bufferOf := map[int32]int{}
	var free []int
	for i, in := range p.code {
		for _, slot := range [...]int32{in.a, in.b, in.c} {
			buffer, buffered := bufferOf[slot]
			if buffered && lastRead[slot] == i {
				free = append(free, buffer)
				delete(bufferOf, slot)
			}
		}
		if !isTemporary[int(in.dst)] {
			continue
		}
		if len(free) == 0 {
			free = append(free, p.buffers)
			p.buffers++
		}
		bufferOf[in.dst] = free[len(free)-1]
		free = free[:len(free)-1]
		p.temporaries = append(p.temporaries, port{int(in.dst), bufferOf[in.dst]})
	}
	p.block = min(max(cacheFloats/(p.buffers+2)&^15, 128), 1024)
}
