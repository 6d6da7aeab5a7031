package model

import (
	"slices"
	"strings"
	"sync"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// A stageBuilder builds the terms of one stage.
type stageBuilder struct {
	*builder
	*stageCode
	model     *Model
	noiseOf   *noiseBuilder
	list      drawList
	namesUsed map[string]bool // of the noise
}

// dynamic is what the formulas and the noise of a step may use.
var dynamic = reach{time: true, inputs: true, lets: true, states: true}

func (m *Model) newStageBuilder(b *builder, variables []Variable) *stageBuilder {
	code := &stageCode{Rows: total(variables), graph: b.Graph, variables: variables, stateSize: m.Size}
	var angles []int
	for _, name := range b.spec.Angles {
		if v, ok := find(variables, name); ok {
			for place := range v.Len {
				angles = append(angles, v.First+place)
			}
		}
	}
	code.Space = NewSpace(code.Rows+len(m.Learned), angles)
	code.discrete = slices.DeleteFunc(slices.Clone(variables), func(v Variable) bool { return !isDiscrete(v) })
	code.inverse = sync.OnceValue(code.invert)
	code.density = sync.OnceValue(code.findDensity)
	for i := range code.grouped {
		code.grouped[i] = sync.OnceValue(func() []*callGroup { return code.groupCalls(i == 1) })
	}
	return &stageBuilder{builder: b, stageCode: code, model: m, namesUsed: map[string]bool{}}
}

func output(n formula.Node, v Variable) formula.Output {
	return formula.Output{Node: n, Row: v.First, Count: v.Len}
}

// covering is the distribution under a key, for the variables that are left to it. If none are, it is a mistake to give
// one, though the truth may inherit one.
func (s *stageBuilder) covering(d *Distribution, covered []Variable, key, whyNone string) *Distribution {
	if d == nil || d.Names != nil || len(covered) > 0 || len(s.variables) == 0 {
		return s.orSilence(d, key)
	}
	if inherited := s.spec.OfTruth && !strings.HasPrefix(d.At.Key, "truth."); !inherited {
		s.problems.Add(d.At, "%s, so this covers nothing; remove it", whyNone)
	}
	return s.orSilence(nil, key)
}

// buildNoise builds the stage's noise, and returns the mean to add to each of its variables. Unless the noise is
// named, it is that of the covered ones.
func (s *stageBuilder) buildNoise(d *Distribution, covered []Variable, r *reach,
	meanCount func(Variable) formula.Node) []formula.Node {
	means := make([]formula.Node, len(s.variables))
	s.Named = d.Names != nil
	if s.Named {
		s.noiseOf = buildNoise(s.builder, d, s.layOut(d.Names), r, nil)
		s.noise = s.noiseOf.noiseCode
		return means
	}

	var packed []Variable
	for _, v := range covered {
		v.First = total(packed)
		packed = append(packed, v)
	}
	var counts func(name int) formula.Node
	if meanCount != nil {
		counts = func(name int) formula.Node { return meanCount(covered[name]) }
	}
	s.noiseOf = buildNoise(s.builder, d, packed, r, counts)
	for i, v := range covered {
		means[owner(s.variables, v.First)] = s.noiseOf.mean(s.over(v, r), i)
	}
	s.noise = s.noiseOf.noiseCode
	s.noise.widen(s.Graph, s.variables)
	return means
}

// formulaReach lets the stage's formulas name its noise. The noise's mean is added where it is named.
func (s *stageBuilder) formulaReach(stateSource int) *reach {
	r := dynamic
	r.stateSource, r.draws = stateSource, &s.list
	if !s.Named {
		return &r
	}

	r.noise = s.noise.variables
	r.noiseAt = func(v Variable, places []float64) formula.Node {
		s.namesUsed[v.Name] = true
		at := s.over(v, &dynamic)
		if v.Ring {
			at.index = places
		}
		noise := rowsOf(s.Graph, sourceNoise, v, places)
		mean := s.noiseOf.mean(at, slices.Index(r.noise, v))
		if stateSource == sourceExtra { // noise is drawn once a step, so its mean does not move within it
			mean = s.Replace(mean, s.Scalar(scalarT), s.Scalar(scalarStepEnd))
		}
		return s.Add(noise, mean)
	}
	return &r
}

// carryLearned passes the estimated params through the stage unchanged.
func (s *stageBuilder) carryLearned() {
	for row := s.model.Own; row < s.model.Size; row++ {
		s.function.add(formula.Output{Node: s.Row(sourceState, row), Row: row, Count: 1}, nil)
		if s.repeats {
			s.rate.add(formula.Output{Node: s.Row(sourceExtra, row), Row: row, Count: 1}, nil)
		}
	}
	s.Rows = s.model.Size
}

// finish respects the angles, and reports what is wrong whatever the state.
func (s *stageBuilder) finish(stateSpace *Space) {
	s.noteMistakes()
	s.separate(&s.function, s.variables)
	s.separate(&s.rate, s.variables)
	s.respectAngles(stateSpace)
	s.findLinearRows()
	for _, v := range s.noise.variables {
		if s.Named && !s.namesUsed[v.Name] {
			s.problems.Add(s.noise.At, "no formula uses the noise %s, so it would have no effect; "+
				"use it, or remove names to add the noise", v.Name)
		}
	}
	for _, f := range []*function{&s.function, &s.rate} {
		for i, output := range f.outputs {
			if slices.ContainsFunc(s.Values(output.Node), notFinite) {
				s.problems.Add(f.formulas[i].At,
					"this is never a finite number; look for a division by zero, or a root or log of a negative value")
			}
		}
	}
}

func (s *stageBuilder) findLinearRows() {
	curved := func(output formula.Output) bool { return !s.Affine(output.Node) }
	if s.Integrates() && slices.ContainsFunc(slices.Concat(s.rate.outputs, s.function.outputs), curved) {
		return
	}
	for _, output := range slices.DeleteFunc(slices.Clone(s.function.outputs), curved) {
		for place := range output.Count {
			s.Linear = append(s.Linear, output.Row+place)
		}
	}
}

// respectAngles makes the formulas see each angle of the state in [−π, π). A result that is itself an angle may lie
// in any turn, so its formula needs no wrapping to carry an angle along, and loses any that it was written with.
func (s *stageBuilder) respectAngles(stateSpace *Space) {
	rewrite := func(f *function, results *Space, circle *formula.Circle) {
		for i, output := range f.outputs {
			if results != nil && results.IsAngle(output.Row) {
				f.outputs[i].Node = circle.UpToTurns(output.Node)
			} else if stateSpace.Angles() != nil {
				f.outputs[i].Node = circle.Exact(output.Node)
			}
		}
	}

	// Wrapping leaves the slopes as they are, so a formula counts as linear if it is so without.
	rewrite(&s.function, s.Space, s.Circle(func(int, int) bool { return false }))
	if s.repeats {
		rewrite(&s.rate, s.Space, s.Circle(func(int, int) bool { return false }))
	}
	s.unwrapped = []function{s.rate.clone(), s.function.clone()}

	circle := s.Circle(func(source, row int) bool {
		return (source == sourceState || source == sourceExtra) && stateSpace.IsAngle(row)
	})
	values := []*function{&s.function}
	others := []*function{&s.noise.entries, &s.shocks, &s.densities}
	if s.repeats {
		values = append(values, &s.rate)
	} else {
		others = append(others, &s.rate)
	}
	if s.noise.stated != nil {
		others = append(others, &s.noise.stated.entries)
	}
	var results []formula.Output
	for _, f := range values {
		rewrite(f, s.Space, circle)
		results = append(results, f.outputs...)
	}
	for _, f := range others {
		rewrite(f, nil, circle)
	}
	if stateSpace.Angles() != nil {
		s.rewriteArguments(circle.Exact)
	}

	for _, output := range results {
		if s.Space.IsAngle(output.Row) && s.Jumps(output.Node) {
			for place := range output.Count {
				s.Cut = append(s.Cut, output.Row+place)
			}
		}
	}
	if s.Space.Angles() != nil {
		s.noise.findShapeReaches()
	}
}

// compile makes the stage's programs, once the graph is sealed.
func (s *stageCode) compile() {
	for _, f := range []*function{&s.noise.entries, &s.function, &s.rate, &s.shocks} {
		f.compile(s.graph)
	}
	if s.noise.stated != nil {
		s.noise.stated.entries.compile(s.graph)
		s.noteCarriedUses()
	}
	if s.exact != nil {
		s.exact.compile()
	}
	s.uses = s.findUses()
}
