package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A function is a set of terms, with the formulas that they came from.
type function struct {
	outputs  []formula.Output
	formulas []*Formula // nil for a term that only carries a param along
	program  *formula.Program
	slopes   *slopes
}

func (f *function) add(output formula.Output, from *Formula) {
	f.outputs, f.formulas = append(f.outputs, output), append(f.formulas, from)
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
	silent := function{outputs: slices.Clone(f.outputs), formulas: f.formulas}
	for i := range silent.outputs {
		silent.outputs[i].Node = g.AtZero(f.outputs[i].Node, sourceNoise)
	}
	return silent.reads(g, row)
}

// nonlinear is the first formula that is not affine, or nil.
func (f *function) nonlinear(g *formula.Graph) *Formula {
	for i, output := range f.outputs {
		if !g.Affine(output.Node) {
			return f.formulas[i]
		}
	}
	return nil
}

// describe names the formula behind a row, for a failure.
func (f *function) describe(row int) string {
	for i, output := range f.outputs {
		if from := f.formulas[i]; from != nil && row >= output.Row && row < output.Row+output.Count {
			if from.Text == "" {
				return from.At.Key
			}
			return fmt.Sprintf("%s = %.120q", from.At.Key, strings.Join(strings.Fields(from.Text), " "))
		}
	}
	return "an estimated param"
}

// check names the first formula whose result in values is not finite.
func (f *function) check(values *linalg.Matrix) error {
	for _, output := range f.outputs {
		for row := output.Row; row < output.Row+output.Count; row++ {
			if sum := vec.Sum(values.Row(row)); !vec.Finite(values.Row(row)) {
				return fmt.Errorf("%s gave %v", f.describe(row), sum)
			}
		}
	}
	return nil
}

// Slopes are the derivatives of a function that are not always zero.
type slopes struct {
	linalg.Sparse         // with the values at one point
	source        []uint8 // which source each entry's column is a row of
	program       *formula.Program
	current       bool // the values are constants, and have been computed
}

// derive differentiates f on first use.
func (f *function) derive(g *formula.Graph) *slopes {
	if f.slopes != nil {
		return f.slopes
	}
	s := &slopes{}
	var outputs []formula.Output
	for _, output := range f.outputs {
		for _, partial := range g.Gradient(output.Node) {
			outputs = append(outputs, formula.Output{Node: partial.Derivative, Row: len(s.Row), Count: output.Count})
			for place := range output.Count {
				source, col := g.Locate(partial.Leaf, place)
				s.Row, s.Col, s.source = append(s.Row, int32(output.Row+place)), append(s.Col, int32(col)), append(s.source, uint8(source))
			}
		}
	}
	s.program, s.Value = g.Compile(outputs), make([]float64, len(s.Row))
	f.slopes = s
	return s
}

// differentiate evaluates f's derivatives at a single point.
func (f *function) differentiate(g *formula.Graph, scalars []float64, inputs *formula.Inputs) (*slopes, error) {
	s := f.derive(g)
	if s.current {
		return s, nil
	}
	values := linalg.Column(s.Value)
	s.program.Run(&values, scalars, inputs)
	if e := values.FirstNonFinite(); e >= 0 {
		return s, fmt.Errorf("the derivative of %s is %v", f.describe(int(s.Row[e])), s.Value[e])
	}
	s.current = s.program.Uses&^formula.UsesIndex == 0
	return s, nil
}
