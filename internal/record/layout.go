package record

import (
	"math"

	"github.com/filterbench/filterbench/internal/study"
)

// Bins is the number of bins in the calibration histogram.
const Bins = 20

// What is summed for each state, each with its square.
const (
	StateRMSE = iota
	StateBias
	StateCoverage
	StateSpread
	StateFinalMean
	StateFinalSD
	StateScores
)

// What is summed for each step.
const (
	StepError           = iota // the mean over states of the squared error
	StepErrorSquared           // and its square
	StepCoverage               // the share of states covered
	StepCoverageSquared        // and its square
	StepVariance
	StepESS
	StepESSCount
	stepSums
)

// A Layout places the sums over replicates in Section.Sums.
type Layout struct {
	Metrics, States int
	Steps           int // 0 without the steps table
}

// NewLayout places the sums of a variant in a world.
func NewLayout(plan *study.Study, w *study.World, v *study.Variant) Layout {
	layout := Layout{Metrics: len(plan.Score.Metrics), States: w.Model.Own + len(v.Estimates)}
	if plan.Score.ByStep {
		layout.Steps = w.Steps
	}
	return layout
}

// The first sums.
const (
	Seconds   = iota
	Succeeded // the replicates that did not fail
	Scored    // those of them with a step to score
	firstMetric
)

// Metric is the count, sum and sum of squares of a score, where it had a value.
func (Layout) Metric(sums []float64, m int) []float64 { return sums[firstMetric+3*m:][:3] }

// Head is how many sums reach to the end of the metrics.
func (l Layout) Head() int { return firstMetric + 3*l.Metrics }

// Calibration is the histogram's counts.
func (l Layout) Calibration(sums []float64) []float64 { return sums[l.Head():][:Bins] }

// State is a state's sums: each score, then its square.
func (l Layout) State(sums []float64, row int) []float64 {
	return sums[l.Head()+Bins+2*StateScores*row:][:2*StateScores]
}

// Step is the sums of step k, counting from 1.
func (l Layout) Step(sums []float64, k int) []float64 {
	return sums[l.Head()+Bins+2*StateScores*l.States+stepSums*(k-1):][:stepSums]
}

// Len is the number of sums.
func (l Layout) Len() int { return l.Head() + Bins + 2*StateScores*l.States + stepSums*l.Steps }

// MeanAndSD are the moments of count values with this sum and sum of squares.
func MeanAndSD(count, sum, squares float64) (mean, sd float64) {
	mean = sum / count
	if count < 2 {
		return mean, math.NaN()
	}
	return mean, math.Sqrt(max(squares-sum*mean, 0) / (count - 1))
}
