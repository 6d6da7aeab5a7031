package particle

import (
	"flag"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

var schemes = []Resampling{Systematic, Multinomial, Stratified, Residual}

func TestExpectedOffspringIsNTimesTheWeight(t *testing.T) {
	const draws = 40_000
	var rng random.Stream
	rng.Seed(1, 0, random.Filter)
	uneven := make([]float64, 67)
	for i := range uneven {
		uneven[i] = math.Exp(3 * rng.Normal())
	}
	for _, w := range [][]float64{{1}, {1, 1, 1}, {0.1, 0.2, 0.3, 0.4}, {0, 0.97, 0, 0.01, 0.02, 0, 0}, uneven} {
		for _, scheme := range schemes {
			n, sum := float64(len(w)), vec.Sum(w)
			r, children := newResampler(scheme, len(w)), make([]float64, len(w))
			for range draws {
				for _, parent := range r.parents(w, sum, &rng) {
					children[parent]++
				}
			}
			for i, count := range children {
				// No scheme scatters more than the multinomial; 3 allows for the skew of small counts.
				p := w[i] / sum
				if se := math.Sqrt(draws * n * p * (1 - p)); math.Abs(count-draws*n*p) > 4.5*se+3*min(se, 1) {
					t.Errorf(
						"scheme %d: particle %d of %v had %v children, want %.1f ± %.1f",
						scheme,
						i,
						n,
						count,
						draws*n*p,
						se,
					)
				}
			}
		}
	}
}

func TestParentsExistAndHaveWeight(t *testing.T) {
	property := func(t *rapid.T) {
		w := rapid.SliceOfN(rapid.OneOf(rapid.Just(0.0), rapid.Just(0.1), rapid.Just(1e-150),
			rapid.Float64Range(0, 1)), 0, 100).
			Draw(t, "weights")
		w = slices.Insert(w, rapid.IntRange(0, len(w)).Draw(t, "place"), 1)
		sum := vec.Sum(w) * rapid.SampledFrom([]float64{1, 1 - 1e-15, 1 + 1e-15, 1 + 1e-9}).Draw(t, "rounding")
		var rng random.Stream
		rng.Seed(rapid.Uint64().Draw(t, "seed"), 0, random.Filter)
		for _, scheme := range schemes {
			r, children := newResampler(scheme, len(w)), make([]float64, len(w))
			for _, parent := range r.parents(w, sum, &rng) {
				children[parent]++
			}
			for i, count := range children {
				share := float64(len(w)) * w[i] / sum
				if w[i] == 0 && count > 0 || scheme == Systematic && math.Abs(count-share) > 1+1e-6 ||
					scheme == Residual && count < math.Floor(share-1e-6) {
					t.Fatalf("scheme %d: particle %d has %v children for a share of %v", scheme, i, count, share)
				}
			}
		}
	}
	if err := flag.Set("rapid.seed", "1"); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, property)
}

// The offsets nearest to 0 and 1 are too rare for a draw to find.
func TestSpreadAtExtremeOffsets(t *testing.T) {
	w := []float64{0, 0.1, 0.1, 0.1, 0, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0, 0}
	for _, offset := range []float64{0x1p-53, 1e-10, 1e-3, 1 - 0x1p-53} {
		for _, sum := range []float64{1 - 1e-15, 1, 1 + 1e-15} {
			parents := make([]int32, len(w)+vec.SpreadMargin)
			markSystematically(parents, w, sum, offset, 0)
			vec.RunningMax(parents)
			if slices.ContainsFunc(parents[:len(w)], func(i int32) bool { return w[i] == 0 }) {
				t.Errorf("offset %v, sum %v: the parents are %v", offset, sum, parents)
			}
		}
	}
}
