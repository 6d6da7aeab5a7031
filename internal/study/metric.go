package study

import "math"

// A Metric is a score of one replicate.
type Metric uint8

const (
	RMSE Metric = iota
	RMSETimeMean
	Coverage
	ESS
	ESSMin
	Bias
	Spread
	LogLik
	Width // this and the rest are extras
	CRPS
	NEES

	MetricCount
)

// MetricNames are the metrics' names in scenarios and tables.
var MetricNames = []string{
	"rmse", "rmse_timemean", "coverage", "ess", "ess_min", "bias", "spread", "loglik", "width", "crps", "nees",
}

func (m Metric) String() string { return MetricNames[m] }

// Loss turns a score into a number that is lower when the score is better.
func (m Metric) Loss(score, level float64) float64 {
	switch m {
	case ESS, ESSMin, LogLik:
		return -score
	case Coverage:
		return math.Abs(score - level)
	case Bias:
		return math.Abs(score)
	case NEES:
		return math.Abs(score - 1)
	}
	return score
}
