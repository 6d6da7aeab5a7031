package model

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A function is a set of terms, with the formulas that they came from.
type function struct {
	outputs  []formula.Output
	formulas []*Formula       // nil for a term that only carries a param along
	program  *formula.Program // nil if there are no terms
	uses     formula.Uses
	slopes   func() *slopeCode // compiled on first use
}

func (f *function) add(output formula.Output, from *Formula) {
	f.outputs = append(f.outputs, output)
	f.formulas = append(f.formulas, from)
}

func (f *function) clone() function {
	return function{outputs: slices.Clone(f.outputs), formulas: f.formulas}
}

func (f *function) compile(g *formula.Graph) {
	f.slopes = sync.OnceValue(func() *slopeCode { return compileSlopes(g.Clone(), f.outputs) })
	if f.outputs != nil {
		f.program = g.Compile(f.outputs)
		f.uses = f.program.Uses
	}
}

// reads reports whether any of the user's formulas reads a row of the state that is not on a ring.
func (f *function) reads(g *formula.Graph, row int) bool {
	for i, output := range f.outputs {
		if f.formulas[i] != nil && g.Contains(output.Node, g.Row(sourceState, row)) {
			return true
		}
	}
	return false
}

// readsWithoutNoise is reads with the named noise at zero.
func (f *function) readsWithoutNoise(g *formula.Graph, row int) bool {
	silent := f.clone()
	for i, output := range f.outputs {
		silent.outputs[i].Node = g.AtZero(output.Node, sourceNoise)
	}
	return silent.reads(g, row)
}

// describe names the formula behind a row, for a failure.
func (f *function) describe(row int) string {
	for i, output := range f.outputs {
		from := f.formulas[i]
		if from == nil || row < output.Row || row >= output.Row+output.Count {
			continue
		}
		return from.describe()
	}
	return "an estimated param"
}

func (f *Formula) describe() string {
	if f.Text == "" {
		return f.At.Key
	}
	return fmt.Sprintf("%s = %.120q", f.At.Key, strings.Join(strings.Fields(f.Text), " "))
}

// covers reports whether some term is for a row.
func (f *function) covers(row int) bool {
	return slices.ContainsFunc(f.outputs, func(o formula.Output) bool { return o.Row <= row && row < o.Row+o.Count })
}

// check names the first formula whose result in values is not finite.
func (f *function) check(values *linalg.Matrix) error {
	for _, output := range f.outputs {
		for row := output.Row; row < output.Row+output.Count; row++ {
			if !vec.Finite(values.Row(row)) {
				return fmt.Errorf("%s gave %v", f.describe(row), vec.Sum(values.Row(row)))
			}
		}
	}
	return nil
}

// A boundFunction is a function in one evaluator.
type boundFunction struct {
	*function
	params  *formula.Params
	machine *formula.Machine // nil if there are no terms
	derived *slopes          // nil until it is needed
}

func (f *function) bind(params *formula.Params) boundFunction {
	bound := boundFunction{function: f, params: params}
	if f.program != nil {
		bound.machine = f.program.NewMachine(params)
	}
	return bound
}

func (f *boundFunction) run(dst *linalg.Matrix, scalars []float64, inputs *formula.Inputs) {
	if f.machine != nil {
		f.machine.Run(dst, scalars, inputs)
	}
}
