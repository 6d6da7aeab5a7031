package grid

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
)

// spreadPrior sets f.forecast to the prior's probability in each cell.
func (f *grid) spreadPrior(centre []float64) error {
	if f.model.StationaryRows == nil {
		origin := f.centres.Columns(0, 1)
		return f.prior.apply(f.forecast, &origin, []float64{1}, centre)
	}

	var mean, variance [1]float64
	if err := f.model.PriorMarginals(mean[:], variance[:], centre); err != nil {
		return err
	}
	width := f.process.width
	if variance[0] < width*width/2 { // three points have its moments, and the prior's stage passes them on
		reach := math.Sqrt(3 * variance[0])
		copy(f.beyond.Resize(1, 3).Data, []float64{mean[0] - reach, mean[0], mean[0] + reach})
		return f.prior.apply(f.forecast, &f.beyond, []float64{1.0 / 6, 2.0 / 3, 1.0 / 6}, nil)
	}
	f.prior.excess = 0
	for i, x := range f.centres.Data {
		f.forecast[i] = width * math.Exp(filter.LogNormal(x-mean[0], variance[0]))
	}
	return nil
}
