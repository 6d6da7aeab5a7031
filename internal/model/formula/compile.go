package formula

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// An Output sends a term to Count rows of a program's result, one for each place on its ring.
type Output struct {
	Node       Node
	Row, Count int
}

// An instruction reads and writes slots. Every term has one.
type instruction struct {
	op           vec.Op
	dst, a, b, c int32
}

// A port ties a slot to a scalar, to rows of a source, or to rows of the result.
type port struct {
	slot, source, row int
	rows              []int32   // for a ring, the row at each place
	runs              []int32   // and how many rows from there on are consecutive
	table             []float64 // or a constant for each place
	buffer            []float64 // where rows that are not consecutive are gathered
}

// A temporary is a slot that lives in a buffer, shared with others that are not needed with it.
type temporary struct {
	slot   int
	buffer []float64
}

// A pass computes the outputs that have the same number of rows.
type pass struct {
	count           int
	block           int // elements at a time
	code            []instruction
	inputs, outputs []port
	temporaries     []temporary

	arrays [][]float64       // each slot on the array path
	tape   []vec.Instruction // the code, on those arrays
	calls  []int             // its instructions that call Go
}

// A Program evaluates terms at many points. It holds its own scratch, so one goroutine uses it.
type Program struct {
	Uses    Uses
	scalars []port
	prelude []instruction // the terms that all lanes share
	passes  []pass
	calls   map[int32]call[int32] // by the slot of the result
	point   []float64             // a call's arguments
	values  []float64             // each slot on the scalar path
}

// Compile makes a program for outputs.
func (g *Graph) Compile(outputs []Output) *Program {
	roots := make([]Node, len(outputs))
	for i, output := range outputs {
		roots[i] = output.Node
	}
	roots = g.lower(roots)
	terms := g.reachable(roots...)
	c := compiler{g, &Program{values: make([]float64, len(terms), len(terms)+len(outputs))}, map[Node]int{}}
	for slot, id := range terms {
		c.slots[id] = slot
		term := g.nodes[id]
		c.Uses |= term.uses
		switch {
		case term.kind == constantNode:
			c.values[slot], _ = g.Value(id)
		case term.kind == scalarNode:
			c.scalars = append(c.scalars, port{slot: slot, row: int(term.bits)})
		case term.uses == UsesScalar:
			c.prelude = append(c.prelude, c.instruction(id))
		}
	}
	byCount := map[int][]Output{}
	var counts []int
	for i, output := range outputs {
		if byCount[output.Count] == nil {
			counts = append(counts, output.Count)
		}
		output.Node = roots[i]
		byCount[output.Count] = append(byCount[output.Count], output)
	}
	for _, count := range counts {
		c.passes = append(c.passes, c.pass(byCount[count]))
	}
	for i := range c.passes {
		c.passes[i].link(c.values)
	}
	return c.Program
}

type compiler struct {
	graph *Graph
	*Program
	slots map[Node]int
}

func (c *compiler) instruction(id Node) instruction {
	term := c.graph.nodes[id]
	slot := func(n Node) int32 { return int32(c.slots[n]) }
	if term.kind == callNode {
		bound := call[int32]{Function: c.graph.calls[term.bits].Function}
		for _, arg := range c.graph.operands(id) {
			bound.args = append(bound.args, slot(arg))
		}
		if c.calls == nil {
			c.calls = map[int32]call[int32]{}
		}
		c.calls[slot(id)], c.point = bound, append(c.point, make([]float64, len(bound.args))...)
		return instruction{callOp, slot(id), bound.args[0], bound.args[0], bound.args[0]}
	}
	return instruction{term.op, slot(id), slot(term.args[0]), slot(term.args[1]), slot(term.args[2])}
}

