package kalman

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A link ties a step's estimate to the forecast of the next. Their joint factor is lower triangular,
//
//	forecast  [X 0]
//	estimate  [Y Z],
//
// so the smoother's gain is Y·X⁻¹, and Z·Zᵀ is the covariance that the next state leaves.
type link struct {
	estimate, forecast []float64
	factor             linalg.Matrix
	paramVar           []float64 // of the estimate, where the params have a filter of their own
}

// A history holds the links that a smoother still needs.
type history struct {
	links       []link
	count, most int // made since the start, and kept
	joint       linalg.Matrix
	excess      []float64
	factors     linalg.Factoriser
	inflated    float64 // by how much the latest estimate was, if above 1
	events      *filter.Events
}

// at is the link from step k to step k + 1.
func (h *history) at(k int) *link { return &h.links[k%h.most] }

// link records a forecast, whose first columns answer to those of before unless it is independent.
func (h *history) link(before *gaussian, after *image, independent bool) {
	if h == nil {
		return
	}
	n, first := len(before.mean), 0
	if independent {
		first = before.root.Cols
	}
	h.joint.Resize(2*n, first+after.root.Cols).Zero()
	forecast, estimate := h.joint.Columns(first, h.joint.Cols), h.joint.RowRange(n, 2*n)
	forecast.CopyFrom(&after.root)
	estimate.CopyFrom(&before.root)
	if squared := h.inflated * h.inflated; squared > 1 {
		// Inflation counts as noise added after the estimate. As a stretch, the backward pass would amplify it.
		vec.Scale(estimate.Flat(), 1/squared, estimate.Flat())
		own := h.joint.Widen(before.root.Cols)
		for i := range n {
			vec.Scale(own.Row(n+i), math.Sqrt(squared-1)/squared, before.root.Row(i))
		}
	}
	h.inflated = 0
	h.factors.Floors, h.excess = h.factors.Floors[:0], append(h.excess[:0], after.excess...)
	for i, mean := range after.mean {
		// A direction without variance still shows the rounding of sigma points, and must get no gain.
		h.factors.Floors = append(h.factors.Floors, 1e-13*math.Abs(mean)+1e-13*math.Sqrt(vec.Dot(h.joint.Row(i), h.joint.Row(i))))
		if len(after.excess) > 0 {
			h.excess = append(h.excess, 0)
		}
	}
	if h.count%h.most == len(h.links) {
		if len(h.links) == cap(h.links) {
			h.links = slices.Grow(h.links, len(h.links)) // append would copy a long history five times over
		}
		h.links = append(h.links, link{})
	}
	l := h.at(h.count)
	l.estimate, l.forecast = append(l.estimate[:0], before.mean...), append(l.forecast[:0], after.mean...)
	if h.factors.Triangularise(&l.factor, &h.joint, h.excess) {
		h.events.Repairs++
	}
	h.count++
}

// smoother is that of Rauch, Tung and Striebel (1965), through whichever rule the filter forecasts by.
// The params of a dual filter keep their filtered values.
type smoother struct {
	filter.Filter
	history
	lag, smoothed int // steps ahead, and rows that are revised
	latest        *filter.Posterior
	unsmoothedVar []float64

	root, change, wide linalg.Matrix
	backward           linalg.Factoriser
	posterior          filter.Posterior
}

func newSmoother(forward filter.Filter, states *core) *smoother {
	n := states.model.Size
	s := &smoother{Filter: forward, lag: states.Lag, smoothed: states.dimension, unsmoothedVar: make([]float64, n-states.dimension)}
	s.most, s.events, states.history = max(states.Lag, 1), &states.posterior.Events, &s.history
	s.posterior = filter.Posterior{Mean: make([]float64, n), Var: make([]float64, n), Root: &s.root}
	return s
}

func (s *smoother) Start(rng *filter.Stream) error {
	s.count, s.inflated = 0, 0
	return s.Filter.Start(rng)
}

func (s *smoother) Step(step *filter.Step) (_ *filter.Posterior, err error) {
	if s.latest, err = s.Filter.Step(step); err == nil {
		l := s.at(s.count - 1)
		l.paramVar = append(l.paramVar[:0], s.unsmoothedVar...)
		copy(s.unsmoothedVar, s.latest.Var[s.smoothed:])
	}
	return s.latest, err
}

func (s *smoother) Smooth(last bool, emit func(k int, p *filter.Posterior)) error {
	final := s.count - s.lag
	if s.lag == 0 {
		emit(s.count, s.latest)
		return nil
	} else if !last && final < 1 {
		return nil
	}
	copy(s.posterior.Mean, s.latest.Mean)
	vec.Scale(s.root.Clone(s.latest.Root).Flat(), 1/max(s.inflated, 1), s.root.Flat())
	if last && s.inflated > 1 { // like every other step, without the noise that inflation stands for
		if err := summarise(&s.posterior, &s.root); err != nil {
			return err
		}
		copy(s.posterior.Var[s.smoothed:], s.unsmoothedVar)
		emit(s.count, &s.posterior)
	} else if last {
		emit(s.count, s.latest)
	}
	for k := s.count - 1; k >= max(final, 1); k-- {
		if s.retreat(s.at(k)); !last && k > final {
			continue
		}
		if err := summarise(&s.posterior, &s.root); err != nil {
			return err
		}
		copy(s.posterior.Var[s.smoothed:], s.at(k).paramVar)
		emit(k, &s.posterior)
	}
	return nil
}

// retreat takes the smoothed Gaussian one step back.
func (s *smoother) retreat(l *link) {
	mean, n := s.posterior.Mean, len(l.forecast)
	upper, lower := l.factor.RowRange(0, n), l.factor.RowRange(n, 2*n)
	x, y, z := upper.Columns(0, n), lower.Columns(0, n), lower.Columns(n, 2*n)
	columns := s.root.Cols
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
