package filterbench

import (
	"fmt"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/record"
)

// A Stepper is one filter, fed by hand. One goroutine uses it.
type Stepper struct{ inner record.Stepper }

// An Estimate is what a Stepper believes after a step.
type Estimate struct {
	Mean, Var []float64 // of each state, then of each estimated param
	ESS       float64   // NaN unless the filter has particles
	LogLik    float64   // of all the observations so far; NaN if the filter has none
}

// Stepper builds a variant of the first cell, such as "ekf" or "sir(particles=50)", at its prior. It has
// the random numbers, and any first guess, that Run gives a replicate.
func (s *Study) Stepper(variant string, replicateNumber int) (*Stepper, error) {
	var names []string
	for _, v := range s.plan.Variants {
		if v.Name != variant {
			names = append(names, v.Name)
			continue
		}
		inner, err := engine.Stepper(s.plan.Cell(0), v, replicateNumber)
		if err != nil {
			return nil, err
		}
		return &Stepper{inner}, nil
	}
	return nil, fmt.Errorf("there is no variant %q%s", variant, problem.Suggest(variant, names))
}

// States names the components of an Estimate.
func (s *Stepper) States() []string { return s.inner.States() }

// Step moves on by the model's dt, and takes in an observation that is NaN where it is missing. After the
// filter has failed, it returns that failure again.
func (s *Stepper) Step(y []float64, inputs ...float64) (Estimate, error) {
	moments, err := s.inner.Step(y, inputs)
	return Estimate(moments), err
}
