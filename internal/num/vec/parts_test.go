package vec

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPartsHaveTheBitsOfEachAlone(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for length := 1; length <= 70; length++ {
		p := Parts{Count: 3, Length: length, Stride: length + length%3}
		x, _ := guarded(rng, p.Count*p.Stride, 0, false)
		logW, _ := guarded(rng, p.Count*p.Stride, 1, false)
		w, before := make([]float64, len(x)), slices.Clone(logW)
		centres := []float64{-1, 0.5, 2}

		var tops, sums, squares, firstDots, dots, spreads, below, upTo [3]float64
		p.AddSquares(logW, x, centres, -0.3)
		p.Largest(tops[:], logW)
		p.ExpWeightsAndDot(sums[:], squares[:], firstDots[:], w, logW, tops[:], x)
		p.Dot(dots[:], w, x)
		p.WeightedSquares(spreads[:], w, x, centres)
		p.WeightBelow(below[:], upTo[:], w, x, centres)

		for i, centre := range centres {
			own, ownLogW, ownW := p.Of(x, i), p.Of(before, i), make([]float64, length)
			AddSquares(ownLogW, own, centre, -0.3)
			top := Largest(ownLogW)
			sum, square := ExpWeights(ownW, ownLogW, top)
			under, atMost := WeightBelow(ownW, own, centre)
			dot := Dot(ownW, own)
			want := []float64{top, sum, square, dot, dot, WeightedSquares(ownW, own, centre), under, atMost}
			got := []float64{tops[i], sums[i], squares[i], firstDots[i], dots[i], spreads[i], below[i], upTo[i]}
			if !slices.Equal(got, want) || !slices.Equal(p.Of(w, i), ownW) {
				t.Fatalf("length %d, part %d: got %v, want %v", length, i, got, want)
			}
		}
		if !slices.Equal(logW, before) {
			t.Fatalf("length %d: the log weights differ, or a gap has changed", length)
		}
	}
}
