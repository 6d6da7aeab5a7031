package grid

import (
	"math"
)

// Positions here are counted in cells from the first centre.

// A lump is some probability in one cell, with its first two moments about the centre.
type lump struct{ mass, first, second float64 }

// spread shares a lump among a cell and its two neighbours so as to keep its mean, and its variance as far as they
// can. It returns the variance that it adds, times the mass. What falls beyond the ends is lost.
func (l lump) spread(dst []float64, cell int) (excess float64) {
	second := max(l.second, math.Abs(l.first))
	for i, share := range [...]float64{(second - l.first) / 2, l.mass - second, (second + l.first) / 2} {
		if to := cell - 1 + i; to >= 0 && to < len(dst) {
			dst[to] += share
		}
	}
	return second - l.second
}

// A projector turns a distribution with features narrower than a cell into probabilities of the cells. It finds the
// lump in each cell and spreads it, so that no probability is gained or lost and the mean stays.
type projector struct {
	lumps       []lump // of cell i at i + 1, since one beyond each end spreads onto the grid
	first, last int    // the cells that have any
}

func newProjector(cells int) *projector {
	return &projector{lumps: make([]lump, cells+2), first: cells, last: -1}
}

// add takes in a distribution of some weight, given the position that each z of its panels leads to.
func (p *projector) add(weight float64, positions, chances []float64) {
	for i := 0; i+2 < len(positions); i += 2 {
		from, middle, to := positions[i], positions[i+1], positions[i+2]
		mass := chances[i] + chances[i+1]
		below := chances[i] / mass
		if from > to {
			from, to, below = to, from, 1-below
		}
		onGrid := to >= -1.5 && from < float64(len(p.lumps))-1.5
		if !onGrid || math.IsInf(to-from, 0) {
			continue
		}

		// The density 1 + tilt·(v − ½) on [0, 1] has the chance v + tilt·v·(v − 1)/2 below v.
		tilt := 0.0
		if v := (middle - from) / (to - from); v > 0 && v < 1 {
			tilt = min(max(2*(below-v)/(v*(v-1)), -2), 2)
		}
		p.addPanel(weight*mass, from, to, tilt)
	}
}

// addPanel cuts a linear density at the cells' edges.
func (p *projector) addPanel(mass, from, to, tilt float64) {
	first := int(max(from+1.5, 0)) - 1
	last := int(min(to+1.5, float64(len(p.lumps)-1))) - 1
	p.first, p.last = min(p.first, first), max(p.last, last)

	perLength := 1 / (to - from)
	for cell := first; cell <= last; cell++ {
		centre := float64(cell)
		low, high := max(from, centre-0.5), min(to, centre+0.5)
		length, offset := high-low, (low+high)/2-centre
		share, height := 1.0, 1.0
		if length < to-from {
			share = length * perLength
			height += tilt * ((low-from)*perLength + share/2 - 0.5)
		}

		own := mass * share * height
		lean := mass * tilt * share * share * length / 12 // the first moment about the piece's middle
		l := &p.lumps[cell+1]
		l.mass += own
		l.first += own*offset + lean
		l.second += own*(offset*offset+length*length/12) + 2*offset*lean
	}
}

// flush adds the lumps to dst and forgets them. It returns the variance that this adds, times the mass.
func (p *projector) flush(dst []float64) (excess float64) {
	peak := p.first
	for cell := p.first; cell <= p.last; cell++ {
		if p.lumps[cell+1].mass > p.lumps[peak+1].mass {
			peak = cell
		}
	}
	nearPeak := 0.0
	for cell := p.first; cell <= p.last; cell++ {
		added := p.lumps[cell+1].spread(dst, cell)
		excess += added
		if cell >= peak-2 && cell <= peak+2 {
			nearPeak += added
		}
		p.lumps[cell+1] = lump{}
	}
	p.first, p.last = len(dst), -1

	// What the peak's steep sides have added is taken back by drawing its neighbours in.
	if peak > 0 && peak < len(dst)-1 {
		drawn := min(nearPeak/2, dst[peak-1], dst[peak+1])
		dst[peak-1] -= drawn
		dst[peak] += 2 * drawn
		dst[peak+1] -= drawn
		excess -= 2 * drawn
	}
	return excess
}
