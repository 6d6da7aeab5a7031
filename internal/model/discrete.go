package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// mostValues bounds those of a discrete state, each of which has a row in the estimates.
const mostValues = 1000

// countValues marks the discrete states.
func (b *builder) countValues(states []Variable) {
	for i, v := range states {
		f := b.spec.Discrete[v.Name]
		switch {
		case f == nil:
		case f.Elements != nil:
			b.problems.Add(f.At, "all the elements of %s take the same values; write discrete.%[1]s", v.Name)
		case slices.Contains(b.spec.Angles, v.Name):
			b.problems.Add(f.At, "%s is an angle; take it out of angles, or remove this", v.Name)
		default:
			states[i].Values, _ = b.whole(f, 2, mostValues)
		}
	}
}

func isDiscrete(v Variable) bool { return v.Values > 0 }

// Discrete is the name of the first discrete state, or "".
func (m *Model) Discrete() string {
	if i := slices.IndexFunc(m.States, isDiscrete); i >= 0 {
		return m.States[i].Name
	}
	return ""
}

// noisyStates are those that process noise is added to. That leaves out the discrete ones, unless it lists them too.
func noisyStates(d *Distribution, states []Variable) []Variable {
	if d == nil || d.listsEach(states) {
		return states
	}
	return slices.DeleteFunc(slices.Clone(states), isDiscrete)
}

func (d *Distribution) listsEach(names []Variable) bool {
	for _, l := range []List{d.Mean, d.Cov, d.SD, d.Scale} {
		namesLast := slices.ContainsFunc(names, func(v Variable) bool { return isDiscrete(v) && l.ByName[v.Name] != nil })
		if l.PerName && len(l.Items) == len(names) || namesLast {
			return true
		}
	}
	return len(d.Matrix) == total(names) ||
		slices.ContainsFunc(d.Parts, func(p *Distribution) bool { return p.listsEach(names) })
}

// checkDiscreteNoise reports added noise that would take a discrete state off its values.
func (s *stageBuilder) checkDiscreteNoise(quiet []bool, remedy string) {
	for _, v := range s.variables {
		if !isDiscrete(v) || s.Named || !slices.Contains(quiet[v.First:][:v.Len], false) {
			continue
		}
		if _, fromTable := s.noise.shapes[v.First].(*dist.Empirical); !fromTable {
			s.problems.Add(s.noise.At, "%s is discrete, and this would give it values that are not whole; "+remedy, v.Name)
		}
	}
}

func (s *stageBuilder) checkDiscreteStart(quiet []bool) {
	s.checkDiscreteNoise(quiet, `give it initial.%[1]s, such as "Categorical(0.5, 0.5)"`)
	for i, v := range s.variables {
		if !isDiscrete(v) || !quiet[v.First] {
			continue
		}
		value, found := s.firstBad(s.function.outputs[i].Node, func(value float64) bool { return !v.takes(value) })
		if found {
			s.problems.Add(s.function.formulas[i].At, "%v; give one of those", v.stray(value))
		}
	}
}

func (v Variable) takes(value float64) bool {
	return value == math.Floor(value) && value >= 0 && value < float64(v.Values)
}

func (v Variable) stray(value float64) error {
	return fmt.Errorf("%s is %v, but as a discrete state it takes the whole values 0 to %d", v.Name, value, v.Values-1)
}

// keepDiscrete leaves no value where a discrete state has none of its own.
func (s *Stage) keepDiscrete(dst *linalg.Matrix) {
	for _, v := range s.discrete {
		for row := v.First; row < v.First+v.Len; row++ {
			values := dst.Row(row)
			for lane, value := range values {
				if v.takes(value) || math.IsNaN(value) {
					continue
				}
				if values[lane] = snap(value); !v.takes(values[lane]) {
					values[lane], s.stray = math.NaN(), strayValue{v, value}
				}
			}
		}
	}
}

// A strayValue is the latest that a discrete state could not take.
type strayValue struct {
	Variable
	value float64
}

// A Value is one that a discrete component takes.
type Value struct{ Row, Value int }

// DiscreteValues lists them all, and names them as in regime=0.
func (m *Model) DiscreteValues() (values []Value, names []string) {
	for _, v := range m.States {
		for i := range v.Len * v.Values {
			value := Value{v.First + i/v.Values, i % v.Values}
			values = append(values, value)
			names = append(names, fmt.Sprintf("%s=%d", m.StateName(value.Row), value.Value))
		}
	}
	return values, names
}
