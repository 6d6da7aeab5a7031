package doubt

import (
	"cmp"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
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
	if spec.Angles == nil {
		return
	}
	mean, _, known := s.prior()
	if !known {
		return
	}

	if !unwrapped {
		s.farAngle(m, mean, spec.Prior.At)
	}
	s.wideAngle(m.Process, mean, m.StateName)
	s.wideAngle(m.Observation, mean, m.ObservationName)

	trial := s.trial(s.cell)
	if trial == nil {
		return
	}
	truth, start := trial.World.Model, make([]float64, m.Own)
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
		if !s.model.Observation.Space.IsAngle(v.First) && !s.givesAngle(f.Expr) {
			continue
		}
		var noise float64
		if mean, _, known := s.prior(); known {
			noise = s.model.Observation.AddedSD(v.First, mean)
		}
		c := s.course(v.First, false)
		if c.inDegrees(noise) {
			s.warn(f.At, "the data of the angle %s reach %.4g, "+inRadians+" in data.columns", v.Name, c.furthest)
		} else if math.Abs(c.furthest) > beyondTurn {
			unwrapped = true
		}
	}
	return unwrapped
}

// givesAngle reports whether a formula is an inverse of sin, cos or tan, or one state that is an angle.
func (s *subject) givesAngle(e *formula.Expr) bool {
	if e.Kind == formula.Call {
		return slices.Contains([]string{"asin", "acos", "atan", "atan2"}, e.Text)
	}
	isState := func(d model.Declaration) bool { return d.Name == e.Text }
	spec := s.study.Model
	return slices.Contains(spec.Angles, e.Text) && slices.ContainsFunc(spec.States, isState)
}

// degreesInSines looks at the inputs and params that go into sin, cos or tan with no factor.
func (s *subject) degreesInSines() {
	spec := s.study.Model
	if s.phases == nil {
		s.phases = phases(s.study.Formulas, spec.Let)
	}
	for _, p := range s.phases {
		input := slices.IndexFunc(spec.Inputs, func(d model.Declaration) bool { return d.Name == p.name })
		value := 0.0
		if s.study.Params.Has(p.name) {
			value = s.view.Param(p.name)
		} else if input >= 0 && s.data != nil {
			c := s.course(input, true)
			value = c.furthest * one(c.inDegrees(math.Pi))
		}
		if math.Abs(value) > beyondTurn && math.Abs(value) <= 360 {
			s.warn(p.at, "%s takes %s, which reaches %.4g, "+inRadians, p.function, p.name, value)
		}
	}
}

// A phase is a name that a formula adds, with no factor, to the argument of a periodic function.
type phase struct {
	name, function string
	at             problem.Place
}

func phases(formulas []study.KeyedFormula, lets map[string]*model.Formula) []phase {
	found := []phase{}
	for _, f := range formulas {
		f.Expr.Walk(func(e *formula.Expr) {
			if e.Kind != formula.Call || !slices.Contains([]string{"sin", "cos", "tan"}, e.Text) {
				return
			}
			names := summands(e.Args[0], lets, map[string]bool{})
			if slices.ContainsFunc(names, model.Reserved) && !slices.Contains(names, "pi") { // as in sin(t - onset)
				return
			}
			for _, name := range names {
				found = append(found, phase{name, e.Text, f.At})
			}
		})
	}

	slices.SortStableFunc(found, func(a, b phase) int { return cmp.Compare(a.name, b.name) })
	return slices.CompactFunc(found, func(a, b phase) bool { return a.name == b.name })
}

// summands are the names that stand alone in a sum.
func summands(e *formula.Expr, lets map[string]*model.Formula, seen map[string]bool) (names []string) {
	switch {
	case e.Kind == formula.Name && lets[e.Text] == nil:
		return []string{e.Text}
	case e.Kind == formula.Name && !seen[e.Text]:
		seen[e.Text] = true
		return summands(lets[e.Text].Expr, lets, seen)
	case e.Kind == formula.Operator && (e.Text == "+" || e.Text == "-"):
		for _, arg := range e.Args {
			names = append(names, summands(arg, lets, seen)...)
		}
	}
	return names
}
