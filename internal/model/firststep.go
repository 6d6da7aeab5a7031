package model

import (
	"errors"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/problem"
)

// CheckFirstStep takes a model without mistakes through its first step, and reports what only numbers show:
// a covariance of time that is not valid, one of the state that is not symmetric, and wrong preimages.
func (m *Evaluator) CheckFirstStep(inputs []float64, problems *problem.List) {
	m.Start(m.T0, m.Dt, inputs)
	m.At(1, m.T0+m.Dt, m.Dt, inputs)
	for _, s := range m.stages() {
		if s.twin != nil { // whose moments only some filters need
			s = s.twin
		} else if s.Noise.carrier != nil {
			s = s.Noise.carrier.Stage
		}
		if s.Noise.prepared {
			continue
		}
		err := s.Noise.Prepare(m.genericPoint())
		invalid, isCovariance := errors.AsType[*covarianceError](err)
		wrongAtAnyState := !s.Noise.DependsOnState() || isCovariance && invalid.asymmetric
		if err != nil && wrongAtAnyState {
			s.Noise.report(err, problems)
			return
		}
	}

	if m.Preimages != nil && m.Size == 1 && !m.Observation.Named && !m.Observation.HasDraws() &&
		!m.Observation.Noise.DependsOnState() {
		m.Preimages.check(problems)
	}
}

// genericPoint is a state whose components are unequal, so that unequal formulas differ.
func (m *Model) genericPoint() *linalg.Matrix {
	point := linalg.New(m.Size, 1)
	for row := range point.Data {
		point.Data[row] = 0.5 + 1/float64(2+row)
	}
	return point
}
