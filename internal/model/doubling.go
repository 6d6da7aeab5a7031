package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A doubling measures the integrator's error over one step, by taking that again with twice the substeps. Lane 0
// starts from the mean, and pairs of lanes from either side of it, so the error of the covariance shows too.
type doubling struct {
	stage *Stage
	reach float64 // of the pairs, in standard deviations
	pairs int
	axes  bool // each pair moves one state or named noise; otherwise each moves all

	x, w, coarse, fine linalg.Matrix
	sd, noiseSD, scale []float64 // of each row: before the step, of the added noise, and of the forecast
	widest, furthest   []float64 // sd and mean of each row, so far
}

const mostAxes = 8

func newDoubling(s *Stage, linearised bool) doubling {
	d := doubling{stage: s, reach: 1, pairs: s.tangentColumns(), axes: s.tangentColumns() <= mostAxes}
	if linearised {
		d.reach = 1e-3
	}
	if !d.axes {
		d.pairs = 2
	}
	for _, m := range []*linalg.Matrix{&d.x, &d.coarse, &d.fine} {
		m.Resize(s.Rows, 1+2*d.pairs)
	}
	d.w.Resize(s.tangentColumns()-s.Rows, d.x.Cols)
	d.sd, d.noiseSD, d.scale = make([]float64, s.Rows), make([]float64, s.Rows), make([]float64, s.Rows)
	d.widest, d.furthest = make([]float64, s.Rows), make([]float64, s.Rows)
	return d
}

// begin lays out the lanes, and reports whether there is a step to measure.
func (d *doubling) begin(mean, variance []float64) bool {
	s, point := d.stage, linalg.Column(mean)
	noise := s.Noise
	if noise.isCostly() { // then the error is judged without the noise of the substeps
		noise = noise.carrier.Noise
	}
	if !vec.Finite(mean) || !vec.Finite(variance) || noise.Prepare(&point) != nil {
		return false
	}
	for row := range mean {
		d.sd[row] = math.Sqrt(max(variance[row], 0))
		if d.sd[row] < 1e-13*math.Abs(mean[row]) { // particles that all agree have such a one, by rounding
			d.sd[row] = 0
		}
		d.spread(d.x.Row(row), row, mean[row], d.sd[row])
		d.widest[row] = max(d.widest[row], d.sd[row])
		d.furthest[row] = max(d.furthest[row], math.Abs(mean[row]))
		d.noiseSD[row] = 1e-4 * min(d.widest[row], d.furthest[row]) // if it has none, since its sd may decay to 0
	}
	for c := range noise.Size {
		if s.Named {
			d.spread(d.w.Row(c), len(mean)+c, 0, noise.SD(c, 0))
		} else if sd := noise.SD(c, 0); sd > 0 {
			d.noiseSD[c] = sd
		}
	}
	return true
}

// spread sets the lanes of one state or noise. Without axes, one pair is the smoothest pattern and one the roughest.
func (d *doubling) spread(lanes []float64, axis int, centre, sd float64) {
	vec.Fill(lanes, centre)
	for pair := range d.pairs {
		offset := d.reach * sd
		if d.axes && pair != axis {
			continue
		}
		if !d.axes && pair == 1 && axis%2 == 1 {
			offset = -offset
		}
		lanes[1+2*pair] += offset
		lanes[2+2*pair] -= offset
	}
}

// errorOf is the largest error of any state with some substeps, in standard deviations of its forecast. It is NaN
// if the step has no value.
func (d *doubling) errorOf(substeps int) float64 {
	d.take(&d.coarse, substeps)
	d.take(&d.fine, 2*substeps)
	miss, widened := d.compare()
	if miss <= tooLong && widened { // two unstable integrations can agree by chance
		d.take(&d.fine, 3*substeps)
		miss, _ = d.compare()
	}
	return miss
}

func (d *doubling) take(dst *linalg.Matrix, substeps int) {
	s, stated := d.stage, d.stage.substeps
	defer func() { s.substeps = stated }()
	s.substeps = substeps
	s.Evaluate(dst, &d.x, &d.w)
}

// compare gives the error, and reports whether the step has multiplied some standard deviation. A ring's error is the
// root mean square over its places, unless one of them stands far out.
func (d *doubling) compare() (worst float64, widened bool) {
	for _, v := range d.stage.variables {
		var squares, largest float64
		for row := v.First; row < v.First+v.Len; row++ {
			miss, spread := d.compareRow(row)
			widened = widened || spread > 10*d.sd[row]
			d.scale[row] = d.forecastSD(row, spread)
			if miss != 0 {
				miss /= d.scale[row]
			}
			squares += miss * miss
			largest = max(largest, miss)
		}
		worst = max(worst, math.Sqrt(squares/float64(v.Len)), largest/10)
	}
	// Richardson: the error is the difference over 1 − 2⁻ᵖ, where the scheme's order p is its number of slopes.
	return worst / (1 - math.Ldexp(1, -len(d.stage.scheme))), widened
}

// forecastSD is what a state's error is judged by. One that the step all but forgets is held to a share of its sd
// before, and one that is known exactly to a share of its move.
func (d *doubling) forecastSD(row int, spread float64) float64 {
	kept := 0.1
	if !d.axes { // where the spread may be small by chance
		kept = 0.5
	}
	if sd := math.Hypot(max(spread, kept*d.sd[row]), d.noiseSD[row]); sd != 0 {
		return sd
	}
	return 0.1 * max(math.Abs(d.fine.At(row, 0)-d.x.At(row, 0)), 0.1*math.Abs(d.x.At(row, 0)))
}

// compareRow gives how far the two integrations differ in a state, and the standard deviation that it is left with.
func (d *doubling) compareRow(row int) (miss, spread float64) {
	coarse, fine, space := d.coarse.Row(row), d.fine.Row(row), d.stage.Space
	weight := 1 / (2 * d.reach * d.reach)
	if !d.axes {
		weight /= float64(d.pairs)
	}
	rounding := 1e-12 * math.Abs(fine[0])
	beyondRounding := func(difference float64) float64 { return max(math.Abs(difference)-rounding, 0) }

	ofMean := space.Difference(row, coarse[0], fine[0])
	var misses, squares float64
	for lane := 1; lane < len(fine); lane++ {
		if math.IsNaN(coarse[lane]) && math.IsNaN(fine[lane]) { // it starts where the formulas have no value
			continue
		}
		ofLane := beyondRounding(space.Difference(row, coarse[lane], fine[lane]) - ofMean)
		offset := space.Difference(row, fine[lane], fine[0])
		misses += weight * ofLane * ofLane
		squares += weight * offset * offset
	}
	return math.Hypot(beyondRounding(ofMean), math.Sqrt(misses)), math.Sqrt(squares)
}
