package engine

import "testing"

// SetMostEstimates lets a test's small sweep count as a large one.
func SetMostEstimates(t *testing.T, rows float64) {
	before := mostEstimates
	mostEstimates = rows
	t.Cleanup(func() { mostEstimates = before })
}
