package model

import (
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A priorWriter finds the terms of x₀, in whatever order the initial formulas name each other.
type priorWriter struct {
	*stageBuilder
	initial, starts map[string]*Formula
	reach           reach
	means           []formula.Node // of the distribution, for each state
	quiet           []bool
	terms           map[string]formula.Node // of the formulas of states and of elements
}

// writePrior gives each state or element its initial formula, or else its part of a distribution. Those that the
// truth starts elsewhere are seen there by the formulas.
func (s *stageBuilder) writePrior(d *Distribution, initial, starts map[string]*Formula) {
	fixed := reach{time: true, inputs: true, lets: true}
	hasFormula := func(v Variable) bool { return s.coversAll(v, initial[v.Name]) }
	covered := slices.DeleteFunc(slices.Clone(s.variables), hasFormula)
	if d == nil {
		s.requireEveryElement("initial", initial, s.variables)
	}
	w := &priorWriter{stageBuilder: s, initial: initial, starts: starts, reach: fixed, terms: map[string]formula.Node{}}
	w.means = s.buildNoise(s.covering(d, covered, "prior", "every state has an initial formula"), covered, &fixed, nil)
	w.quiet = s.noise.quiet(s.Graph)
	w.reach.states, w.reach.stateAt = true, w.seen
	w.reach.calls, w.reach.draws, s.list.letReach = true, &s.list, &w.reach

	chains := s.newChainBuilder()
	for i, v := range s.variables {
		if s.givenKinds[v.Name] == ownChain {
			w.means[i] = chains.start(v, s.over(v, &w.reach))
		}
	}

	for i, v := range s.variables {
		if f := initial[v.Name]; f != nil {
			s.function.add(output(w.drawn(v, count(v.Len)), v), f)
		} else {
			s.function.add(output(w.means[i], v), &Formula{At: s.noise.At})
		}
	}
	s.carryLearned()
	s.checkDiscreteStart(w.quiet)
}

// coversAll reports whether there is a formula for every element of a variable.
func (b *builder) coversAll(v Variable, f *Formula) bool {
	return f != nil && !slices.ContainsFunc(b.pieces(v, f), func(p piece) bool { return p.from.Partial })
}

// seen is x₀ at some places of a state, as a formula that names it has it.
func (w *priorWriter) seen(v Variable, places []float64) formula.Node {
	n, f := w.drawn(v, places), w.starts[v.Name]
	if f == nil {
		return n
	}
	given := make([]float64, v.Len)
	for _, p := range w.pieces(v, f) {
		if !p.from.Partial {
			vec.Fill(given[p.first:][:p.count], 1)
		}
	}
	start := w.over(v, &reach{time: true, inputs: true, lets: true}).build(f)
	return w.Op(vec.Select, w.Gather(w.Table(given), places), w.Gather(start, places), n)
}

// drawn is x₀ at some places of a state. An element's formula may name the other elements.
func (w *priorWriter) drawn(v Variable, places []float64) formula.Node {
	f := w.initial[v.Name]
	if f == nil {
		return w.ofDistribution(v, places)
	}
	overrides, positions := w.overrides(v.Name, v.Shape(), f), map[int][]int{}
	n, needsRest := formula.Zero, false
	for p, place := range places {
		if overrides[int(place)] != nil {
			positions[int(place)] = append(positions[int(place)], p)
		} else {
			needsRest = true
		}
	}

	if needsRest && f.Partial {
		n = w.ofDistribution(v, places)
	} else if needsRest {
		n = w.Gather(w.ofRest(v, overrides), places)
	}
	for _, place := range slices.Sorted(maps.Keys(positions)) {
		alone := w.over(v, &w.reach).apart(v.Shape(), []float64{float64(place)})
		own := w.once(v.Shape().Element(v.Name, place), overrides[place], alone)
		n = w.putAt(n, len(places), positions[place], own)
	}
	return n
}

// ofRest is the term of a state's own formula, which serves the places that have none of theirs.
func (w *priorWriter) ofRest(v Variable, overrides map[int]*Formula) formula.Node {
	s := w.over(v, &w.reach)
	if len(overrides) > 0 {
		s.skipped = make([]bool, v.Len)
		for place := range overrides {
			s.skipped[place] = true
		}
		s.overridden = s.position
	}
	return w.once(v.Name, w.initial[v.Name].own(), s)
}

func (w *priorWriter) once(name string, f *Formula, s *scope) formula.Node {
	if _, known := w.terms[name]; !known {
		w.terms[name] = w.define(name, f, s)
	}
	return w.terms[name]
}

// ofDistribution reads the prior's noise, which must then be named.
func (w *priorWriter) ofDistribution(v Variable, places []float64) formula.Node {
	mean := w.Gather(w.means[owner(w.variables, v.First)], places)
	if !slices.Contains(w.quiet[v.First:][:v.Len], false) {
		return mean
	}
	return w.Add(mean, rowsOf(w.Graph, sourceNoise, v, places))
}
