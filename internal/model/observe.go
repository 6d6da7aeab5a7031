package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// writeObservation gives each observation its own distribution, or else its part of the noise.
func (s *stageBuilder) writeObservation(d *Distribution) {
	spec := s.spec
	covered := slices.DeleteFunc(slices.Clone(s.variables), func(v Variable) bool { return spec.Observe[v.Name].Draws() })
	d = s.covering(d, covered, "observation_noise", "every observation has a distribution of its own")
	means := s.buildNoise(d, covered, &dynamic, func(v Variable) formula.Node {
		return s.over(v, &dynamic).build(spec.Observe[v.Name])
	})

	for i, v := range s.variables {
		f, r := spec.Observe[v.Name], s.formulaReach(sourceState)
		r.calls, r.draws, r.observed = true, &s.list, !s.Space.IsAngle(v.First)
		s.checkObserved(v, f)
		s.function.add(output(s.Add(s.over(v, r).build(f), means[i]), v), f)

		if own := spec.LogDensity[v.Name]; own != nil && !s.list.byMoments {
			r := dynamic
			r.value = &v
			s.densities.add(output(s.over(v, &r).build(own), v), own)
		}
	}
}

// checkObserved reports draws whose distribution is not the observation's, unless a log_density says what that is.
// The truth's own model needs none.
func (s *stageBuilder) checkObserved(v Variable, f *Formula) {
	for _, part := range f.Parts() {
		if f.Draws() && !part.Draws() && s.spec.ObservationNoise != nil && !s.Named {
			s.problems.Add(part.At, "other elements of %s have a distribution, so observation_noise covers none of "+
				"them; write this one's too, as in Normal(x, 1)", v.Name)
		}
		if call := buriedCall(part.Expr); call != nil && s.spec.LogDensity[v.Name] == nil && !s.spec.OfTruth {
			at := s.scope(nil)
			at.current = part
			at.Fail(call, "an observation's distribution is its whole formula, or a branch of an if that is; "+
				"move the rest into its arguments, or add log_density."+v.Name)
		}
	}
}

// buriedCall is the first call of a distribution that is neither all of e nor a branch of an if that is, or nil.
func buriedCall(e *formula.Expr) *formula.Expr {
	isIf := e.Kind == formula.Call && e.Text == "if"
	if !isIf && LawOf(e) == nil {
		return firstCall(e)
	}
	for i, arg := range e.Args {
		buried := firstCall(arg)
		if isIf && i > 0 {
			buried = buriedCall(arg)
		}
		if buried != nil {
			return buried
		}
	}
	return nil
}
