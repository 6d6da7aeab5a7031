package kalman

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// Sigma points magnify the rounding of their results by 1/γ² in the mean. Below this γ that needs care, as it does
// where a negative weight would subtract the rounding, or an exact observation would take it for variance.
const closeSpacing = 0.5

const rounding = 0x1p-53

// losesDigits reports whether rounding could leave some row's mean fewer than seven digits of its sd.
func losesDigits(points *linalg.Matrix, gamma float64) bool {
	for i := range points.Rows {
		row := points.Row(i)
		if rounding*math.Abs(row[0]) > 1e-7*gamma*linalg.Norm(row[1:]) {
			return true
		}
	}
	return false
}

// closePoints takes care of rounding. Linear rows need no differences, and the others are watched.
type closePoints struct {
	exactObservations bool // the model may have some

	centre, value, exact linalg.Matrix
	sizes                []float64 // of the numbers that each row is made from
	blurred              bool
}

// saveDigits revises the results of a stage at some points, with any named noise.
func (c *closePoints) saveDigits(stage *model.Stage, results, points, noise *linalg.Matrix, gamma float64) {
	c.sizes = linalg.Sized(c.sizes, results.Rows)
	for row := range c.sizes {
		c.sizes[row] = math.Abs(results.At(row, 0))
	}
	if !stage.Integrates() { // whose slopes are dear, and whose results are of the size of its states
		c.useSlopes(stage, results, points, noise)
	}

	const mostBlur, resolved = 0.01, 1000
	for row, size := range c.sizes {
		added := 0.0
		if !stage.Named && row < stage.Noise.Size {
			added = stage.Noise.SD(row, 0)
		}
		sd := math.Sqrt(squaredNorm(results.Row(row)[1:])/(2*gamma*gamma) + added*added)
		known := added == 0 && sd <= resolved*rounding*size
		blur := rounding * size / (gamma * gamma)
		c.blurred = c.blurred || !known && blur > mostBlur*sd
	}
}

// useSlopes makes the linear rows exact, and adds to the sizes of the others those of the states that they read.
func (c *closePoints) useSlopes(stage *model.Stage, results, points, noise *linalg.Matrix) {
	centre := points.Columns(0, 1)
	slopes, _ := stage.Linearise(c.value.Resize(stage.Rows, 1), c.centre.Clone(&centre))
	if slopes == nil { // an infinite slope is no fault here, and a linear row has none
		return
	}
	for e, slope := range slopes.Value {
		if state := int(slopes.Col[e]); state < points.Rows && !math.IsInf(slope, 0) && !math.IsNaN(slope) {
			c.sizes[slopes.Row[e]] += math.Abs(slope * points.At(state, 0))
		}
	}
	if len(stage.Linear) == 0 {
		return
	}

	slopes.AddProduct(c.exact.Resize(results.Rows, results.Cols).Zero(), 0, points)
	if noise != nil {
		slopes.AddProduct(&c.exact, points.Rows, noise)
	}
	for _, row := range stage.Linear {
		copy(results.Row(row)[1:], c.exact.Row(row)[1:])
		c.sizes[row] = 0
	}
}

// report counts any blur since it was last called.
func (c *closePoints) report(b *belief) {
	if c.blurred {
		b.posterior.Events[filter.LostDigits]++
	}
	c.blurred = false
}
