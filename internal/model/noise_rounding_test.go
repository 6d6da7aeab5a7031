package model

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// singular is a random covariance of less than full rank, on very different scales.
func singular(rng *rand.Rand) *linalg.Matrix {
	n := 2 + rng.IntN(5)
	factor := linalg.New(1+rng.IntN(n-1), n)
	for j := range n {
		scale := math.Pow(10, 8*rng.Float64()-4)
		for i := range factor.Rows {
			factor.Set(i, j, scale*rng.NormFloat64())
		}
	}
	cov := linalg.New(n, n)
	cov.Gram(factor)
	return cov
}

func TestACovarianceTypedToFourDigitsIsMended(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	for range 500 {
		exact := singular(rng)
		typed := new(linalg.Matrix).Clone(exact)
		for i, value := range typed.Data {
			typed.Data[i], _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 4, 64), 64)
		}

		mended := new(linalg.Matrix).Clone(typed)
		change := new(rounding).mend(mended)
		if !(change < fourDigits) || !new(linalg.Root).Compute(mended) {
			t.Fatalf("%v was changed by %g to %v", typed.Data, change, mended.Data)
		}
		for i := range exact.Rows {
			if mended.At(i, i) != typed.At(i, i) {
				t.Fatalf("%v lost a variance in %v", typed.Data, mended.Data)
			}
		}
	}
}

func TestMendingMeasuresHowFarACovarianceIsOff(t *testing.T) {
	for entries, want := range map[[4]float64]float64{
		{4, 6.06, 6.06, 9}: 0.01,
		{4, -12, -12, 9}:   1,
		{4, 3, 3, 9}:       0,
		{0, 0, 0, 9}:       0,
		{0, 1, 1, 9}:       math.Inf(1),
		{-1, 0, 0, 9}:      math.Inf(1),
	} {
		cov := linalg.New(2, 2)
		copy(cov.Data, entries[:])
		got := new(rounding).mend(cov)
		if got != want && !(math.Abs(got-want) < 1e-12) {
			t.Errorf("%v is off by %g, not %g", entries, got, want)
		}
	}
}
