package filter

import (
	"math"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Rounding is the share of a number's size that arithmetic may leave of a spread that should be zero.
const Rounding = 1e-14

// A Certainty tells a forecast that has no variance from one that has little, for observations without noise. Rounding
// goes by the size of the states that a formula reads, which its value need not show: a − b = 0, say.
type Certainty struct {
	// Needed is whether the model's noise may leave some observation, or a combination of them, exact.
	Needed bool

	model  *model.Evaluator
	slopes linalg.SparseRows
	value  linalg.Matrix

	variances, floors []float64 // of the forecast: for each state, and for each observation
	widest            []float64 // the largest sd that each state has had

	spreads, moved, residual []float64
}

// NewCertainty is for a model's observations.
func NewCertainty(m *model.Evaluator) Certainty {
	return Certainty{Needed: m.Observation.MayBeExact(), model: m, widest: make([]float64, m.Size)}
}

// Start begins a trajectory.
func (c *Certainty) Start() { clear(c.widest) }

// linearise leaves no slopes where there are none to be had.
func (c *Certainty) linearise(mean []float64) {
	stage, at := c.model.Observation, linalg.Column(mean)
	slopes, err := stage.Linearise(c.value.Resize(stage.Rows, 1), &at)
	if err != nil {
		slopes = &linalg.Sparse{}
		c.value.Zero()
	}
	c.slopes.Collect(slopes, stage.Rows, len(mean))
}

// Measure precedes the update of a state with the covariance root·rootᵀ + diag(rest). The rest may be nil.
func (c *Certainty) Measure(mean []float64, root *linalg.Matrix, rest []float64) {
	c.linearise(mean)
	c.variances, c.floors = linalg.Sized(c.variances, len(mean)), linalg.Sized(c.floors, c.value.Rows)
	clear(c.variances)
	copy(c.variances, rest)
	for j := range mean {
		c.variances[j] += vec.Dot(root.Row(j), root.Row(j))
		c.widest[j] = max(c.widest[j], math.Sqrt(c.variances[j]))
	}

	// The rounding of a vague prior outlives it. That counts only while it is small beside the present numbers.
	const mostInherited = 1e-6
	for row, value := range c.value.Data {
		size, past := math.Abs(value), 0.0
		for _, slope := range c.slopes.Row(row) {
			size += math.Abs(slope.Value) * (math.Abs(mean[slope.Col]) + math.Sqrt(c.variances[slope.Col]))
			past += math.Abs(slope.Value) * c.widest[slope.Col]
		}
		c.floors[row] = max(Rounding*size, min(Rounding*past, mostInherited*size))
	}
}

// Floor is the largest standard deviation of an observation's forecast that rounding alone could explain.
func (c *Certainty) Floor(row int) float64 { return c.floors[row] }

// Leeway is how far a value y may lie from a forecast that has no variance, and some floor.
func Leeway(y, floor float64) float64 { return max(1e-9*max(math.Abs(y), 1), 10*floor) }

// Restore follows the update, and takes its rounding out of what some rows of y have fixed. Beside a narrower
// posterior, or after inflation, that would pass for variance. It projects onto each row in turn (Kaczmarz's method).
func (c *Certainty) Restore(mean []float64, root *linalg.Matrix, y []float64, rows []int) {
	c.linearise(mean)
	c.spreads, c.moved = linalg.Sized(c.spreads, len(mean)), linalg.Sized(c.moved, len(mean))
	c.residual = linalg.Sized(c.residual, root.Cols)
	clear(c.moved)
	for j := range mean {
		c.spreads[j] = linalg.Norm(root.Row(j))
	}

	const mostSweeps = 50
	for sweep, changed := 0, true; changed && sweep < mostSweeps; sweep++ {
		changed = false
		for _, row := range rows {
			changed = c.project(mean, root, y[row], row) || changed
		}
	}
	vec.AddScaled(mean, 1, c.moved)
}

// project leaves alone a miss that is more than rounding, as that of a nonlinear formula is.
func (c *Certainty) project(mean []float64, root *linalg.Matrix, y float64, row int) (changed bool) {
	clear(c.residual)
	miss := c.model.Observation.Space.Difference(row, c.value.Data[row], y)
	size, variance := math.Abs(y), 0.0
	for _, slope := range c.slopes.Row(row) {
		state := root.Row(slope.Col)
		vec.AddScaled(c.residual, slope.Value, state)
		miss += slope.Value * c.moved[slope.Col]
		size += math.Abs(slope.Value) * (math.Abs(mean[slope.Col]) + linalg.Norm(state))
		variance += slope.Value * slope.Value * c.variances[slope.Col]
	}
	if math.Abs(miss) > c.floors[row] {
		miss = 0
	}
	spread := linalg.Norm(c.residual)
	clean := max(spread, math.Abs(miss)) <= Rounding/10*size
	if clean || spread > c.floors[row] || variance < linalg.Underflow {
		return false
	}

	for _, slope := range c.slopes.Row(row) {
		state, gain := root.Row(slope.Col), slope.Value*c.variances[slope.Col]/variance
		vec.AddScaled(state, -gain, c.residual)
		c.moved[slope.Col] -= gain * miss
		if linalg.Norm(state) < 1e-3*c.spreads[slope.Col] { // it was all rounding
			clear(state)
		}
	}
	return true
}
