package doubt

import (
	"maps"
	"math"
	"slices"
	"sync/atomic"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// mostTraced is the most states through which a param's influence is followed, since that may take their square.
const mostTraced = 2000

// unlearnable finds estimated params of which a filter learns nothing.
func unlearnable(s *subject) {
	m := s.model
	if s.variant.Method.Answer == filter.ForecastOnly || m.Size > mostTraced {
		return
	}
	reaches := func(delay int) bool { return delay != model.Never }
	for j, param := range m.Learned {
		why := ""
		switch {
		case param.Var == 0 && !param.Drifts:
			why = "with var = 0 and no drift " + param.Name + " stays at its mean; give it a variance, or use assumed"
		case !slices.ContainsFunc(m.Delays(j, true), reaches):
			why = "no observation depends on " + param.Name + ", so neither a joint nor a dual filter can learn it; " +
				"observe what it moves, or remove this"
		case s.view.Options.Choice(filter.EstimationOption) == "dual" && !s.dualLearns(j):
			s.warn(param.At, "the dual filter cannot learn %s: it takes the states at each observed step as known, "+
				`and %[1]s does not reach what is observed by the next; use estimation = "joint"`, param.Name)
		}
		s.tally(param.At, "", why)
	}
	if s.view.Options.Choice(filter.EstimationOption) == "dual" && m.Learned != nil {
		s.tryDual()
	}
}

// The size of the trials of dual filters: how many, and for one its steps times substeps times rows cubed.
const mostDualTrials, dualWork = 8, 200_000

// tryDual finds a param that does reach an observation, but so faintly that the dual filter learns next to nothing
// where the joint one learns much.
func (s *subject) tryDual() {
	m, all := s.model, s.series()
	rows := max(m.Size, m.Observation.Rows, 5)
	most := dualWork / rows / rows / rows / m.Process.Substeps()
	if len(all) == 0 || most < 10 || s.dualTrials == mostDualTrials {
		return
	}
	s.dualTrials++
	start := *slices.MaxFunc(all, func(a, b *replicate.Series) int { return a.Len - b.Len })
	start.Len, start.Ahead = min(start.Len-start.Ahead, most), 0

	joint := *s.variant
	joint.Options = maps.Clone(joint.Options)
	joint.Options[filter.EstimationOption.Name] = "joint"
	byDual, byJoint := s.finalEstimates(s.variant, &start), s.finalEstimates(&joint, &start)
	if byDual == nil || byJoint == nil {
		return
	}
	times := float64(s.length()) / float64(start.Len) // that the whole series has the trial's information
	for j, param := range m.Learned {
		gain := func(final []record.Estimate) float64 { return param.Var/final[m.Own+j].Var - 1 } // in precision
		if gain(byDual)*times < 0.05 && gain(byJoint) > 1 && s.dualLearns(j) {
			s.warn(param.At, "the dual filter cannot learn %s: it takes the states at each observed step as known, "+
				`and %[1]s hardly moves what is observed by the next; use estimation = "joint"`, param.Name)
		}
	}
}

// finalEstimates are those of a variant at the end of a series, or nil if it fails.
func (s *subject) finalEstimates(v *study.Variant, series *replicate.Series) []record.Estimate {
	tracer := replicate.NewTracer(s.cell, v, new(atomic.Bool))
	tracer.Only = series.Len
	trace := tracer.Trace(series, 0)
	if trace.Failure != nil || series.Len == 0 {
		return nil
	}
	return trace.Estimates(series.Len)
}

// dualLearns reports whether the dual filter sees param j in some observation, at a quarter or more of its values.
// It carries the states from one observed step to the next, so a longer delay needs a gap in all the observations.
func (s *subject) dualLearns(j int) bool {
	delays, all := s.model.Delays(j, false), s.series()
	values, telling := make([]int, len(delays)), make([]int, len(delays))
	since := 0
	for step := range steps(all) {
		if step.K == 1 {
			since = 0
		}
		s.spent++
		since++
		gap := since
		for row, y := range step.Y {
			if math.IsNaN(y) {
				continue
			}
			since = 0
			values[row]++
			if delays[row] != model.Never && delays[row] <= gap {
				telling[row]++
			}
		}
		if step.K > enoughSteps && slices.Max(telling) > enoughSteps/4 {
			break
		}
	}

	if len(all) == 0 {
		return slices.Contains(delays, 1)
	}
	for row := range delays {
		if telling[row] > 0 && 4*telling[row] >= values[row] {
			return true
		}
	}
	return slices.Max(values) == 0
}

// enoughSteps show the pattern of a long series.
const enoughSteps = 10_000
