package particle

import (
	"github.com/filterbench/filterbench/internal/filter"
)

// A cloud is a filter.Belief, and Adjustable. Each change leaves its posterior stale.

func (c *cloud) Posterior() *filter.Posterior { return &c.posterior }

var unobserved filter.Step

func (c *cloud) Summarise() error {
	if !c.stale {
		return nil
	}
	c.normalise()
	return c.measure(&unobserved, 0)
}

func (c *cloud) SetPrior(centre []float64) error {
	c.weighEqually()
	c.drawnBy = c.model.Prior
	return c.model.SamplePrior(&c.X, centre, c.Rng)
}

func (c *cloud) weighEqually() {
	c.equal, c.due, c.stale = true, false, true
	c.rescale()
}

func (c *cloud) Settle() error { return nil }

func (c *cloud) AddDrift(drift *filter.Drift) {
	c.Points.AddDrift(drift)
	c.stale = true
}

func (c *cloud) Scale(row int, factor float64) {
	c.Points.Scale(row, factor)
	c.stale = true
}

func (c *cloud) Shift(row int, offset float64) {
	c.Points.Shift(row, offset)
	c.stale = true
}