func (c *compiler) pass(outputs []Output) pass {
	p := pass{count: outputs[0].Count}
	roots := make([]Node, len(outputs))
	for i, output := range outputs {
		roots[i] = output.Node
	}
	direct := map[int]bool{} // results that can be computed straight into an output row
	for _, id := range c.graph.reachable(roots...) {
		switch term := c.graph.nodes[id]; {
		case term.uses&^UsesScalar == 0:
		case term.kind >= opNode:
			p.code, direct[c.slots[id]] = append(p.code, c.instruction(id)), true
		default:
			p.inputs = append(p.inputs, c.input(id, p.count))
		}
	}
	for _, output := range outputs {
		slot := c.slots[output.Node]
		if !direct[slot] {
			source := int32(slot)
			slot, c.values = len(c.values), append(c.values, 0)
			p.code = append(p.code, instruction{vec.Copy, int32(slot), source, source, source})
		}
		direct[slot], p.outputs = false, append(p.outputs, port{slot: slot, row: output.Row})
	}
	p.assignBuffers(direct, c.calls)
	return p
}

func (c *compiler) input(id Node, count int) port {
	term := c.graph.nodes[id]
	in := port{slot: c.slots[id], source: int(term.source), row: int(term.bits)}
	if term.kind == tableNode {
		in.table = c.graph.Values(id)
	} else if count > 1 {
		in.rows, in.runs = make([]int32, count), make([]int32, count)
		for i := count - 1; i >= 0; i-- {
			_, row := c.graph.Locate(id, i)
			if in.rows[i], in.runs[i] = int32(row), 1; i+1 < count && in.rows[i+1] == in.rows[i]+1 {
				in.runs[i] += in.runs[i+1]
			}
		}
	}
	return in
}

// link makes the tape. A slot that is neither a port nor a temporary repeats its value of the scalar path.
func (p *pass) link(values []float64) {
	p.arrays = make([][]float64, len(values))
	for slot := range p.arrays {
		p.arrays[slot] = values[slot : slot+1]
	}
	for _, t := range p.temporaries {
		p.arrays[t.slot] = t.buffer
	}
	p.tape = make([]vec.Instruction, len(p.code))
	for i, in := range p.code {
		p.tape[i] = vec.Instruction{Op: in.op, Dst: &p.arrays[in.dst], A: &p.arrays[in.a], B: &p.arrays[in.b], C: &p.arrays[in.c]}
		if in.op == callOp {
			p.calls = append(p.calls, i)
		}
	}
}

// cacheFloats is how many values a pass keeps in play: 24 kB, within any L1 cache.
const cacheFloats = 3072

// assignBuffers gives each temporary slot a buffer, reusing those whose last reader has run.
func (p *pass) assignBuffers(isTemporary map[int]bool, calls map[int32]call[int32]) {
	lastRead := map[int32]int{}
	for i, in := range p.code {
		lastRead[in.a], lastRead[in.b], lastRead[in.c] = i, i, i
		for _, slot := range calls[in.dst].args {
			lastRead[slot] = i
		}
	}
	bufferOf := map[int32]int{}
	var free []int
	buffers := 0
	for i, in := range p.code {
		for _, slot := range [...]int32{in.a, in.b, in.c} {
			if b, ok := bufferOf[slot]; ok && lastRead[slot] == i && !slices.Contains(free, b) {
				free = append(free, b)
			}
		}
		if !isTemporary[int(in.dst)] {
			continue
		}
		if len(free) == 0 {
			free, buffers = append(free, buffers), buffers+1
		}
		bufferOf[in.dst], free = free[len(free)-1], free[:len(free)-1]
		p.temporaries = append(p.temporaries, temporary{slot: int(in.dst)})
	}
	p.block = min(max(cacheFloats/(buffers+2)&^15, 128), 1024)
	storage := make([]float64, buffers*p.block)
	for i, t := range p.temporaries {
		p.temporaries[i].buffer = storage[bufferOf[int32(t.slot)]*p.block:][:p.block]
	}
	for i := range p.inputs {
		if p.count > 1 {
			p.inputs[i].buffer = make([]float64, p.block)
		}
	}
}
