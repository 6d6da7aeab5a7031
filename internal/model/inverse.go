package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// An inverseCode finds the named noise w that explains a result y, whose density is then p(w)·|∂w/∂y|.
type inverseCode struct {
	program   *formula.Program // w for each row, then log |∂w/∂y|
	component []int            // of the noise, for each row
	whyNot    string           // if there is no program
}

func (s *stageCode) invert() *inverseCode {
	g := s.graph.Clone()
	rows := total(s.variables)
	code := &inverseCode{component: make([]int, rows)}
	taken := make([]bool, s.noise.Size)
	var outputs []formula.Output
	for _, result := range s.function.outputs {
		hasOwnDensity := g.Reads(result.Node, sourceDraw) || s.densities.covers(result.Row)
		if result.Row >= rows || hasOwnDensity { // the first is an estimated param
			continue
		}
		v := Variable{First: result.Row, Len: result.Count}
		target := rowsOf(g, sourceExtra, v, count(v.Len))
		noise, solved, ok := g.Solve(result.Node, sourceNoise, target)
		for place := 0; ok && place < v.Len; place++ {
			_, c := g.Locate(noise, place)
			code.component[v.First+place] = c
			ok = !taken[c]
			taken[c] = true
		}
		if !ok || s.Integrates() {
			return &inverseCode{whyNot: s.function.describe(v.First) + " cannot be solved for its noise; " +
				"each formula needs a noise term of its own, named once, under + - * / exp or log"}
		}

		slope := formula.Zero
		for _, partial := range g.Gradient(solved) {
			if partial.Leaf == target {
				slope = partial.Derivative
			}
		}
		logSlope := g.Op(vec.Log, g.Op(vec.Abs, slope))
		outputs = append(outputs, output(solved, v), formula.Output{Node: logSlope, Row: rows + v.First, Count: v.Len})
	}
	code.program = g.Compile(outputs)
	return code
}

// A solver is an inverseCode in one evaluator.
type solver struct {
	*inverseCode
	machine        *formula.Machine
	target, values linalg.Matrix
	used           []int
}

func (v *solver) noise(row int) []float64 { return v.values.Row(row) }

func (v *solver) logSlope(row int) []float64 { return v.values.Row(len(v.component) + row) }

// components lists those of the noise that some rows have.
func (v *solver) components(rows []int) []int {
	v.used = linalg.Sized(v.used, len(v.component))[:len(rows)]
	for i, row := range rows {
		v.used[i] = v.component[row]
	}
	return v.used
}

// solve finds the noise that leads from the conditioned state to target. An angle is taken some turns on from the
// one that the least noise reaches.
func (s *Stage) solve(mean, target *linalg.Matrix, lanes int, turns float64) *solver {
	if s.solver == nil {
		code := s.inverse()
		s.solver = &solver{inverseCode: code, machine: code.program.NewMachine(s.results.params)}
	}
	v := s.solver
	size := len(v.component)

	v.target.Resize(size, lanes)
	for row := range size {
		value := v.target.Row(row)
		if !s.Space.IsAngle(row) {
			vec.Unary(vec.Copy, value, target.Row(row))
			continue
		}
		s.Space.Subtract(value, row, target.Row(row), mean.Row(row))
		vec.Binary(vec.Add, value, value, mean.Row(row))
		vec.Shift(value, turns*turn, value)
	}
	v.machine.Run(v.values.Resize(2*size, lanes), s.scalars, &formula.Inputs{sourceState: &s.x, sourceExtra: &v.target})
	return v
}

func (s *Stage) addNamedLogDensity(logW []float64, mean, target *linalg.Matrix, rows []int) float64 {
	solved := s.solve(mean, target, len(logW), 0)
	noise := s.scratch.Resize(len(rows), len(logW))
	for i, row := range rows {
		copy(noise.Row(i), solved.noise(row))
		vec.Binary(vec.Add, logW, logW, solved.logSlope(row))
	}
	constant := s.Noise.addLogDensity(logW, outcome{components: solved.components(rows), values: noise})
	for _, row := range rows {
		s.ruleOutUnreached(logW, solved.noise(row))
	}
	return constant
}

// ruleOutUnreached gives no density to the lanes from whose state no noise leads to the target.
func (s *Stage) ruleOutUnreached(logW, noise []float64) {
	if vec.Finite(noise) {
		return
	}
	for lane, value := range noise {
		if notFinite(value) && !notFinite(s.x.Data[lane]) {
			logW[lane] = math.Inf(-1)
		}
	}
}
