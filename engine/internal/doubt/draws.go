package doubt

import (
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/filter/particle"
)

// unusedDensity finds a log_density that the subject does not weigh by.
func unusedDensity(s *subject) {
	own := s.study.Model.LogDensity
	for _, name := range slices.Sorted(maps.Keys(own)) {
		if s.updatesAsNormal() {
			s.warn(own[name].At, "Gaussian and ensemble filters such as %s do not use this, but take %s as normal, with "+
				"the mean and variance of observe.%[2]s; use a particle filter such as sir", s.variant.Label, name)
		}
	}
}

// unguided finds a guided filter that can only be a bootstrap one.
func unguided(s *subject) {
	if s.variant.Method != particle.Guided {
		return
	}
	if why := particle.WhyUnguided(s.model); why != "" {
		s.warn(s.variant.At, "%s has a normal proposal, but %s, so it draws from the move alone and equals sir; "+
			"use sir or asir", s.variant.Label, why)
	}
}

// drawsThatGoOn finds a truth whose noise is switched off, while its formulas still draw.
func drawsThatGoOn(q *inquiry) {
	if !q.simulated() {
		return
	}
	truth := q.study.Truth
	if !truth.NoProcessNoise && !truth.NoObservationNoise {
		return
	}
	m := q.study.Cell(0).World().Model
	tell := func(key string, off, random bool) {
		if off && random {
			q.warn(q.study.Places["truth."+key], "this switches off %s alone, and the draws in the formulas go on; "+
				"give the truth formulas without them under [truth.model]", key)
		}
	}
	tell("process_noise", truth.NoProcessNoise, m.Process.Calls() != nil || len(m.Spec().Diffusion) > 0)
	tell("observation_noise", truth.NoObservationNoise, m.Observation.Calls() != nil)
}
