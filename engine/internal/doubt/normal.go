package doubt

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
)

// updatesAsNormal reports whether the subject takes in observations as if everything were normal.
func (s *subject) updatesAsNormal() bool {
	method := s.variant.Method
	byMoments := method.Family == filter.Gaussian || method.Family == filter.Ensemble
	return byMoments && method.Answer != filter.ForecastOnly
}

// lowCounts finds Poisson counts to which a normal law does not fit: a tenth below 5, as at a mean of 8, or a stretch
// of zeros and ones.
func lowCounts(s *subject) {
	noise := s.model.Observation.Noise
	if !s.updatesAsNormal() || !filter.FeaturesOf(s.model, nil).Has(filter.Poisson) {
		return
	}
	all := s.series()
	if len(all) == 0 || !s.once("counts", all[0]) {
		return
	}

	for _, v := range s.model.Observations {
		if !noise.IsCount(v.First) {
			continue
		}
		var counts, low, least float64
		for step := range steps(all) {
			for _, y := range step.Y[v.First:][:v.Len] {
				counts += one(!math.IsNaN(y))
				low += one(y < 5)
				least += one(y < 2)
			}
		}
		if low > 0.1*counts || least >= max(3, 0.005*counts) {
			s.warn(s.study.Model.Observe[v.Name].At, "%.3g%% of the counts of %s are below 5%s, but Gaussian and "+
				"ensemble filters such as %s take counts as normal, so their estimates and loglik are off; "+
				"use a particle filter such as sir", 100*low/counts, v.Name, s.inCell(), s.variant.Label)
		}
	}
}

func one(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// mostJumpSearches bounds the time spent on formulas whose branches meet.
const mostJumpSearches = 12

// jumps finds formulas that are step functions of the state or the noise.
func jumps(s *subject) {
	m := s.model
	if !s.updatesAsNormal() || s.jumpSearches == mostJumpSearches || !s.once("jumps", m) {
		return
	}
	s.jumpSearches++
	mean, variance, known := s.prior()
	if !known {
		mean, variance = make([]float64, m.Size), make([]float64, m.Size)
	}

	for _, jump := range m.Jumps(mean, variance) {
		remedy := "use a particle filter such as sir, or smooth the jump"
		if jump.ByTurn {
			remedy = "if it wraps an angle, list that in model.angles"
		}
		s.warn(jump.Formula.At, "this jumps as the state or its noise changes, which Gaussian and ensemble "+
			"filters such as %s cannot follow; %s", s.variant.Label, remedy)
	}
}
