package particle

import (
	"errors"
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// weights are kept as logarithms. The cloud's Weights are exp(logW − top).
type weights struct {
	logW     []float64
	top, sum float64 // sum is that of the Weights
	equal    bool    // all weights are 1, and neither array says so yet

	// The likelihood grows as the weights' total does. These are top and sum when it was last brought up to date.
	countedTop, countedSum float64
}

// rescale readies the log weights for a step, with the largest at 0 so that they never outgrow their precision.
func (w *weights) rescale() {
	if w.equal {
		clear(w.logW)
		w.sum, w.equal = float64(len(w.logW)), false
	} else {
		vec.Shift(w.logW, -w.top, w.logW)
	}
	w.top = 0
	w.countedTop, w.countedSum = 0, w.sum
}

// normalise computes the Weights, and the effective sample size 1/Σ(w/Σw)². That is NaN if a weight has no value,
// or none is positive.
func (c *cloud) normalise() {
	c.top = vec.Largest(c.logW)
	sum, squares := vec.ExpWeights(c.Weights, c.logW, c.top)
	c.sum, c.posterior.Total = sum, sum
	c.posterior.ESS = sum * sum / squares
}

// measure follows normalise. It sets the moments, and adds to the log-likelihood what the weights have gained.
// Particles without a value are looked for only when the moments show that there are some.
func (c *cloud) measure(step *filter.Step, constant float64) error {
	if !c.posterior.MeasurePoints(c.model.Process.Space) {
		if err := c.discardInvalid(step); err != nil {
			return err
		}
	}
	c.posterior.LogLik += constant + (c.top - c.countedTop) + vec.Scalar(vec.Log, c.sum/c.countedSum, 0, 0)
	c.countedTop, c.countedSum = c.top, c.sum
	c.stale = false
	return nil
}

// discardInvalid gives zero weight to the particles that have no value, and measures the rest.
func (c *cloud) discardInvalid(step *filter.Step) error {
	discarded, survivor := 0, -1
	for lane, logW := range c.logW {
		if !c.valid(lane) {
			c.logW[lane] = math.Inf(-1)
			discarded++
		} else if !math.IsInf(logW, -1) {
			survivor = lane
		}
	}
	c.posterior.Events[filter.Discarded] += discarded
	if survivor < 0 {
		return c.whyNoneSurvives(step, discarded)
	}

	for lane, logW := range c.logW {
		for row := 0; math.IsInf(logW, -1) && row < c.X.Rows; row++ {
			c.X.Set(row, lane, c.X.At(row, survivor)) // zero weight times NaN would be NaN
		}
	}
	c.normalise()
	if !c.posterior.MeasurePoints(c.model.Process.Space) {
		return errors.New("the particles have spread beyond the range of numbers")
	}
	return nil
}

func (c *cloud) valid(lane int) bool {
	const largest = 1e150 // whose square is finite
	for row := range c.X.Rows {
		if !(math.Abs(c.X.At(row, lane)) < largest) {
			return false
		}
	}
	return c.logW[lane] < math.Inf(1)
}

func (c *cloud) whyNoneSurvives(step *filter.Step, discarded int) error {
	m, observed := c.model, len(step.Observed) > 0
	if observed && discarded < c.count {
		return fmt.Errorf("no particle can explain the observation %s", m.Unexplained(&c.X, step.Y, step.Observed))
	}
	err := c.drawnBy.Explain()
	if err == nil && observed {
		err = m.Observation.Explain()
	}
	if err == nil {
		err = errors.New("their values or weights are beyond the range of numbers")
	}
	return fmt.Errorf("no particle is left: %w", err)
}
