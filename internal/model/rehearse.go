package model

import (
	"math"
	"strings"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/problem"
)

// Rehearse takes a model without mistakes through its first step, and reports what only numbers show:
// a covariance of time that is not valid, one of the state that is not symmetric, and wrong preimages.
func (m *Evaluator) Rehearse(inputs []float64, problems *problem.List) {
	m.Start(m.T0, m.Dt, inputs, nil)
	m.At(1, m.T0+m.Dt, m.Dt, inputs)
	var point *linalg.Matrix
	for _, s := range []*Stage{m.Prior, m.Process, m.Observation} {
		if s.Noise.prepared {
			continue
		}
		if point == nil {
			point = linalg.New(m.Size, 1)
			for row := range point.Data {
				point.Data[row] = 0.5 + 1/float64(2+row) // unequal, so that unequal formulas differ
			}
		}
		err := s.Noise.Prepare(point)
		if err != nil && (!s.Noise.DependsOnState() || strings.Contains(err.Error(), "not symmetric")) {
			s.Noise.report(err, problems)
			return
		}
	}
	if m.Preimages != nil && m.Size == 1 && !m.Observation.Named && !m.Observation.Noise.DependsOnState() {
		m.Preimages.rehearse(problems)
	}
}

// report turns an error of Prepare into a problem at the part that it names.
func (n *Noise) report(err error, problems *problem.List) {
	at := n.parts[0].at
	for j := range n.parts {
		if strings.HasPrefix(err.Error(), n.parts[j].at.Key+": ") {
			at = n.parts[j].at
		}
	}
	problems.Add(at, "%s", strings.TrimPrefix(err.Error(), at.Key+": "))
}

// rehearse checks that likely states come back, once each, from their own observations.
func (p *Preimages) rehearse(problems *problem.List) {
	const draws = 200
	m, rng := p.model, new(random.Stream)
	rng.Seed(0, 0, random.Filter)
	start, x, y := linalg.New(1, draws), linalg.New(1, draws), linalg.New(m.Observation.Rows, draws)
	if m.SamplePrior(start, nil, rng) != nil || m.Process.Sample(x, start, rng) != nil {
		return
	}
	m.Observation.Evaluate(y, x, nil)
	var found linalg.Matrix
	p.Evaluate(&found, y.Row(p.Observation))
	wrong, example, times := 0, 0, 0
	for lane, state := range x.Data {
		matches := 0
		for j := range p.Count {
			if math.Abs(found.At(j, lane)-state) <= 1e-6*math.Abs(state) {
				matches++
			}
		}
		if value := y.At(p.Observation, lane); matches != 1 && value == value {
			wrong, example, times = wrong+1, lane, matches
		}
	}
	if wrong > draws/100 {
		problems.Add(p.At, "the state %.6g gives %s = %.6g, but comes back from the preimages %d times; list each solution of observe once",
			x.Data[example], m.ObservationName(p.Observation), y.At(p.Observation, example), times)
	}
}
