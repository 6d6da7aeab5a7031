package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// smoother keeps the members of past steps. The EnKS gives them each analysis' change as it comes; the
// ensemble smoother lets the members run free, and makes one analysis of all the observations.
type smoother struct {
	*ensemble
	chunks          []*linalg.Matrix // each holds the members of several steps, to make long products
	perChunk, count int
	members         linalg.Matrix
	smoothed        filter.Posterior

	s linalg.Matrix // for the single analysis
	d []float64
}

func newSmoother(f *ensemble) *smoother {
	n := f.model.Size
	if f.Scheme == AllAtOnce {
		f.Lag = math.MaxInt32
	}
	s := &smoother{ensemble: f, perChunk: max(min(128/n, f.Lag), 1)}
	s.smoothed = filter.Posterior{Mean: make([]float64, n), Var: make([]float64, n), Points: &s.members}
	return s
}

func (s *smoother) Start(rng *filter.Stream) error {
	s.count, s.earlier, s.s.Data, s.d = 0, s.chunks[:0], s.s.Data[:0], s.d[:0]
	return s.ensemble.Start(rng)
}

func (s *smoother) Step(step *filter.Step) (*filter.Posterior, error) {
	if s.count++; s.Scheme != AllAtOnce {
		return s.ensemble.Step(step)
	}
	err := s.forecast()
	if err == nil && len(step.Observed) > 0 {
		if err = s.innovation.measure(step.Y, step.Observed); err == nil {
			s.innovation.whiten()
			s.s.Data, s.d = append(s.s.Data, s.innovation.s.Flat()...), append(s.d, s.innovation.d...)
		}
	}
	if err == nil {
		err = s.summarise(&s.posterior, &s.x)
	}
	return &s.posterior, err
}

// at is the place of step k's members, which the step a lag later takes over.
func (s *smoother) at(k int) linalg.Matrix {
	n, slot := s.model.Size, (k-1)%s.Lag
	i, first := slot/s.perChunk, slot%s.perChunk*n
	if i == len(s.chunks) {
		s.chunks = append(s.chunks, linalg.New(s.perChunk*n, s.Members))
	}
	if k == s.count && k <= s.Lag {
		s.chunks[i].Rows, s.earlier = first+n, s.chunks[:i+1]
	}
	return s.chunks[i].RowRange(first, first+n)
}

func (s *smoother) Smooth(last bool, emit func(k int, p *filter.Posterior)) error {
	if last && len(s.d) > 0 {
		if s.targets = append(append(s.targets[:0], &s.x), s.earlier...); s.Adaptive {
			s.targets = append(s.targets, s.drawProbes())
		}
		s.update(s.s.Resize(len(s.d), s.Members), s.d)
		if err := s.finishAnalysis(); err != nil {
			return err
		}
	}
	if last || s.Lag == 0 {
		emit(s.count, &s.posterior)
	}
	final := s.count - s.Lag
	for k := max(final, 1); k < s.count && (last || k == final); k++ {
		if s.members = s.at(k); s.Scheme == AllAtOnce && len(s.d) > 0 {
			s.inflate(&s.members)
		}
		if err := s.summarise(&s.smoothed, &s.members); err != nil {
			return err
		}
		emit(k, &s.smoothed)
	}
	if !last && s.Lag > 0 {
		s.members = s.at(s.count)
		s.members.CopyFrom(&s.x)
	}
	return nil
}
