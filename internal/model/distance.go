package model

import "math"

// RingDistance is the shorter way between two places on a ring.
func RingDistance[T int | float64](i, j, size T) T {
	d := max(i-j, j-i)
	return min(d, size-d)
}

// extent is the rows and columns of a field. A ring is a single column.
func (v Variable) extent() (rows, cols int) {
	cols = max(v.Cols, 1)
	return v.Len / cols, cols
}

// offsets are how far apart two places are along i and along j, the shorter way round.
func (v Variable) offsets(a, b int) (alongI, alongJ float64) {
	rows, cols := v.extent()
	return float64(RingDistance(a/cols, b/cols, rows)), float64(RingDistance(a%cols, b%cols, cols))
}

// distances lists the distance at each pair of offsets.
func (v Variable) distances() (distances []float64) {
	rows, cols := v.extent()
	for i := range rows/2 + 1 {
		for j := range cols/2 + 1 {
			distances = append(distances, math.Hypot(float64(i), float64(j)))
		}
	}
	return distances
}

// distancePlace is where that list has the distance between two places.
func (v Variable) distancePlace(a, b int) int {
	_, cols := v.extent()
	alongI, alongJ := v.offsets(a, b)
	return int(alongI)*(cols/2+1) + int(alongJ)
}
