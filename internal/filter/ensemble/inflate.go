package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Evensen (2009) found 100 probes enough. A local analysis needs some at every state.
const probes, probesEach = 100, 16

// drawProbes gives rows of mean 0 and variance 1 that have nothing to do with the observations. Whatever
// spread an analysis takes from them, it takes through spurious correlations.
func (f *ensemble) drawProbes() *linalg.Matrix {
	rows := probes
	if f.local != nil {
		rows = probesEach * f.model.Size
	}
	f.rng.Normals(f.probes.Resize(rows, f.Members).Flat())
	for i := range rows {
		row := f.probes.Row(i)
		vec.Scale(row, 1/f.deviation(row), row)
	}
	return &f.probes
}

// deviation centres x, and returns its standard deviation.
func (f *ensemble) deviation(x []float64) float64 {
	centre(x, x)
	return math.Sqrt(vec.Dot(x, x) / float64(f.Members-1))
}

// restoring is one over the mean deviation of some of the probes.
func (f *ensemble) restoring(first, stride int) float64 {
	var sum, count float64
	for i := first; i < f.probes.Rows; i += stride {
		sum, count = sum+f.deviation(f.probes.Row(i)), count+1
	}
	return count / sum
}

// inflate multiplies the members' distances from their mean.
func (f *ensemble) inflate(members *linalg.Matrix) {
	factor := f.Inflation
	if f.Adaptive && f.local == nil {
		factor *= f.restoring(0, 1)
	}
	for i := range members.Rows {
		if f.Adaptive && f.local != nil {
			factor = f.Inflation * f.restoring(i, members.Rows)
		}
		if row := members.Row(i); factor != 1 {
			centre(f.scratch, row)
			vec.AddScaled(row, factor-1, f.scratch)
		}
	}
}
