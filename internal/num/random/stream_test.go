package random

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestNormalTailsAndShape(t *testing.T) {
	const batches, size, bins = 2000, 10007, 64
	const n = batches * size
	limits := []float64{1, 2, 3, 4, 4.5}
	var s Stream
	s.Seed(1, 0, Filter)
	var above, below [5]float64
	var histogram [bins]float64
	z := make([]float64, size)
	for batch := range batches {
		s.Normals(z)
		for _, v := range z {
			for j := 0; j < len(limits) && math.Abs(v) > limits[j]; j++ {
				if v > 0 {
					above[j]++
				} else {
					below[j]++
				}
			}
			if batch < 100 {
				histogram[int(bins*distuv.UnitNormal.CDF(v))]++
			}
		}
	}
	for j, limit := range limits {
		want := n * distuv.UnitNormal.Survival(limit)
		for _, got := range []float64{above[j], below[j]} {
			if math.Abs(got-want) > 4*math.Sqrt(want) {
				t.Errorf("%v draws beyond %v, want about %.0f", got, limit, want)
			}
		}
	}
	checkFlat(t, "normal CDF", histogram[:])
}

// checkFlat applies a chi-squared test at four standard deviations.
func checkFlat(t *testing.T, name string, counts []float64) {
	t.Helper()
	mean, variance := stat.MeanVariance(counts, nil)
	freedom := float64(len(counts) - 1)
	if chi2 := variance * freedom / mean; math.Abs(chi2-freedom) > 4*math.Sqrt(2*freedom) {
		t.Errorf("%s: chi-squared is %.0f on %v degrees of freedom", name, chi2, freedom)
	}
}

func TestNeighbouringAddressesAreIndependent(t *testing.T) {
	for name, neighbour := range map[string]func(s *Stream, replicate int){
		"seed":      func(s *Stream, r int) { s.Seed(2, r, TruthNoise) },
		"replicate": func(s *Stream, r int) { s.Seed(1, r+1, TruthNoise) },
		"purpose":   func(s *Stream, r int) { s.Seed(1, r, ObservationNoise) },
		"diagonal":  func(s *Stream, r int) { s.Seed(2, r-1, TruthNoise) },
		"lane":      func(s *Stream, r int) { s.Seed(1, r, TruthNoise); s.Uniform() },
	} {
		var a, b Stream
		pairs := make([]float64, 16*16)
		for replicate := range 100_000 {
			a.Seed(1, replicate, TruthNoise)
			neighbour(&b, replicate)
			pairs[16*int(16*a.Uniform())+int(16*b.Uniform())]++
		}
		checkFlat(t, name, pairs)
	}
}

// The two draws of a Box–Muller pair share a radius, so a fault would show in their squares.
func TestNormalsAreUncorrelatedAtEveryLag(t *testing.T) {
	const n = 200_000
	var s Stream
	s.Seed(1, 0, Filter)
	z, squares := make([]float64, n), make([]float64, n)
	s.Normals(z)
	for i, v := range z {
		squares[i] = v * v
	}
	for _, lag := range []int{1, 2, 4, 8, 24, 512, 1024} {
		for _, x := range [][]float64{z, squares} {
			if r := stat.Correlation(x[lag:], x[:n-lag], nil); math.Abs(r) > 4/math.Sqrt(n) {
				t.Errorf("correlation at lag %d is %v", lag, r)
			}
		}
	}
}

func TestSeedRestartsTheStream(t *testing.T) {
	var s Stream
	s.Seed(7, 3, Losses)
	u, z := s.Uniform(), s.Normal()
	s.Seed(7, 3, Losses)
	if s.Uniform() != u || s.Normal() != z {
		t.Error("the same address gave other draws")
	}
}
