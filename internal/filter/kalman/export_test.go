package kalman

import "github.com/filterbench/filterbench/internal/filter"

func lanesOf(f filter.Filter) *lanes {
	if s, smooths := f.(*laneSmoother); smooths {
		return s.lanes
	}
	return f.(*lanes)
}

// General takes an unrolled filter apart, to make one that takes every step by the general recursion.
func General(unrolled filter.Filter, o filter.Options) filter.Filter {
	states := lanesOf(unrolled).general.kalman
	if o.Smooths() {
		return filter.NewDriver(states.model, o, states, newSmoother(states.Posterior(), states, o))
	}
	return filter.NewDriver(states.model, o, states, nil)
}

// CountGeneralSteps has an unrolled filter count the steps that it leaves to the general recursion.
func CountGeneralSteps(unrolled filter.Filter) *int {
	general := lanesOf(unrolled).general
	counter := &stepCounter{Filter: general.driver}
	general.driver = counter
	return &counter.steps
}

type stepCounter struct {
	filter.Filter
	steps int
}

func (c *stepCounter) Step(steps *filter.Steps) (*filter.Estimates, error) {
	c.steps++
	return c.Filter.Step(steps)
}
