package particle

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// This file does for clouds side by side what a cloud does to its weights, and gives the same bits.

// resample does so where it is due.
func (f *clouds) resample() {
	isPlain := f.one.resampler.scheme == Systematic && f.one.jitters == nil
	if isPlain && !slices.Contains(f.due, false) {
		f.resampleAll()
		return
	}
	for i, due := range f.due {
		if due {
			f.resampleOne(i)
		}
	}
}

// resampleAll gives the gap after each cloud copies of one of its particles.
func (f *clouds) resampleAll() {
	clear(f.parents)
	for i, rng := range f.rngs {
		first := i * f.Stride
		markSystematically(f.parents[first:], f.Of(f.Weights, i), f.Totals[i], rng.Uniform(), first)
	}
	parents := f.parents[:f.x.Cols]
	vec.RunningMax(parents)
	for row := range f.x.Rows {
		vec.Gather(f.moved.Row(row), f.x.Row(row), parents)
	}
	f.x, f.moved = f.moved, f.x
}

func (f *clouds) resampleOne(i int) {
	c := f.standIn(i)
	c.sum = f.Totals[i]
	if c.jitters != nil {
		c.posterior.Total, c.stale = c.sum, false
		f.estimates.Mean.CopyColumn(c.posterior.Mean, i)
		f.estimates.Var.CopyColumn(c.posterior.Var, i)
		c.measureForJitter()
	}
	c.resample()
	c.moved.CopyFrom(&c.X) // since it has swapped them
}

// rescale follows resample.
func (f *clouds) rescale() {
	clear(f.constants)
	if !slices.Contains(f.due, false) {
		clear(f.logW)
		vec.Fill(f.countedSums, float64(f.Length))
		return
	}
	for i, due := range f.due {
		w := weights{logW: f.Of(f.logW, i), top: f.tops[i], sum: f.Totals[i], equal: due}
		w.rescale()
		f.countedSums[i] = w.sum
	}
}

// normalise also leaves the first state's weighted sums in the place of its means, which saves a pass.
func (f *clouds) normalise() {
	f.Largest(f.tops, f.logW)
	squares := f.ESS
	f.ExpWeightsAndDot(f.Totals, squares, f.estimates.Mean.Row(0), f.Weights, f.logW, f.tops, f.x.Row(0))
	for i, sum := range f.Totals {
		f.ESS[i] = sum * sum / squares[i]
	}
}

func (f *clouds) measure() {
	e, space := &f.estimates, f.model.Process.Space
	for row := range f.x.Rows {
		x, means, variances := f.x.Row(row), e.Mean.Row(row), e.Var.Row(row)
		for i := 0; space.IsAngle(row) && i < f.Count; i++ {
			space.Gather(row, f.Of(x, i), f.Of(f.Weights, i))
		}
		if row > 0 || space.IsAngle(row) {
			f.Dot(means, f.Weights, x)
		}
		vec.Binary(vec.Div, means, means, f.Totals)
		f.WeightedSquares(variances, f.Weights, x, means)
		vec.Binary(vec.Div, variances, variances, f.Totals)
	}
	e.Var.MarkNonFinite(e.Unsound)

	logGains := f.countedSums
	vec.Binary(vec.Div, logGains, f.Totals, f.countedSums)
	vec.Unary(vec.Log, logGains, logGains)
	for i, logGain := range logGains {
		e.LogLik[i] += f.constants[i] + f.tops[i] + logGain
	}
}
