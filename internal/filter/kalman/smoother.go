package kalman

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// smoother is that of Rauch, Tung and Striebel (1965), through whichever rule the filter forecasts by. It goes back
// over the links in their standard normal coordinates z, and so inverts no covariance:
//
//	mean of z = μ + T·(next mean),  covariance of z = Z·Zᵀ + T·(next covariance)·Tᵀ.
//
// The params of a dual filter keep their filtered values.
type smoother struct {
	history
	lag      int
	states   *kalman
	filtered *filter.Posterior
	params   []float64 // of a dual filter at the latest step, as in a link

	z, earlier gaussian // smoothed
	smoothed   gaussian // the estimate, but for its mean
	slopes     linalg.Matrix
	product    product
	posterior  filter.Posterior
}

func newSmoother(filtered *filter.Posterior, states *kalman, o filter.Options) *smoother {
	s := &smoother{lag: o.Lag(), states: states, filtered: filtered, posterior: filter.NewPosterior(states.model.Size)}
	s.posterior.Root = &s.smoothed.root
	s.params = make([]float64, 2*(states.model.Size-states.dimensions))
	s.history = history{most: max(s.lag, 1)}
	s.inflation = o.Real(filter.InflationOption)
	states.history = &s.history
	return s
}

func (s *smoother) Start(*filter.Stream) { s.count, s.inflated, s.open = 0, false, false }

func (s *smoother) Smooth(_ *filter.Step, last bool, emit filter.Emit) error {
	s.count++
	if s.lag == 0 {
		emit(s.count, s.filtered)
		return nil
	}

	s.states.narrow()
	s.close(&s.states.gaussian)
	s.keepParams()
	if last || s.count > s.lag {
		if err := s.goBack(last, emit); err != nil {
			return err
		}
	}
	if !last {
		s.begin()
	}
	return nil
}

// goBack emits the estimate that has now seen all that it will or, after the last step, all that are left.
func (s *smoother) goBack(last bool, emit filter.Emit) error {
	s.z.standard(s.latest.root.Cols, s.latest.diffuse.Cols)
	estimate, params, final := &s.latest, s.params, s.count-s.lag
	for k := s.count; k >= max(final, 1); k-- {
		if k < s.count {
			s.stepBack(s.at(k))
			estimate, params = &s.at(k).estimate, s.at(k).params
		}
		if !last && k > final {
			continue
		}
		if err := s.summarise(estimate, params); err != nil {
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
	if s.count > 1 {
		newest := s.at(s.count - 1)
		newest.params = append(newest.params[:0], s.params...)
	}
	first := s.states.dimensions
	count := copy(s.params, s.filtered.Mean[first:])
	copy(s.params[count:], s.filtered.Var[first:])
}

func (s *smoother) summarise(estimate *gaussian, params []float64) error {
	slopes := &estimate.root
	if estimate.isDiffuse() {
		slopes = s.slopes.Clone(slopes)
		alongDeltas := slopes.Widen(estimate.diffuse.Cols)
		alongDeltas.CopyFrom(&estimate.diffuse)
	}
	for i, mean := range estimate.mean {
		s.posterior.Mean[i] = mean + vec.Dot(slopes.Row(i), s.z.mean)
	}
	s.smoothed.root.Product(slopes, &s.z.root)
	if !s.posterior.MeasureRoot() {
		return errOverflow
	}
	s.product.of(&s.smoothed.diffuse, slopes, &s.z.diffuse)
	s.smoothed.markUnsettled(s.posterior.Var)

	first := s.states.dimensions
	count := copy(s.posterior.Mean[first:], params)
	copy(s.posterior.Var[first:], params[count:])
	return nil
}

// stepBack takes the smoothed z back over a link.
func (s *smoother) stepBack(l *link) {
	size, next := len(l.tie.mean), len(s.z.mean)
	t, own := l.tie.root.Columns(0, next), l.tie.root.Columns(next, l.tie.root.Cols)

	s.earlier.resize(size, own.Cols+s.z.root.Cols)
	s.earlier.root.Zero().CopyFrom(&own)
	carried := s.earlier.root.Columns(own.Cols, s.earlier.root.Cols)
	linalg.AddProduct(&carried, &t, &s.z.root)
	for i, mean := range l.tie.mean {
		s.earlier.mean[i] = mean + vec.Dot(t.Row(i), s.z.mean)
	}

	s.product.of(&s.z.diffuse, &t, &s.z.diffuse)
	if s.z.isDiffuse() || l.tie.isDiffuse() {
		ownDeltas := s.z.diffuse.Widen(l.tie.diffuse.Cols)
		ownDeltas.CopyFrom(&l.tie.diffuse)
		dropUnused(&s.z.diffuse, nil)
	}
	s.z.mean, s.earlier.mean = s.earlier.mean, s.z.mean
	s.factors.Triangularise(&s.z.root, &s.earlier.root, nil)
}
