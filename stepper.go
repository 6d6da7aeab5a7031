package filterbench

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/marginal"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
)

// A Stepper is one filter, fed by hand. One goroutine uses it.
type Stepper struct {
	filter  filter.Filter
	model   *model.Evaluator
	inputs  int
	rng     random.Stream
	step    filter.Step
	failure error
}

// An Estimate is what a Stepper believes after a step.
type Estimate struct {
	Mean, Var []float64 // of each state, then of each estimated param
	ESS       float64   // NaN unless the filter has particles
	LogLik    float64   // of all the observations so far; NaN if the filter has none
}

// Stepper builds a variant of the first cell, such as "ekf" or "sir(particles=50)", at its prior. It draws
// the random numbers that Run gives a replicate.
func (s *Study) Stepper(variant string, replicateNumber int) (*Stepper, error) {
	var names []string
	for _, v := range s.plan.Variants {
		if names = append(names, v.Name); v.Name == variant {
			return newStepper(s.plan, v, replicateNumber)
		}
	}
	return nil, fmt.Errorf("there is no variant %q%s", variant, problem.Suggest(variant, names))
}

func newStepper(plan *study.Study, v *study.Variant, replicateNumber int) (*Stepper, error) {
	view := plan.Cell(0).View(v)
	s := &Stepper{model: view.Model(), inputs: len(plan.Model.Inputs)}
	s.filter = v.Method.Build(s.model, view.Options)
	if _, smooths := s.filter.(filter.Smoother); smooths {
		return nil, fmt.Errorf("%s smooths, which needs the steps to come; run it with Study.Filter", v.Name)
	}
	s.rng.Seed(plan.Seed, replicateNumber, random.Filter)
	return s, nil
}

// States names the components of an Estimate.
func (s *Stepper) States() []string { return s.model.StateNames() }

// Step moves on by the model's dt, and takes in an observation that is NaN where it is missing. After the
// filter has failed, it returns that failure again.
func (s *Stepper) Step(y []float64, inputs ...float64) (Estimate, error) {
	m, k := s.model, s.step.K+1
	if len(y) != m.Observation.Rows || len(inputs) != s.inputs || !vec.Finite(inputs) || slices.ContainsFunc(y, func(v float64) bool { return math.IsInf(v, 0) }) {
		return Estimate{}, fmt.Errorf("a step takes %d observations, finite or NaN, and %d finite inputs", m.Observation.Rows, s.inputs)
	} else if s.failure != nil {
		return Estimate{}, s.failure
	}
	s.step = filter.Step{K: k, T: m.T0 + float64(k)*m.Dt, Dt: m.Dt, Y: y, Inputs: inputs, Observed: s.step.Observed}
	s.step.FindObserved()
	var p *filter.Posterior
	var err error
	if k == 1 {
		m.Start(m.T0, m.Dt, inputs, nil)
		err = s.filter.Start(&s.rng)
	}
	if err == nil {
		m.At(k, s.step.T, m.Dt, inputs)
		p, err = s.filter.Step(&s.step)
	}
	if err != nil {
		s.failure = fmt.Errorf("step %d: %w", k, err)
		return Estimate{}, s.failure
	}
	e := Estimate{slices.Clone(p.Mean), slices.Clone(p.Var), p.ESS, p.LogLik}
	for j, learned := range m.Learned {
		if row := m.Own + j; learned.Positive {
			e.Mean[row], e.Var[row] = marginal.ExpMoments(p, row, make([]float64, len(p.Weights)))
		}
	}
	return e, nil
}
