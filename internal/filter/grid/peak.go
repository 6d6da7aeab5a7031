package grid

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// measurePeaks finds how much probability the centres miss, or count too often, at the peak of a heavy-tailed density
// f, which can be far narrower than its deviation. Rescaling f would spoil its tails, which the centres get right.
//
// With φ a window around the peak, that is ∫φ·f less the same sum over the centres. The window is smooth and a few
// cells wide, so it adds no error of its own.
func (t *transition) measurePeaks() {
	const windowSD, reach = 2.5, 15 // in cells
	means := t.means.Data
	t.missed = linalg.Sized(t.missed, len(means))
	clear(t.missed)
	t.peaks.Resize(3, len(means))
	positions, density, nearest := t.peaks.Row(0), t.peaks.Row(1), t.peaks.Row(2)
	window := func(offset float64) float64 { return math.Exp(-math.Pow(offset/(windowSD*t.width), 2) / 2) }

	// The integral takes equal steps in the log of the offset, which resolves a peak of any width. f is symmetric.
	const logStep = 0.25
	for offset := 1e-9 * t.width; offset < reach*t.width; offset *= math.Exp(logStep) {
		vec.Shift(positions, offset, means)
		vec.AddScaled(t.missed, 2*logStep*offset*window(offset), t.densityAt(density, positions))
	}

	for j, mean := range means {
		nearest[j] = t.centres[0] + t.nearestCell(mean)*t.width
	}
	for cell := -reach; cell <= reach; cell++ {
		vec.Shift(positions, float64(cell)*t.width, nearest)
		for j, value := range t.densityAt(density, positions) {
			t.missed[j] -= t.width * value * window(positions[j]-means[j])
		}
	}
}

// nearestCell counts from 0, and may lie beyond the ends.
func (t *transition) nearestCell(position float64) float64 {
	return math.Round((position - t.centres[0]) / t.width)
}

func (t *transition) addToNearest(dst []float64, mass, position float64) {
	if cell := t.nearestCell(position); cell >= 0 && cell < float64(len(dst)) {
		dst[int(cell)] = max(dst[int(cell)]+mass, 0)
	}
}
