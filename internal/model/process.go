package model

import (
	"slices"
)

func (m *Model) buildProcess(b, clock *builder, noise *Distribution) *stageBuilder {
	return m.buildStage(b, m.States, nil, func(s *stageBuilder) { s.writeProcess(clock, noise) })
}

// writeProcess gives each state its next value. Where there are substeps, s.rate takes those, and the results are
// what they reach.
func (s *stageBuilder) writeProcess(clock *builder, d *Distribution) {
	covered := noisyStates(d, s.variables)
	d = s.covering(d, covered, "process_noise", "every state is discrete")
	means := s.buildNoise(d, covered, &dynamic, nil)
	s.checkDiscreteNoise(s.noise.quiet(s.Graph), "give it an sd of 0")
	s.moves = true
	substep := s.divideStep(clock)

	ofNext, ofRate := s.formulaReach(sourceState), s.formulaReach(sourceExtra)
	if s.repeats {
		ofNext = s.formulaReach(sourceExtra)
		ofNext.substep = substep
	}
	ofNext.calls, s.list.letReach = true, ofNext
	for i, v := range s.variables {
		f, next := s.spec.Next[v.Name], rowsOf(s.Graph, sourceExtra, v, count(v.Len))
		switch rate := s.spec.Rate[v.Name]; {
		case rate != nil:
			f = rate
			s.rate.add(output(s.over(v, ofRate).build(rate), v), rate)
			next = s.Add(next, s.diffuse(v, substep))
		case s.repeats:
			s.rate.add(output(s.over(v, ofNext).build(f), v), f)
		default:
			next = s.over(v, ofNext).build(f)
		}
		s.function.add(output(s.Add(next, means[i]), v), f)

		for place := 0; slices.Contains(s.spec.Accumulators, v.Name) && place < v.Len; place++ {
			s.accumulators = append(s.accumulators, v.First+place)
		}
	}
	s.carryLearned()
	s.unevenSteps = s.model.Irregular && s.Integrates()
}
