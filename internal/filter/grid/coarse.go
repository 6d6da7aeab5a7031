package grid

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// The limits beyond which the cells are too wide. Variances are in cells².
const (
	mostCurvature = 9   // of the log posterior: a deviation of a third of a cell
	leastVariance = 0.5 // of a posterior that the move does not smooth
	mostBlur      = 0.1 // of the belief's variance
)

// sharpFrom is how many deviations of an observation's noise a cell may span. The centres then misjudge the
// likelihood by a few percent.
func sharpFrom(shape dist.Shape) float64 {
	switch shape.(type) {
	case dist.Normal:
		return 2
	case *dist.Student:
		return 1.2
	case dist.Laplace:
		return 0.6
	}
	return 0.1
}

// isSharp reports whether an update was too sharp for the cells at the posterior's peak, whose log weight is top.
func (f *grid) isSharp(step *filter.Step, top float64) bool {
	if len(f.mass) < 3 {
		return true
	}
	peak := min(max(slices.Index(f.logW, top), 1), len(f.mass)-2)
	curvature := 2*f.logW[peak] - f.logW[peak-1] - f.logW[peak+1] // of a normal, 1/variance in cells
	known := !math.IsInf(curvature, 0)
	switch {
	case known && curvature > mostCurvature:
		return true
	case known && f.process.isNarrow(peak) && bulkVariance(f.mass) < leastVariance:
		return true
	case known && f.model.Observation.Noise.Normal():
		return false
	}
	return slices.ContainsFunc(step.Observed, func(row int) bool { return f.hasSharpNoise(row, peak) })
}

// hasSharpNoise looks at an observation's noise itself, whose peak may lie unseen between the centres.
func (f *grid) hasSharpNoise(row, cell int) bool {
	stage := f.model.Observation
	span := min(stage.NoiseGap(&f.predicted, row, cell, cell-1), stage.NoiseGap(&f.predicted, row, cell, cell+1))
	f.terms = stage.AppendTerms(f.terms[:0], row, cell)
	for _, term := range f.terms {
		if term.Weight > 0 && span > sharpFrom(term.Shape)*term.SD {
			return true
		}
	}
	return false
}

// bulkVariance, in cells², is that of a normal whose squared masses have the same sum. Far tails do not sway it.
func bulkVariance(mass []float64) float64 {
	squares := vec.Dot(mass, mass)
	return 1 / (4 * math.Pi * squares * squares)
}

// moveBlur stretches the blur as the move stretches the belief, and adds what the move itself has added.
func (f *grid) moveBlur() {
	if f.blur > 0 {
		variance := func(x []float64) float64 { return vec.WeightedSquares(f.mass, x, vec.Dot(f.mass, x)) }
		if stretch := variance(f.process.means.Data) / variance(f.centres.Data); stretch*0 == 0 {
			f.blur *= stretch
		}
	}
	f.blur += f.process.excess
}

// updateBlur shrinks it as a Kalman update would: by the square of the ratio of the variances.
func (f *grid) updateBlur() {
	if f.blur > 0 {
		ratio := min(bulkVariance(f.mass)/bulkVariance(f.forecast), 1)
		f.blur *= ratio * ratio
	}
}

func (f *grid) isBlurred() bool { return f.blur > 0 && f.blur > mostBlur*bulkVariance(f.mass) }
