package formula

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Inputs are the matrices whose rows a program reads. Those that it does not read may be nil.
type Inputs [Sources]*linalg.Matrix

// Run evaluates the program in each lane of dst. The inputs have at least as many lanes, and share no
// memory with dst.
func (p *Program) Run(dst *linalg.Matrix, scalars []float64, inputs *Inputs) {
	for i := range p.scalars {
		p.values[p.scalars[i].slot] = scalars[p.scalars[i].row]
	}
	p.runScalar(p.prelude)
	for i := range p.passes {
		switch pass := &p.passes[i]; {
		case pass.count > 1:
			pass.runRing(p, dst, inputs)
		case dst.Cols > 1:
			pass.runLanes(p, dst, inputs)
		default:
			for j := range pass.inputs {
				in := &pass.inputs[j]
				p.values[in.slot] = inputs[in.source].At(in.row, 0)
			}
			p.runScalar(pass.code)
			for j := range pass.outputs {
				dst.Set(pass.outputs[j].row, 0, p.values[pass.outputs[j].slot])
			}
		}
	}
}

func (p *Program) runScalar(code []instruction) {
	v := p.values
	for i := range code {
		in := &code[i]
		a, b := v[in.a], v[in.b]
		switch in.op {
		case vec.Copy:
			v[in.dst] = a
		case vec.Add:
			v[in.dst] = a + b
		case vec.Sub:
			v[in.dst] = a - b
		case vec.Mul:
			v[in.dst] = a * b
		case vec.Div:
			v[in.dst] = a / b
		case vec.MulAdd:
			v[in.dst] = math.FMA(a, b, v[in.c])
		case callOp:
			c := p.calls[in.dst]
			c.over(v[in.dst:][:1], p.point[:c.Arity], func(i int) []float64 { return v[c.args[i]:][:1] })
		default:
			v[in.dst] = vec.Scalar(in.op, a, b, v[in.c])
		}
	}
}

// A window is the places and lanes of one block. It spans several places only if it spans all lanes
// of packed matrices, so consecutive rows are one array.
type window struct{ place, places, lane, lanes int }

func (w window) of(m *linalg.Matrix, row int) []float64 {
	return m.Data[row*m.Stride+w.lane:][:w.places*w.lanes]
}

func (p *pass) runLanes(program *Program, dst *linalg.Matrix, inputs *Inputs) {
	for lane, arrays := 0, p.arrays; lane < dst.Cols; lane += p.block {
		w := window{0, 1, lane, min(p.block, dst.Cols-lane)}
		for i := range p.inputs {
			if in := &p.inputs[i]; in.table == nil {
				arrays[in.slot] = w.of(inputs[in.source], in.row)
			} else {
				arrays[in.slot] = in.table[:1]
			}
		}
		for i := range p.outputs {
			arrays[p.outputs[i].slot] = w.of(dst, p.outputs[i].row)
		}
		p.runBlock(program, w.lanes)
	}
}

func (p *pass) runRing(program *Program, dst *linalg.Matrix, inputs *Inputs) {
	arrays, lanes, places := p.arrays, min(dst.Cols, p.block), 1
	if lanes > 0 && dst.Stride == lanes {
		places = p.block / lanes
		for i := range p.inputs {
			if in := &p.inputs[i]; in.table == nil && inputs[in.source].Stride != lanes {
				places = 1
			}
		}
	}
	for lane := 0; lane < dst.Cols; lane += lanes {
		for place := 0; place < p.count; place += places {
			w := window{place, min(places, p.count-place), lane, min(lanes, dst.Cols-lane)}
			for i := range p.inputs {
				arrays[p.inputs[i].slot] = p.inputs[i].view(w, inputs)
			}
			for i := range p.outputs {
				arrays[p.outputs[i].slot] = w.of(dst, p.outputs[i].row+place)
			}
			p.runBlock(program, w.places*w.lanes)
		}
	}
}

// runBlock runs the code on n elements of the arrays that the ports have been given.
func (p *pass) runBlock(program *Program, n int) {
	done := 0
	for _, i := range p.calls {
		vec.Run(p.tape[done:i], n)
		c := program.calls[p.code[i].dst]
		c.over((*p.tape[i].Dst)[:n], program.point[:c.Arity], func(arg int) []float64 { return p.arrays[c.args[arg]] })
		done = i + 1
	}
	vec.Run(p.tape[done:], n)
}

// view is an input's values in a window, gathered if they do not lie together.
func (in *port) view(w window, inputs *Inputs) []float64 {
	if in.table != nil {
		values := in.table[w.place:][:w.places]
		if w.lanes == 1 || w.places == 1 {
			return values
		}
		for i, v := range values {
			vec.Fill(in.buffer[i*w.lanes:][:w.lanes], v)
		}
		return in.buffer
	}
	source := inputs[in.source]
	switch {
	case in.rows == nil:
		return w.of(source, in.row)
	case int(in.runs[w.place]) >= w.places:
		return w.of(source, int(in.rows[w.place]))
	}
	for i := 0; i < w.places; {
		run := window{places: min(int(in.runs[w.place+i]), w.places-i), lanes: w.lanes}
		copy(in.buffer[i*w.lanes:], run.of(source, int(in.rows[w.place+i])))
		i += run.places
	}
	return in.buffer
}
