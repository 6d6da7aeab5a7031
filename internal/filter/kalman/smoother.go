package kalman

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// smoother is that of Rauch, Tung and Striebel (1965), through whichever rule the filter forecasts by. With G the
// gain of a link, it goes back by
//
//	mean = estimate + G·(next mean − forecast),  P = Z·Zᵀ + G·(next P)·Gᵀ.
//
// The params of a dual filter keep their filtered values.
type smoother struct {
	history
	lag      int
	states   *kalman
	filtered *filter.Posterior
	params   []float64 // of a dual filter at the latest step, as in a link

	root, change, wide linalg.Matrix
	backward           linalg.Factoriser
	posterior          filter.Posterior
}

func newSmoother(filtered *filter.Posterior, states *kalman, o filter.Options) *smoother {
	s := &smoother{lag: o.Lag(), states: states, filtered: filtered, posterior: filter.NewPosterior(states.model.Size)}
	s.posterior.Root = &s.root
	s.params = make([]float64, 2*(states.model.Size-states.dimensions))
	s.history = history{most: max(s.lag, 1), events: &states.posterior.Events}
	s.inflation = o.Real(filter.InflationOption)
	states.history = &s.history
	return s
}

func (s *smoother) Start(*filter.Stream) { s.count, s.inflated, s.closed = 0, false, false }

func (s *smoother) Smooth(_ *filter.Step, last bool, emit filter.Emit) error {
	s.closed = last
	s.keepParams()
	final := s.count - s.lag // the step whose estimate has now seen all that it will
	if s.lag == 0 {
		emit(s.count, s.filtered)
		return nil
	}
	if !last && final < 1 {
		return nil
	}

	latest := s.withoutInflation(&s.states.gaussian)
	copy(s.posterior.Mean, latest.mean)
	s.root.Clone(&latest.root)
	params := s.params
	for k := s.count; k >= max(final, 1); k-- {
		if k < s.count {
			s.stepBack(s.at(k))
			params = s.at(k).params
		}
		if !last && k > final {
			continue
		}
		if err := s.summarise(params); err != nil {
			return err
		}
		emit(k, &s.posterior)
	}
	return nil
}

// keepParams gives the newest link the filtered params of its estimate, and notes those of this step.
func (s *smoother) keepParams() {
	if len(s.params) == 0 {
		return
	}
	newest := s.at(s.count - 1)
	newest.params = append(newest.params[:0], s.params...)
	first := s.states.dimensions
	count := copy(s.params, s.filtered.Mean[first:])
	copy(s.params[count:], s.filtered.Var[first:])
}

func (s *smoother) summarise(params []float64) error {
	if !s.posterior.MeasureRoot() {
		return errOverflow
	}
	first := s.states.dimensions
	count := copy(s.posterior.Mean[first:], params)
	copy(s.posterior.Var[first:], params[count:])
	return nil
}

// stepBack takes the smoothed Gaussian back over a link.
func (s *smoother) stepBack(l *link) {
	mean, n, columns := s.posterior.Mean, len(l.forecast), s.root.Cols
	upper, lower := l.root.RowRange(0, n), l.root.RowRange(n, 2*n)
	x, y, z := upper.Columns(0, n), lower.Columns(0, n), lower.Columns(n, 2*n)

	// The gain acts on the root and, in a last column, on the change of the mean.
	s.change.Resize(n, columns+1).CopyFrom(&s.root)
	for i := range n {
		s.change.Set(i, columns, mean[i]-l.forecast[i])
	}
	linalg.SolveLower(&x, &s.change)
	s.wide.Resize(n, n+columns+1).Zero().CopyFrom(&z)
	carried := s.wide.Columns(n, s.wide.Cols)
	linalg.AddProduct(&carried, &y, &s.change)

	for i := range n {
		mean[i] = l.estimate[i] + carried.At(i, columns)
	}
	wide := s.wide.Columns(0, n+columns)
	s.backward.Triangularise(&s.root, &wide, nil)
}
