package model

import (
	"math"
	"slices"
	"testing"
)

func TestOnlyAnglesAreGatheredAcrossTheCut(t *testing.T) {
	space := NewSpace(2, []int{1})
	for row, want := range []float64{-3.1, 2*math.Pi - 3.1} {
		values := slices.Repeat([]float64{3.1, -3.1, 3}, 100) // more than fit the scratch
		space.Gather(row, values, nil)
		if values[297] != 3.1 || math.Abs(values[298]-want) > 1e-12 {
			t.Errorf("row %d: got %v", row, values[297:])
		}
	}
}

func TestWeightsDecideWhereAnglesGather(t *testing.T) {
	values := []float64{0, 3, -3}
	NewSpace(1, []int{0}).Gather(0, values, []float64{0.1, 1, 0.5})
	if math.Abs(values[2]-(2*math.Pi-3)) > 1e-12 {
		t.Errorf("got %v", values)
	}
}
