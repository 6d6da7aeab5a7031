package ensemble

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// smoother is the ensemble Kalman smoother. It keeps the members of past steps, and each analysis changes them with
// the same weights as the present ones.
type smoother struct {
	ensemble   *ensemble
	lag, count int
	chunks     []*linalg.Matrix // each holds the members of several steps, to make long products
	perChunk   int

	members  linalg.Matrix
	smoothed filter.Posterior
}

func newSmoother(f *ensemble, lag int) *smoother {
	const rowsPerChunk = 128
	s := &smoother{ensemble: f, lag: lag, perChunk: max(min(rowsPerChunk/f.model.Size, lag), 1)}
	s.smoothed = filter.NewPosterior(f.model.Size)
	s.smoothed.Points = &s.members
	return s
}

func (s *smoother) Start(*filter.Stream) {
	s.count = 0
	s.ensemble.earlier = nil
}

// place is where step k's members lie, until the step a lag later takes it over.
func (s *smoother) place(k int) (chunk, firstRow int) {
	slot := (k - 1) % s.lag
	return slot / s.perChunk, slot % s.perChunk * s.ensemble.model.Size
}

func (s *smoother) at(k int) linalg.Matrix {
	chunk, first := s.place(k)
	return s.chunks[chunk].RowRange(first, first+s.ensemble.model.Size)
}

// keep stores the present members.
func (s *smoother) keep() {
	f := s.ensemble
	chunk, first := s.place(s.count)
	if chunk == len(s.chunks) {
		s.chunks = append(s.chunks, linalg.New(s.perChunk*f.model.Size, f.members))
	}
	if s.count <= s.lag { // the history is still growing
		s.chunks[chunk].Rows = first + f.model.Size
		f.earlier = s.chunks[:chunk+1]
	}
	kept := s.at(s.count)
	kept.CopyFrom(&f.X)
}

func (s *smoother) Smooth(_ *filter.Step, last bool, emit filter.Emit) error {
	s.count++
	if last || s.lag == 0 {
		emit(s.count, &s.ensemble.posterior)
	}

	final := s.count - s.lag // the step whose estimate has now seen all that it will
	for k := max(final, 1); k < s.count && (last || k == final); k++ {
		s.members = s.at(k)
		if err := s.ensemble.measure(&s.smoothed); err != nil {
			return err
		}
		emit(k, &s.smoothed)
	}

	if !last && s.lag > 0 {
		s.keep()
	}
	return nil
}
