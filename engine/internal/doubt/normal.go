package doubt

import (
	"math"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
)

// updatesAsNormal reports whether the subject takes in observations as if everything were normal.
func (s *subject) updatesAsNormal() bool {
	method := s.variant.Method
	byMoments := method.Family == filter.Gaussian || method.Family == filter.Ensemble
	return byMoments && method.Answer != filter.ForecastOnly
}

// lowCounts finds counts to which a normal law does not fit.
func lowCounts(s *subject) {
	if !s.updatesAsNormal() || s.model.Counts() == nil {
		return
	}
	all := s.series()
	if len(all) == 0 || !s.once("counts", all[0]) {
		return
	}

	all = s.moreSeries()
	for _, c := range s.model.Counts() {
		if share, tooMany := lowShare(all, c.Variable); tooMany {
			s.warn(c.Formula.At, "%.3g%% of the counts of %s are below 5%s, but Gaussian and "+
				"ensemble filters such as %s take counts as normal, so their estimates and loglik are off; "+
				"use a particle filter such as sir", 100*share, c.Name, s.inCell(), s.variant.Label)
		}
	}
}

// lowShare is that of the counts below 5. Too many are a tenth, as at a mean of 8; most of one series; or a stretch of
// zeros and ones.
func lowShare(all []*replicate.Series, v model.Variable) (share float64, tooMany bool) {
	var counts, low, least float64
	for i := range all {
		var ownCounts, ownLow float64
		for step := range steps(all[i : i+1]) {
			for _, y := range step.Y[v.First:][:v.Len] {
				ownCounts += one(!math.IsNaN(y))
				ownLow += one(y < 5)
				least += one(y < 2)
			}
		}
		tooMany = tooMany || ownLow >= max(4, 0.5*ownCounts)
		counts += ownCounts
		low += ownLow
	}
	return low / counts, tooMany || low > 0.1*counts || least >= max(3, 0.005*counts)
}

func one(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// mostJumpSearches bounds the time spent on formulas whose branches meet.
const mostJumpSearches = 32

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

// bearingsAcrossTheCut finds a bearing that is not declared an angle, and that passes from π to −π.
func bearingsAcrossTheCut(s *subject) {
	for _, v := range s.model.Observations {
		f := s.study.Model.Observe[v.Name]
		if !isCall(s.spelled(f.Expr), "atan2") || s.model.Observation.Space.IsAngle(v.First) {
			continue
		}
		for _, row := range someRows(v) {
			if c := s.course(row, false); c.crossings > 0 && c.far == 0 {
				s.warn(f.At, "the bearing %s jumps by a whole turn where it passes ±π, which the filters take for a "+
					"real move; list it in model.angles", v.Name)
			}
		}
	}
}
