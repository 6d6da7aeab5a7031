package marginal_test

import (
	"math"
	"testing"

	"github.com/filterbench/filterbench/internal/filter/marginal"
)

// The cells reach from 0 to 8.
var histogram = marginal.Cells{First: 1, Width: 2, Weights: []float64{0.2, 0, 0.5, 0.3}}

func TestCellsSpreadTheirWeights(t *testing.T) {
	for x, share := range map[float64]float64{0: 0, 0.5: 0.05, 2: 0.2, 5: 0.45, 7: 0.85, 8: 1} {
		if got := histogram.CDF(x); math.Abs(got-share) > 1e-12 {
			t.Errorf("the weight below %v is %v, want %v", x, got, share)
		}
		if got := histogram.Quantile(share); math.Abs(got-x) > 1e-12 {
			t.Errorf("the quantile of %v is %v, want %v", share, got, x)
		}
	}
}

// It is ∫(F(u) − [u ≥ x])² du.
func TestCRPSOfCells(t *testing.T) {
	const step = 1e-3
	for _, x := range []float64{-1, 0.5, 3, 5.2, 9} {
		want := 0.0
		for u := -2 + step/2; u < 10; u += step {
			miss := histogram.CDF(u)
			if u >= x {
				miss--
			}
			want += miss * miss * step
		}
		if got := histogram.CRPS(x); math.Abs(got-want) > 1e-6 {
			t.Errorf("at %v it is %v, want %v", x, got, want)
		}
	}
}
