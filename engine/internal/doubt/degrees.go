package doubt

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

const (
	inRadians = "but angles are in radians; if that is in degrees, multiply it by pi/180"
	// beyondTurn is more than an angle in radians comes to, with some noise on top of a whole turn.
	beyondTurn = 3 * math.Pi
)

// degrees finds angles that seem to be given in degrees. A wide prior is no sign of that, for it may be meant as vague.
func degrees(s *subject) {
	spec, m := s.study.Model, s.model
	unwrapped := s.degreesInData()
	s.degreesInSines()
	s.degreesInFormulas()
	if spec.Angles == nil {
		return
	}
	mean, _, known := s.prior()
	if !known {
		return
	}

	if !unwrapped {
		s.farAngle(m, mean, spec.StartAt())
	}
	s.wideAngle(m.Process, mean, m.StateName)
	s.wideAngle(m.Observation, mean, m.ObservationName)

	trial := s.trial(s.cell)
	if trial == nil {
		return
	}
	truth, start := trial.World.Truth, make([]float64, trial.World.Truth.Own)
	enterTruth(truth, 1)
	if !startOfTruth(truth, start) {
		return
	}
	if s.study.Truth.Start.Given() {
		s.farAngle(truth, start, s.study.Truth.Start.At)
	}
	s.wideAngle(truth.Process, start, truth.StateName)
	s.wideAngle(truth.Observation, start, truth.ObservationName)
}

func (s *subject) farAngle(m *model.Evaluator, state []float64, at problem.Place) {
	for _, row := range m.Process.Space.Angles() {
		if math.Abs(state[row]) > beyondTurn {
			s.warn(at, "the angle %s starts at %.4g, "+inRadians, m.StateName(row), state[row])
		}
	}
}

// wideAngle finds added noise that would spread an angle evenly round the circle.
func (s *subject) wideAngle(stage *model.Stage, state []float64, name func(row int) string) {
	for _, row := range stage.Space.Angles() {
		if sd := stage.AddedSD(row, state); sd > math.Pi {
			s.warn(stage.Noise.At, "the noise of the angle %s has an sd of %.4g, "+inRadians, name(row), sd)
		}
	}
}

// degreesInData looks at the observations that are angles, and reports whether one is an unwrapped phase.
func (s *subject) degreesInData() (unwrapped bool) {
	if s.data == nil {
		return false
	}
	for _, v := range s.model.Observations {
		f := s.study.Model.Observe[v.Name]
		if !s.model.Observation.Space.IsAngle(v.First) && !s.givesAngle(s.spelled(f.Expr)) {
			continue
		}
		mean, _, known := s.prior()
		for _, row := range someRows(v) {
			var noise float64
			if known {
				noise = s.model.Observation.AddedSD(row, mean)
			}
			c := s.course(row, false)
			if c.inDegrees(noise) {
				s.warn(f.At, "the data of the angle %s reach %.4g, "+inRadians+" in data.columns", v.Name, c.furthest)
			} else if math.Abs(c.furthest) > beyondTurn {
				unwrapped = true
			}
		}
	}
	return unwrapped
}

// givesAngle reports whether a formula is an inverse of sin, cos or tan, or one state that serves as an angle.
func (s *subject) givesAngle(e *formula.Expr) bool {
	if e.Kind == formula.Call {
		return isCall(e, "asin", "acos", "atan", "atan2")
	}
	spec := s.study.Model
	isState := slices.ContainsFunc(spec.States, func(d model.Declaration) bool { return d.Name == e.Text })
	return isState && (slices.Contains(spec.Angles, e.Text) || s.isHeading(e.Text))
}

// degreesInFormulas finds an angle whose own formula converts to degrees, or wraps at 360.
func (s *subject) degreesInFormulas() {
	spec := s.study.Model
	for _, name := range spec.Angles {
		for _, f := range []*model.Formula{spec.Next[name], spec.Observe[name]} {
			if f != nil && s.givesDegrees(f.Expr) {
				s.warn(f.At, "this gives the angle %s in degrees, but angles are in radians; write it, its noise and "+
					"its data in radians", name)
			}
		}
	}
}

func (s *subject) givesDegrees(e *formula.Expr) bool {
	e = s.spelled(e)
	switch {
	case isCall(e, "mod"):
		return e.Args[1].Value == 360
	case e.Kind == formula.Operator && (e.Text == "+" || e.Text == "-") && e.Args[len(e.Args)-1].Value == 180:
		return s.givesDegrees(e.Args[0])
	}
	return math.Abs(factor(e)*math.Pi/180-1) < 1e-3
}

// factor is the product of the numbers, and of pi, that multiply a formula.
func factor(e *formula.Expr) float64 {
	switch {
	case e.Kind == formula.Number:
		return e.Value
	case e.Kind == formula.Name && e.Text == "pi":
		return math.Pi
	case e.Kind == formula.Operator && e.Text == "*":
		return factor(e.Args[0]) * factor(e.Args[1])
	case e.Kind == formula.Operator && e.Text == "/":
		return factor(e.Args[0]) / factor(e.Args[1])
	}
	return 1
}

// spelled is a formula or, if it only names a let, the formula of that.
func (q *inquiry) spelled(e *formula.Expr) *formula.Expr {
	if let := q.study.Model.Let[e.Text]; e.Kind == formula.Name && let != nil {
		return q.spelled(let.Expr)
	}
	return e
}

func isCall(e *formula.Expr, functions ...string) bool {
	return e.Kind == formula.Call && slices.Contains(functions, e.Text)
}
