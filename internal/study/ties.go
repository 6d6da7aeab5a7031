package study

import "math"

// Rounding is the largest difference between two scores of about this size that arithmetic alone may explain, as
// between two filters that are equal on paper. A bias is as precise as the errors that it averages, whose size is rmse.
func (m Metric) Rounding(score, rmse float64) float64 {
	const (
		ofEstimates = 1e-7 // of their errors: rounding, in a state 10⁸ times as large
		ofSums      = 1e-12
	)
	size := min(math.Abs(score), math.MaxFloat64)
	switch {
	case m == Coverage:
		return ofSums
	case m == LogLik: // the errors of its many terms add up as a random walk
		return ofEstimates*math.Sqrt(1+size) + ofSums*size
	case m == Bias && rmse > size:
		return ofEstimates * rmse
	}
	return ofEstimates * size
}

// Beats reports whether a score is better than another by more than rounding. Rmse goes with either of them.
func (m Metric) Beats(score, other, level, rmse float64) bool {
	return m.Loss(score, level)+m.Rounding(score, rmse) < m.Loss(other, level)
}
