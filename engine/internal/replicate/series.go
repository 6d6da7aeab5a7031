package replicate

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A Series is one trajectory of observations, such as a group of a data file.
type Series struct {
	T0         float64
	FirstGuess []float64 // nil unless the truth asks for one
	Len        int
	Ahead      int                      // how many of the last steps follow the data
	At         func(i int) *filter.Step // step i + 1, valid until the next call; Observed is not read
	Recording  Recording                // for a tracer that scores

	current filter.Steps
}

func (s *Series) extent() extent { return extent{t0: s.T0, lanes: 1, steps: s.Len, ahead: s.Ahead} }

func (s *Series) firstGuess(int) []float64 { return s.FirstGuess }

func (s *Series) step(k int) *filter.Steps {
	step := s.At(k - 1)
	s.current = filter.Steps{K: step.K, T: step.T, Dt: step.Dt, Inputs: step.Inputs, Y: linalg.Column(step.Y)}
	return &s.current
}
