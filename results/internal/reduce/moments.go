package reduce

import (
	"math"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// moments accumulates values, passing over NaN. Sums about the first value keep their precision.
type moments struct{ count, origin, sum, squares float64 }

func (m *moments) add(x float64) {
	if math.IsNaN(x) {
		return
	}
	if m.count == 0 && !math.IsInf(x, 0) {
		m.origin = x
	}
	d := x - m.origin
	m.count++
	m.sum += d
	m.squares += d * d
}

// estimate is the mean and its standard error.
func (m *moments) estimate() (mean, se float64) {
	mean, se = record.MeanAndSE(m.count, m.sum, max(m.squares-m.sum*(m.sum/m.count), 0))
	return m.origin + mean, se
}

// A tally is the scores of some replicates.
type tally struct {
	replicates, failed int
	scores             [study.MetricCount]moments // in the order of the study's metrics
}

// add takes every so many replicates, which each have some metrics among the scores.
func (t *tally) add(scores []float64, metrics, every int) {
	for first := 0; first < len(scores); first += every * metrics {
		t.replicates++
		for m, score := range scores[first:][:metrics] {
			t.scores[m].add(score)
		}
	}
}
