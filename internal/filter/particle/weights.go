package particle

import (
	"errors"
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// normalise computes w from logW, and returns the effective sample size 1/Σ(w/Σw)². That is NaN if a
// weight has no value, or none is positive.
func (e *engine) normalise() float64 {
	e.top = vec.Largest(e.logW)
	sum, squares := vec.ExpWeights(e.w, e.logW, e.top)
	e.sum, e.equal = sum, false
	return sum * sum / squares
}

// moments sets the mean and variance of p, whose weights add up to sum, and reports whether they are finite.
func (e *engine) moments(p *filter.Posterior, sum float64) bool {
	check := 0.0
	p.Total = sum
	for row := range p.Mean {
		x := p.Points.Row(row)
		e.model.Process.Space.Gather(row, x, p.Weights)
		p.Mean[row] = vec.Dot(p.Weights, x) / sum
		p.Var[row] = vec.WeightedSquares(p.Weights, x, p.Mean[row]) / sum
		check += p.Var[row] * 0
	}
	return check == 0
}

// summarise turns the log weights into the posterior. Particles without a value are looked for only
// when the moments show that there are some.
func (e *engine) summarise(step *filter.Step) error {
	if e.posterior.ESS = e.normalise(); e.moments(&e.posterior, e.sum) {
		return nil
	}
	discarded, survivor := e.discard()
	if survivor < 0 {
		return e.whyNoneSurvives(step, discarded)
	}
	for lane, logW := range e.logW {
		for row := 0; math.IsInf(logW, -1) && row < e.x.Rows; row++ {
			e.x.Set(row, lane, e.x.At(row, survivor)) // zero weight times NaN would be NaN
		}
	}
	if e.posterior.ESS = e.normalise(); !e.moments(&e.posterior, e.sum) {
		return errors.New("the particles have spread beyond the range of numbers")
	}
	return nil
}

// discard gives zero weight to the particles that have no value. It returns their number, and a
// particle with positive weight or −1.
func (e *engine) discard() (discarded, survivor int) {
	survivor = -1
	for lane, logW := range e.logW {
		valid := logW < math.Inf(1)
		for row := 0; valid && row < e.x.Rows; row++ {
			valid = math.Abs(e.x.At(row, lane)) < 1e150 // so that its square is finite
		}
		if !valid {
			e.logW[lane] = math.Inf(-1)
			discarded++
		} else if !math.IsInf(logW, -1) {
			survivor = lane
		}
	}
	e.posterior.Events.Discarded += discarded
	return discarded, survivor
}

func (e *engine) whyNoneSurvives(step *filter.Step, discarded int) error {
	m := e.model
	if discarded == e.Particles || len(step.Observed) == 0 {
		err := m.Process.Explain()
		if err == nil && len(step.Observed) > 0 {
			err = m.Observation.Explain()
		}
		if err == nil {
			err = errors.New("their values or weights are beyond the range of numbers")
		}
		return fmt.Errorf("no particle is left: %w", err)
	}
	return fmt.Errorf("no particle can explain the observation %s", m.Unexplained(&e.x, step.Y, step.Observed))
}
