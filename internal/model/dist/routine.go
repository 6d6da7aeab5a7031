package dist

import (
	"sync"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A routine works out some lines of a sheet in many lanes. It is compiled for each set of inputs that have a single
// value, since what depends on those alone is worked out once.
type routine struct {
	sheet           *formula.Sheet
	inputs, results []string

	mutex    sync.Mutex
	compiled map[singles]*compiled
}

// singles has a bit for each of the first inputs. Later ones are always rows.
type singles uint16

func (s singles) has(input int) bool { return s>>input&1 == 1 }

type compiled struct {
	program *formula.Program
	shared  []bool // the results that are the same in all lanes
}

func newRoutine(sheet *formula.Sheet, inputs []string, results ...string) *routine {
	return &routine{sheet: sheet, inputs: inputs, results: results, compiled: map[singles]*compiled{}}
}

func (r *routine) withResults(results ...string) *routine {
	return newRoutine(r.sheet, r.inputs, results...)
}

func (r *routine) compile(s singles) *compiled {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.compiled[s] == nil {
		program, shared := r.sheet.Compile(r.inputs, s.has, r.results)
		r.compiled[s] = &compiled{program, shared}
	}
	return r.compiled[s]
}

// A workspace is one goroutine's scratch.
type workspace struct {
	machines []machine
	scalars  []float64
	sources  [formula.Sources]linalg.Matrix
	bound    formula.Inputs
	packed   linalg.Matrix // the inputs that share the last source
	results  linalg.Matrix

	inputs                [mostInputs][]float64 // of a first trial
	noise                 linalg.Matrix
	left, part            selection // the lanes that have no draw yet, and those that one method draws
	leftLanes, splitLanes []int32
}

type machine struct {
	of      *routine
	singles singles
	*formula.Machine
	shared []bool
}

// run sets dst to a routine's results, one row after the other. Each input has a value for each lane, or one for all,
// and is apart from dst. It tells which results are the same in all lanes.
func (w *workspace) run(r *routine, dst []float64, inputs [][]float64) (shared []bool) {
	lanes := len(dst) / len(r.results)
	w.scalars = linalg.Sized(w.scalars, len(inputs))
	var s singles
	for i, values := range inputs {
		w.scalars[i] = values[0]
		if len(values) < lanes {
			s |= 1 << i
		}
		source, _ := formula.RowOfInput(i)
		w.sources[source] = linalg.Matrix{Data: values, Rows: 1, Cols: lanes, Stride: lanes}
		w.bound[source] = &w.sources[source]
	}
	if last := formula.Sources - 1; len(inputs) > formula.Sources {
		w.bound[last] = w.packed.Resize(len(inputs)-last, lanes)
		for row, values := range inputs[last:] {
			vec.Unary(vec.Copy, w.packed.Row(row), values)
		}
	}

	m := w.machine(r, s)
	w.results = linalg.Matrix{Data: dst, Rows: len(r.results), Cols: lanes, Stride: lanes}
	m.Run(&w.results, w.scalars, &w.bound)
	return m.shared
}

func (w *workspace) machine(r *routine, s singles) *machine {
	for i := range w.machines {
		if m := &w.machines[i]; m.of == r && m.singles == s {
			return m
		}
	}
	c := r.compile(s)
	w.machines = append(w.machines, machine{r, s, c.program.NewMachine(nil), c.shared})
	return &w.machines[len(w.machines)-1]
}
