package doubt

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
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
