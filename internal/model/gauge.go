package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Gauge follows a filter along a trajectory, and finds out whether the integrator's step is too long for it.
// It measures the error by step doubling, but only now and then, and at each step that strains the integrator
// more than those that it has measured.
type Gauge struct {
	Needed int // the substeps that would do; 0 while those stated do

	doubling
	strain, passed []float64 // at this step; and the most that goes unmeasured
	steps, due     int
	sound          []float64 // how far from 0 each state lay, before the integrator first went wrong
	ended          bool
	linear         bool // with noise that is added
	rates          linalg.Matrix
}

const (
	// The integrator's error, in standard deviations of the forecast: what is too much, and what a remedy aims at.
	tooLong, shortEnough = 0.1, 0.01

	longestPause = 256 // steps between measurements
	strainParts  = 32
)

// NewGauge watches the process of a model that has rates. A linearised filter evaluates those at its mean alone.
func (m *Evaluator) NewGauge(linearised bool) *Gauge {
	g := &Gauge{doubling: newDoubling(m.Process, linearised), sound: make([]float64, m.Size)}
	g.strain, g.passed = make([]float64, 1+2*strainParts), make([]float64, 1+2*strainParts)
	g.linear = m.Process.Nonlinear() == nil && !m.Process.Named && g.axes
	return g
}

// Start begins a trajectory.
func (g *Gauge) Start() {
	g.Needed, g.steps, g.due, g.ended = 0, 0, 1, false
	clear(g.widest)
	clear(g.furthest)
}

// Watch looks at the current step, which starts from a state of some mean and variances.
func (g *Gauge) Watch(mean, variance []float64) {
	g.steps++
	hasNoValue := g.stage.substeps == 0 // see fitSubsteps
	if g.ended || hasNoValue || g.ledAstray(mean) || !vec.Finite(variance) {
		return
	}
	// A function in Go may panic at a point where the filter would never have called it.
	defer func() { g.ended = recover() != nil || g.ended }()
	strained := g.measureStrain(mean)
	if g.steps >= g.due {
		g.due = g.steps + min(g.steps, longestPause)
		clear(g.passed)
	} else if !strained {
		return
	}
	if !g.begin(mean, variance) {
		return
	}

	excess := g.judge(mean, variance) / tooLong
	// The error grows at most as the fifth power of the strain, so one that is far from the limit leaves room.
	room := min(max(0.7*math.Pow(excess, -0.2), 1.05), 3)
	if !g.axes { // among many states, one or another is always at a new high
		room = max(room, 1.4)
	}
	for i, strain := range g.strain {
		g.passed[i] = max(g.passed[i], room*strain)
	}
}

// judge raises Needed if it has to, and returns the error that is left.
func (g *Gauge) judge(mean, variance []float64) float64 {
	substeps := max(g.Needed, g.stage.substeps)
	miss := g.lastingError(substeps)
	if miss <= tooLong {
		return miss
	}

	hadValue := vec.Finite(g.coarse.Flat())
	most := min(max(64*g.stage.substeps, 1<<18/len(mean)), maxSubsteps)
	for !(miss <= shortEnough) && substeps < most {
		substeps = min(2*substeps, most)
		miss = g.lastingError(substeps)
	}
	g.ended = !(miss <= tooLong)
	if g.ended && (!hadValue || g.Needed > 0) { // no step is short enough, so the fault lies elsewhere
		return miss
	}

	if g.Needed == 0 {
		for row := range g.sound {
			reach := max(math.Abs(mean[row]), math.Abs(g.fine.At(row, 0))) + math.Sqrt(variance[row])
			g.sound[row] = 100 * (reach + g.scale[row])
		}
	}
	g.Needed = substeps
	return miss
}

// lastingError is the error of a step or, if that is more, a tenth of what it adds up to. A linear filter remembers
// about variance/noise steps, and makes the same error in each. How long any other remembers is not known.
func (g *Gauge) lastingError(substeps int) float64 {
	miss := g.errorOf(substeps)
	if !g.linear {
		return miss
	}
	memory := float64(g.steps)
	for row, noise := range g.noiseSD {
		if noise > 0 {
			memory = min(memory, math.Pow(g.scale[row]/noise, 2))
		}
	}
	return miss * max(1, memory/10)
}

// ledAstray reports whether a state may be the work of an unstable integrator, and so says nothing of the model.
func (g *Gauge) ledAstray(mean []float64) bool {
	for row := 0; g.Needed > 0 && row < len(mean); row++ {
		if !(math.Abs(mean[row]) <= g.sound[row]) {
			return true
		}
	}
	return false
}

// measureStrain takes dt, and dt times the rates and their slopes. It reports whether any is more than has passed.
func (g *Gauge) measureStrain(mean []float64) (strained bool) {
	s, point := g.stage, linalg.Column(mean)
	s.bind(&point, nil)
	s.inputs[sourceExtra] = &s.x
	if g.rates.Rows == 0 {
		g.rates.Resize(len(mean), 1).Zero()
	}
	s.rates.run(&g.rates, s.scalars, &s.inputs)
	slopes, _ := s.rates.differentiate(s.scalars, &s.inputs)

	dt := s.scalars[scalarDt]
	g.strain[0] = dt
	strained = dt > g.passed[0]
	for part, values := range [...][]float64{g.rates.Data, slopes.Value} {
		first, count := 1+part*strainParts, min(len(values), strainParts)
		for j := range count { // a ring's values are taken in runs
			largest := 0.0
			for _, value := range values[j*len(values)/count : (j+1)*len(values)/count] {
				if math.Abs(value) > largest {
					largest = math.Abs(value)
				}
			}
			g.strain[first+j] = dt * largest
			strained = strained || dt*largest > g.passed[first+j]
		}
	}
	return strained
}
