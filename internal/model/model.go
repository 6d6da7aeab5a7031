package model

import (
	"fmt"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/problem"
)

// An Evaluator is a Spec compiled in one Setting:
//
//	x₀ ~ Prior,  x_k ~ Process(x_{k−1}),  y_k ~ Observation(x_k).
//
// Estimated params are further states, after the model's own. An Evaluator holds scratch, so one goroutine
// uses it.
type Evaluator struct {
	States, Observations        []Variable
	Size, Own                   int // state components, with and without the estimated params
	Dt, T0                      float64
	Prior, Process, Observation *Stage
	Learned                     []Learned
	Preimages                   *Preimages // nil if none are given

	graph      *formula.Graph
	scalars    []float64
	firstGuess []float64
	tuning     series // reset, then each param's drift and max_var
	inputs     series
	tracked    series
	scratch    linalg.Matrix
	Sound      bool // whether it was compiled without any mistake
	Irregular  bool // whether dt differs from step to step
	Resets     bool // whether there is a reset formula
}

// A Learned is an estimated param. Its state is the param or, if Positive, the param's logarithm.
type Learned struct {
	Name             string
	At               problem.Place
	Positive         bool
	Mean, Var        float64 // of the state's prior
	InMeans, InNoise bool    // where the param appears
	InSteps          bool    // in the mean of more than the prior
}

// A series is a set of formulas of time.
type series struct {
	program *formula.Program
	values  []float64
}

func newSeries(g *formula.Graph, nodes []formula.Node) series {
	if len(nodes) == 0 {
		return series{}
	}
	outputs := make([]formula.Output, len(nodes))
	for i, n := range nodes {
		outputs[i] = formula.Output{Node: n, Row: i, Count: 1}
	}
	return series{g.Compile(outputs), make([]float64, len(nodes))}
}

func (s *series) at(scalars []float64) []float64 {
	if s.program != nil {
		column := linalg.Column(s.values)
		s.program.Run(&column, scalars, nil)
	}
	return s.values
}

func setScalars(scalars []float64, k int, t, dt float64, inputs []float64) {
	scalars[scalarK], scalars[scalarT], scalars[scalarDt] = float64(k), t, dt
	if len(inputs) > 0 {
		copy(scalars[scalarInputs:], inputs)
	}
}

// Start sets what the prior depends on: the time of x₀, the first step's length and inputs, and a
// first guess that replaces the prior's mean unless it is nil.
func (m *Evaluator) Start(t0, dt float64, inputs, firstGuess []float64) {
	setScalars(m.Prior.scalars, 0, t0, dt, inputs)
	m.firstGuess = firstGuess
}

// At moves the process and the observation to step k, which ends at time t.
func (m *Evaluator) At(k int, t, dt float64, inputs []float64) {
	setScalars(m.scalars, k, t, dt, inputs)
}

// Inputs gives the truth's inputs at the current step.
func (m *Evaluator) Inputs() []float64 { return m.inputs.at(m.scalars) }

// Tracked gives the params of Setting.Track at the current step.
func (m *Evaluator) Tracked() []float64 { return m.tracked.at(m.scalars) }

// StateName names a state component or an estimated param.
func (m *Evaluator) StateName(row int) string {
	if row >= m.Own {
		return m.Learned[row-m.Own].Name
	}
	return componentName(m.States, row)
}

// ObservationName names a component of the observation.
func (m *Evaluator) ObservationName(row int) string { return componentName(m.Observations, row) }

// StateNames names every state component and estimated param.
func (m *Evaluator) StateNames() []string {
	names := make([]string, m.Size)
	for row := range names {
		names[row] = m.StateName(row)
	}
	return names
}

// ObservationNames names every component of the observation.
func (m *Evaluator) ObservationNames() []string {
	names := make([]string, m.Observation.Rows)
	for row := range names {
		names[row] = m.ObservationName(row)
	}
	return names
}

func owner(variables []Variable, row int) Variable {
	low, high := 0, len(variables)-1
	for low < high {
		if middle := (low + high + 1) / 2; variables[middle].First <= row {
			low = middle
		} else {
			high = middle - 1
		}
	}
	return variables[low]
}

func componentName(variables []Variable, row int) string {
	v := owner(variables, row)
	if v.Ring {
		return fmt.Sprintf("%s[%d]", v.Name, row-v.First)
	}
	return v.Name
}

func total(variables []Variable) int {
	if len(variables) == 0 {
		return 0
	}
	last := variables[len(variables)-1]
	return last.First + last.Len
}
