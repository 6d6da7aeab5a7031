// Package marginal describes one state of a posterior: its moments, quantiles and density.
package marginal

import (
	"cmp"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Rounding is the relative error that is forgiven in a state that is known exactly, and in a share of
// weights such as 1/40.
const Rounding = 1e-12

// A Point is a value with its weight.
type Point struct{ X, Weight float64 }

// Points are in order, with positive weights that add up to 1.
type Points []Point

// Sort lists the values of positive weight, in dst's memory.
func Sort(dst Points, x, weights []float64) Points {
	dst = linalg.Sized(dst, len(weights))[:0]
	total := vec.Sum(weights)
	for i, weight := range weights {
		if weight > 0 {
			dst = append(dst, Point{x[i], weight / total})
		}
	}
	slices.SortFunc(dst, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
	return dst
}

// Quantile is the first point at which the weights reach a share.
func (points Points) Quantile(share float64) float64 {
	for _, point := range points {
		share -= point.Weight
		if share <= Rounding {
			return point.X
		}
	}
	return points[len(points)-1].X
}

// Covers reports whether a value lies in the central interval that leaves a share tail at each end, given
// the weight below it and up to it. With F the weighted empirical CDF, F⁻¹(tail) ≤ x ≤ F⁻¹(1 − tail)
// needs no sort.
func Covers(below, upTo, total, tail float64) bool {
	aboveLower := upTo >= (tail-Rounding)*total
	belowUpper := below < (1-tail-Rounding)*total
	return aboveLower && belowUpper
}
