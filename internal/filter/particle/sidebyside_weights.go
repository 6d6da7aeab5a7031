package particle

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// This file does for clouds side by side what a cloud does to its weights, and gives the same bits.

// resample does so where it is due. The gap after each cloud gets copies of its last particle.
func (f *clouds) resample() {
	if !slices.Contains(f.due, true) {
		return
	}
	clear(f.parents)
	isSystematic := f.one.resampler.scheme == Systematic
	for i, due := range f.due {
		first := i * f.Stride
		if due && isSystematic {
			markSystematically(f.parents[first:], f.Of(f.Weights, i), f.Totals[i], f.rngs[i], first)
		}
	}
	parents := f.parents[:f.x.Cols]
	vec.RunningMax(parents)

	for i, due := range f.due {
		if !due || !isSystematic {
			f.findParents(i)
		}
	}
	for row := range f.x.Rows {
		vec.Gather(f.moved.Row(row), f.x.Row(row), parents)
	}
	f.x, f.moved = f.moved, f.x
}

// findParents makes each particle its own parent, unless the trajectory is due.
func (f *clouds) findParents(i int) {
	first := int32(i * f.Stride)
	parents := f.parents[first:][:f.Length]
	if !f.due[i] {
		for j := range parents {
			parents[j] = first + int32(j)
		}
		return
	}
	for j, parent := range f.one.resampler.parents(f.Of(f.Weights, i), f.Totals[i], f.rngs[i]) {
		parents[j] = first + parent
	}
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

func (f *clouds) normalise() {
	f.Largest(f.tops, f.logW)
	squares := f.ESS
	f.ExpWeights(f.Totals, squares, f.Weights, f.logW, f.tops)
	for i, sum := range f.Totals {
		f.ESS[i] = sum * sum / squares[i]
	}
}

func (f *clouds) measure() {
	e := &f.estimates
	for _, row := range f.model.Process.Space.Angles() {
		for i := range f.Count {
			f.model.Process.Space.Gather(row, f.Of(f.x.Row(row), i), f.Of(f.Weights, i))
		}
	}
	for row := range f.x.Rows {
		x, means, variances := f.x.Row(row), e.Mean.Row(row), e.Var.Row(row)
		f.Dot(means, f.Weights, x)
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
