package marginal

import "math"

// WholeMode is the mode of points that are all whole numbers: their heaviest value or, where too many values share the
// weight to tell that, the one nearest a smooth mode. Of any other points it is the smooth mode.
func (p Points) WholeMode(smooth float64) float64 {
	const leastTelling = 0.1
	var mode, most, weight float64
	for i, point := range p {
		if point.X != math.Floor(point.X) {
			return smooth
		}
		if i > 0 && point.X != p[i-1].X {
			weight = 0
		}
		weight += point.Weight
		if weight > most {
			mode, most = point.X, weight
		}
	}
	if most < leastTelling {
		return math.Round(smooth)
	}
	return mode
}
