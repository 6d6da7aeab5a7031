package grid

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/dist"
)

// panels cut a symmetric shape into pieces so short that its density is nearly linear on each.
type panels struct {
	z       []float64 // in order; panel q has the ends z[2q] and z[2q+2], and the middle z[2q+1]
	chances []float64 // between each z and the next
}

func newPanels(shape dist.Shape) *panels {
	p := &panels{z: []float64{0}}
	for _, end := range panelEnds(shape) {
		start := p.z[len(p.z)-1]
		p.z = append(p.z, (start+end)/2, end)
	}
	for i, end := range p.z[1:] {
		p.chances = append(p.chances, shape.CDF(-p.z[i])-shape.CDF(-end)) // the lower tail is the precise one
	}

	lower, lowerChances := slices.Clone(p.z[1:]), slices.Clone(p.chances)
	for i := range lower {
		lower[i] = -lower[i]
	}
	slices.Reverse(lower)
	slices.Reverse(lowerChances)
	return &panels{z: append(lower, p.z...), chances: append(lowerChances, p.chances...)}
}

// panelEnds are those above 0. They reach to where a chance of 10⁻¹⁶ is left, in longer strides beyond 10⁻⁷.
func panelEnds(shape dist.Shape) (ends []float64) {
	if _, isFlat := shape.(dist.Uniform); isFlat {
		const count = 8
		for i := range count {
			ends = append(ends, math.Sqrt(3)*float64(i+1)/count)
		}
		return ends
	}

	z, step, tail := 0.0, 0.1, 0.5
	for tail > 1e-16 && z < 1e15 {
		z += step
		ends = append(ends, z)
		previous := tail
		tail = shape.CDF(-z)

		fall, growth := 0.3, 0.1 // the most, in the logs of the tail and of z
		if tail < 1e-7 {
			fall, growth = 1, 0.5
		}
		step = min(step*fall/math.Log(previous/tail), growth*(1+z))
	}
	return ends
}

// A panelCache holds the panels of each shape that has needed them.
type panelCache map[dist.Shape]*panels

func (c panelCache) of(shape dist.Shape) *panels {
	if c[shape] == nil {
		c[shape] = newPanels(shape)
	}
	return c[shape]
}
