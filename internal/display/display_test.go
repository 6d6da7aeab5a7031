package display

import (
	"math"
	"testing"
)

func TestEstimateKeepsTheDigitsThatItsErrorSupports(t *testing.T) {
	for want, c := range map[string][2]float64{
		"5.436 ± 0.013": {5.43561, 0.01294}, "21.03 ± 0.06": {21.0312, 0.061}, "0.9110 ± 0.0006": {0.91104, 0.00058},
		"-1240 ± 30": {-1236.2, 31}, "0.00 ± 0.02": {-0.0004, 0.02}, "1.00 ± 0.10": {1,
			0.0996}, "(1.23 ± 0.04)e9": {1.2345e9, 4e7},
		"(5.0 ± 0.3)e-7": {5e-7, 3e-8}, "0.4551": {0.455089, 0}, "3.142": {math.Pi, math.NaN()}, "": {math.NaN(),
			math.NaN()},
	} {
		if got := Estimate(c[0], c[1]); got != want {
			t.Errorf("%v gave %q, want %q", c, got, want)
		}
	}
}
