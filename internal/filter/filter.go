// Package filter defines what every filter does. Filters step; whoever runs them owns time.
package filter

import (
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
)

// A Stream is a filter's source of random numbers for one replicate.
type Stream = random.Stream

// A Matrix holds a set of points: a row for each state component and a column for each point.
type Matrix = linalg.Matrix

// A Step is what is known at step K, which ends at time T.
type Step struct {
	K        int
	T, Dt    float64
	Inputs   []float64
	Y        []float64 // NaN where missing
	Observed []int     // the components of Y that are present
}

// FindObserved sets Observed from Y.
func (s *Step) FindObserved() {
	s.Observed = s.Observed[:0]
	for row, value := range s.Y {
		if value == value {
			s.Observed = append(s.Observed, row)
		}
	}
}

// A Filter estimates the state one step at a time. It is used for many replicates in turn.
type Filter interface {
	// Start forgets all observations and returns to the prior.
	Start(rng *Stream) error
	// Step moves to the next state and takes in its observation. The result is valid until the next
	// call. An error fails the replicate.
	Step(step *Step) (*Posterior, error)
}

// A Smoother also revises earlier estimates with later observations.
type Smoother interface {
	Filter
	// Smooth follows each Step. It calls emit, in any order, for the steps whose estimates have become
	// final, which after the last step is all the rest.
	Smooth(last bool, emit func(k int, p *Posterior)) error
}

// A Batch is a filter that can also take many replicates at once, one in each lane, and gives each the very
// bits that it would get alone.
type Batch interface {
	Filter
	// StartLanes returns count lanes to the prior, moved to each lane of guesses unless that is nil.
	StartLanes(count int, guesses *Matrix) error
	// StepLanes sets the rows of out to the means, the variances and the log-likelihood. The observed rows of y
	// count where present, which may be nil, is 1. A lane that needs Step is left without a finite value.
	StepLanes(out, y, present *Matrix, observed []int) error
}

// A Flock is several copies of a filter that step side by side, each on a replicate of its own and with the
// very bits that it would get alone.
type Flock interface {
	// Size is the most members.
	Size() int
	// Start returns one of count members to the prior.
	Start(member, count int, rng *Stream) error
	// Step takes each member's step, all at one time. It gives nil if they must be run alone.
	Step(steps []*Step) []*Posterior
}

// A Flocking filter may be faster as a Flock. That is nil where it is not.
type Flocking interface {
	Flock() Flock
}

// A Posterior is a filter's belief about the state.
type Posterior struct {
	Mean, Var []float64

	// Intervals come from Points if they have Weights, which need not add up to 1, and otherwise
	// from Mean and Var. The covariance comes from Points, or else is Root·Rootᵀ with Var on its diagonal.
	Points  *Matrix
	Weights []float64
	Total   float64 // of the weights
	Root    *Matrix

	// The one-step forecast of each observation that is present, with its noise. Nil if it is not normal.
	ForecastMean, ForecastVar []float64

	ESS    float64 // NaN where it does not apply
	LogLik float64 // of all the observations so far; NaN where it does not apply
	Events Events
}

// Events count, since Start, what a filter survived but a user should know of.
type Events struct {
	Discarded int // particles given zero weight because a formula had no value
	Repairs   int // covariances that had become indefinite
	OffGrid   int // steps at which most of the probability lay at or beyond a grid's end
}
