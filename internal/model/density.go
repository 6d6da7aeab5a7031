package model

import (
	"fmt"
	"math"
	"strings"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Condition readies AddLogDensity for the lanes of x, and sets mean to f(x, 0).
func (s *Stage) Condition(mean, x *linalg.Matrix) error {
	s.Evaluate(mean, x, nil)
	return s.Noise.Prepare(x)
}

// AddLogDensity adds log p(target | x) to each lane of logW, less a constant that it returns. It
// follows Condition. The density is that of the listed rows; target has one lane or one for each.
func (s *Stage) AddLogDensity(logW []float64, mean, target *linalg.Matrix, rows []int) (constant float64) {
	if s.Named {
		return s.addNamedLogDensity(logW, mean, target, rows)
	}
	if n := s.Noise; target.Cols == 1 && s.Space.Angles() == nil && n.Normal() && n.HasSDs() && n.values.Cols == 1 {
		return n.addNormalLogDensity(logW, mean, target, rows)
	}
	residuals := s.scratch.Resize(len(rows), len(logW))
	for j, row := range rows {
		s.Space.Subtract(residuals.Row(j), row, target.Row(row), mean.Row(row))
	}
	return s.Noise.addLogDensity(logW, residuals, rows, mean, target)
}

// An inverse finds the named noise that explains a result: p(y | x) = p(w)·|∂w/∂y|.
type inverse struct {
	program        *formula.Program // w for each row, then log |∂w/∂y|
	component      []int            // of the noise, for each row
	target, values linalg.Matrix
	used           []int
}

// NoDensity says why the stage's results have no density that can be evaluated, or is "".
func (s *Stage) NoDensity() string {
	if why := s.Noise.noDensity(); why != "" || !s.Named || s.inverse != nil {
		return why
	}
	rows := total(s.variables)
	in := &inverse{component: make([]int, rows)}
	taken := make([]bool, s.Noise.Size)
	var outputs []formula.Output
	for i, v := range s.variables {
		g := s.graph
		target := (&builder{Graph: g}).rows(sourceExtra, v, count(v.Len))
		noise, solved, ok := g.Solve(s.function.outputs[i].Node, sourceNoise, target)
		for place := 0; ok && place < v.Len; place++ {
			_, c := g.Locate(noise, place)
			in.component[v.First+place], ok, taken[c] = c, !taken[c], true
		}
		if !ok || s.rate.program != nil {
			return fmt.Sprintf("%s cannot be solved for its noise; each formula needs a noise term of its own, named once, under + - * / exp or log",
				s.function.describe(v.First))
		}
		stretch := formula.Zero
		for _, partial := range g.Gradient(solved) {
			if partial.Leaf == target {
				stretch = partial.Derivative
			}
		}
		outputs = append(outputs, formula.Output{Node: solved, Row: v.First, Count: v.Len},
			formula.Output{Node: g.Op(vec.Log, g.Op(vec.Abs, stretch)), Row: rows + v.First, Count: v.Len})
	}
	in.program, s.inverse = s.graph.Compile(outputs), in
	return ""
}

func (s *Stage) addNamedLogDensity(logW []float64, mean, target *linalg.Matrix, rows []int) float64 {
	if s.inverse == nil {
		s.NoDensity()
	}
	in, lanes := s.inverse, len(logW)
	size := len(in.component)
	in.target.Resize(size, lanes)
	for row := range size {
		if near := in.target.Row(row); s.Space.IsAngle(row) { // in the turn that the least noise reaches
			s.Space.Subtract(near, row, target.Row(row), mean.Row(row))
			vec.Binary(vec.Add, near, near, mean.Row(row))
		} else {
			vec.Unary(vec.Copy, near, target.Row(row))
		}
	}
	inputs := formula.Inputs{sourceState: &s.x, sourceExtra: &in.target}
	in.program.Run(in.values.Resize(2*size, lanes), s.scalars, &inputs)
	noise := s.scratch.Resize(len(rows), lanes)
	in.used = linalg.Sized(in.used, size)[:0]
	for j, row := range rows {
		in.used = append(in.used, in.component[row])
		copy(noise.Row(j), in.values.Row(row))
		vec.Binary(vec.Add, logW, logW, in.values.Row(size+row))
	}
	constant := s.Noise.addLogDensity(logW, noise, in.used, nil, nil)
	for _, row := range rows {
		if w := in.values.Row(row); !vec.Finite(w) {
			for lane, value := range w {
				if value-value != 0 && vec.Finite(s.x.Data[lane:lane+1]) { // no noise leads there
					logW[lane] = math.Inf(-1)
				}
			}
		}
	}
	return constant
}

// Unexplained names the first observed component that has no likelihood at any of the points or, if
// only their combination has none, the first few.
func (m *Evaluator) Unexplained(points *linalg.Matrix, y []float64, observed []int) string {
	mean, target := linalg.New(len(y), points.Cols), linalg.Column(y)
	var all []string
	for i, row := range observed {
		text := fmt.Sprintf("%s = %.6g", m.ObservationName(row), y[row])
		logW := make([]float64, points.Cols)
		if m.Observation.Condition(mean, points) == nil {
			m.Observation.AddLogDensity(logW, mean, &target, observed[i:i+1])
		}
		if math.IsInf(vec.Largest(logW), -1) {
			return text
		}
		all = append(all, text)
	}
	return strings.Join(all[:min(len(all), 5)], ", ")
}
