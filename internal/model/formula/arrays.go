package formula

import (
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// An arrayPass runs a pass over lanes and places, a block at a time.
type arrayPass struct {
	pass
	kernelPass
	feeds  []feed
	arrays [][]float64       // each slot
	tape   []vec.Instruction // the code, on those arrays
}

// A feed is an input in one machine.
type feed struct {
	input
	paramTerm *linalg.Matrix
	buffer    []float64 // where rows that are not consecutive are gathered
}

func (f *feed) matrix(inputs *Inputs) *linalg.Matrix {
	if f.paramTerm != nil {
		return f.paramTerm
	}
	return inputs[f.source]
}

func newArrayPass(code *pass) arrayPass {
	p := arrayPass{pass: *code, feeds: make([]feed, len(code.inputs))}
	for i, in := range code.inputs {
		p.feeds[i].input = in
	}
	return p
}

// takeParams points the feeds at their terms. One that all lanes share is read as a table.
func (p *arrayPass) takeParams(terms []linalg.Matrix) {
	for i := range p.feeds {
		f := &p.feeds[i]
		if f.paramStep < 0 {
			continue
		}
		f.paramTerm = &terms[f.paramStep]
		f.table = nil
		if f.paramTerm.Cols == 1 {
			f.table = f.paramTerm.Data
		}
	}
}

// link makes the buffers and the tape. A slot that is neither fed nor computed here repeats its single value.
func (p *arrayPass) link(values []float64) {
	p.arrays = make([][]float64, len(values))
	for slot := range p.arrays {
		p.arrays[slot] = values[slot : slot+1]
	}
	buffers := linalg.New(p.buffers, p.block)
	for _, temporary := range p.temporaries {
		p.arrays[temporary.slot] = buffers.Row(temporary.index)
	}
	if p.count > 1 {
		for i := range p.feeds {
			p.feeds[i].buffer = make([]float64, p.block)
		}
	}

	p.tape = make([]vec.Instruction, len(p.code))
	of := p.arrays
	for i, in := range p.code {
		p.tape[i] = vec.Instruction{Op: in.op, Dst: &of[in.dst], A: &of[in.a], B: &of[in.b], C: &of[in.c]}
	}
}

// A window is the places and lanes of one block. It spans several places only if it spans all lanes
// of packed matrices, so consecutive rows are one array.
type window struct{ place, places, lane, lanes int }

func (w window) of(m *linalg.Matrix, row int) []float64 {
	return m.Data[row*m.Stride+w.lane:][:w.places*w.lanes]
}

func (p *arrayPass) runLanes(m *Machine, dst *linalg.Matrix, inputs *Inputs) {
	if p.tape == nil {
		p.link(m.values)
	}
	arrays := p.arrays
	for lane := 0; lane < dst.Cols; lane += p.block {
		w := window{0, 1, lane, min(p.block, dst.Cols-lane)}
		for i := range p.feeds {
			if f := &p.feeds[i]; f.table == nil {
				arrays[f.slot] = w.of(f.matrix(inputs), f.row)
			} else {
				arrays[f.slot] = f.table[:1]
			}
		}
		for _, output := range p.outputs {
			arrays[output.slot] = w.of(dst, output.index)
		}
		p.runBlock(m, w.lanes)
	}
}

func (p *arrayPass) runRing(m *Machine, dst *linalg.Matrix, inputs *Inputs) {
	if p.tape == nil {
		p.link(m.values)
	}
	lanes := min(dst.Cols, p.block)
	places := 1
	if lanes > 0 && p.packed(dst, inputs, lanes) {
		places = p.block / lanes
	}

	arrays := p.arrays
	for lane := 0; lane < dst.Cols; lane += lanes {
		for place := 0; place < p.count; place += places {
			w := window{place, min(places, p.count-place), lane, min(lanes, dst.Cols-lane)}
			for i := range p.feeds {
				arrays[p.feeds[i].slot] = p.feeds[i].view(w, inputs)
			}
			for _, output := range p.outputs {
				arrays[output.slot] = w.of(dst, output.index+place)
			}
			p.runBlock(m, w.places*w.lanes)
		}
	}
}

// packed reports whether all the matrices have rows of just so many lanes.
func (p *arrayPass) packed(dst *linalg.Matrix, inputs *Inputs, lanes int) bool {
	for i := range p.feeds {
		if f := &p.feeds[i]; f.table == nil && f.matrix(inputs).Stride != lanes {
			return false
		}
	}
	return dst.Stride == lanes
}

// runBlock runs the code on n elements of the arrays that the slots have been given.
func (p *arrayPass) runBlock(m *Machine, n int) {
	done := 0
	for _, i := range p.calls {
		vec.Run(p.tape[done:i], n)
		c := m.calls[p.code[i].dst]
		c.over((*p.tape[i].Dst)[:n], m.point[:c.Arity], func(arg int) []float64 { return p.arrays[c.args[arg]] })
		done = i + 1
	}
	vec.Run(p.tape[done:], n)
}

// view is a feed's values in a window of a ring, gathered if they do not lie together.
func (f *feed) view(w window, inputs *Inputs) []float64 {
	if f.table != nil {
		return f.viewTable(w)
	}
	source := f.matrix(inputs)
	if int(f.runs[w.place]) >= w.places {
		return w.of(source, int(f.rows[w.place]))
	}
	for i := 0; i < w.places; {
		run := window{places: min(int(f.runs[w.place+i]), w.places-i), lanes: w.lanes}
		copy(f.buffer[i*w.lanes:], run.of(source, int(f.rows[w.place+i])))
		i += run.places
	}
	return f.buffer
}

func (f *feed) viewTable(w window) []float64 {
	if len(f.table) == 1 {
		return f.table
	}
	values := f.table[w.place:][:w.places]
	if w.lanes == 1 || w.places == 1 {
		return values
	}
	for i, v := range values {
		vec.Fill(f.buffer[i*w.lanes:][:w.lanes], v)
	}
	return f.buffer
}
