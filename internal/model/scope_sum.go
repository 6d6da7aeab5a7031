package model

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Expand builds the parts of a formula that need more than the terms of their arguments.
func (s *scope) Expand(e *formula.Expr) (formula.Node, bool) {
	switch {
	case e.Kind == formula.Reduce:
		return s.reduce(e), true
	case e.Kind == formula.Call && s.params.Table(e.Text) != nil:
		return s.lookUp(e, s.params.Table(e.Text)), true
	case e.Kind == formula.Call && s.misspeltTable(e.Text) != "":
		return s.Fail(e, fmt.Sprintf("unknown function %.60q; did you mean %q?", e.Text, s.misspeltTable(e.Text))), true
	case isProduct(e):
		return s.product(e), true
	case e.Kind == formula.Call && e.Text == "if" && len(e.Args) == 3:
		test := s.Build(e.Args[0], s)
		return s.Op(vec.Select, test, s.branch(e.Args[1], test, true), s.branch(e.Args[2], test, false)), true
	}
	return 0, false
}

// branch builds what is used only where a test has an outcome, so if(i > 0, a[i-1], 0) has no index out of range.
func (s *scope) branch(e *formula.Expr, test formula.Node, outcome bool) formula.Node {
	p := s.position
	if s.indexesParam(e) {
		p.skipUnless(s.Values(s.Pin(test)), outcome)
	}
	return s.within(p, func() formula.Node { return s.Build(e, s) })
}

func (s *scope) indexesParam(e *formula.Expr) (found bool) {
	if s.params.hasArrays() {
		e.Walk(func(e *formula.Expr) { found = found || e.Kind == formula.Indexed && s.params.Shape(e.Text) != nil })
	}
	return found
}

// skipUnless also skips the places at which a test has not an outcome. Nil is a test that is not yet known.
func (p *position) skipUnless(test []float64, outcome bool) {
	if test == nil {
		return
	}
	skipped := make([]bool, max(len(test), len(p.skipped)))
	for place := range skipped {
		already := p.skipped != nil && p.skipped[min(place, len(p.skipped)-1)]
		skipped[place] = already || (at(test, place) != 0) != outcome
	}
	p.skipped = skipped
}

// reduce writes out a sum or a product. Its range may differ from place to place.
func (s *scope) reduce(e *formula.Expr) formula.Node {
	from, fromOK := s.rangeEnd(e.Args[1])
	to, toOK := s.rangeEnd(e.Args[2])
	if !fromOK || !toOK {
		return s.unknown()
	}
	lengths := s.Sub(s.Table(to), s.Table(from))
	rounds := max(slices.Max(s.Values(lengths)), 0)
	size := rounds * float64(e.Args[0].Size())
	if !s.charge(e, size, 0) {
		return s.unknown()
	}

	join, neutral := s.Add, formula.Zero
	if e.Text == "prod" {
		join, neutral = s.Mul, formula.One
	}
	spent, onRing := s.expansion.terms, false
	return s.fold(max(int(rounds), 1), join, neutral, func(round int) formula.Node { // an empty sum is still checked
		offset := s.Constant(float64(round))
		counts := s.Op(vec.Less, offset, lengths)
		term := s.Op(vec.Select, counts, s.summand(e, s.Add(s.Table(from), offset), counts), neutral)

		// The sums within the first round foretell those of the rest, roughly.
		if round == 0 && (s.expansion.terms-spent)*rounds > 4*maxTerms {
			s.charge(e, 4*maxTerms, 0)
		}
		if !onRing && s.Uses(term)&formula.UsesIndex != 0 { // otherwise all the elements share the sum
			onRing = true
			s.charge(e, 0, size*float64(s.elementsAtOnce()))
		}
		return term
	})
}

// fold joins some terms, and stops at the first that has a mistake.
func (s *scope) fold(count int, join func(a, b formula.Node) formula.Node, neutral formula.Node,
	term func(n int) formula.Node) formula.Node {
	mistakes := s.problems.Count()
	failed := func() bool { return s.expansion.exceeded || s.problems.Count() > mistakes }
	result := formula.Fold(0, count, func(n int) formula.Node {
		if failed() {
			return neutral
		}
		return term(n)
	}, join, neutral)
	if failed() {
		return s.unknown()
	}
	return result
}

// summand is the body of a sum at one value of its counter, for the places where that counts.
func (s *scope) summand(e *formula.Expr, value, counts formula.Node) formula.Node {
	p := s.position
	p.entry = nil
	p.counters = map[string][]float64{}
	maps.Copy(p.counters, s.counters)
	p.counters[e.Counter] = s.Values(value)
	if counts != formula.One {
		p.skipUnless(s.Values(counts), true)
	}
	return s.within(p, func() formula.Node { return s.Build(e.Args[0], s) })
}

// rangeEnd is an end of a range, at each place. If ok is false, a mistake has been reported.
func (s *scope) rangeEnd(e *formula.Expr) (values []float64, ok bool) {
	n := s.Pin(s.buildAt(e))
	values = slices.Clone(s.Values(n))
	switch {
	case values != nil:
	case s.failed(n):
		return nil, false
	default:
		s.Fail(e, "a range is fixed before the run, so it may use only i and params that are not estimated; "+
			"use a longer range, with if( ) in the sum")
		return nil, false
	}
	for p, value := range values {
		values[p] = math.Round(value)
		if !(math.Abs(value-values[p]) < 1e-9) {
			s.Fail(e, fmt.Sprintf("this end of the range is %v, which is not whole; round it with floor( )", value))
			return nil, false
		}
	}
	return values, true
}

// The most that a model's sums, products and elements may come to when they are written out: in numbers, names and
// operations, and in those times the elements of the arrays that they are formulas of.
const maxTerms, maxElementTerms = 2_000_000, 50_000_000

// An expansion counts towards those limits.
type expansion struct {
	terms, elementTerms float64
	exceeded            bool
}

// spend reports whether some more terms, for each element, are within the limits.
func (s *scope) spend(e *formula.Expr, terms float64) bool {
	return s.charge(e, terms, terms*float64(max(s.elementsAtOnce(), 1)))
}

// charge counts towards each limit by itself. The first that is passed is a mistake.
func (s *scope) charge(e *formula.Expr, terms, elementTerms float64) bool {
	x := &s.expansion
	x.terms += terms
	x.elementTerms += elementTerms
	if !x.exceeded && (x.terms > maxTerms || x.elementTerms > maxElementTerms) {
		x.exceeded = true
		s.Fail(e, "written out, the model's sums and arrays would be too large: the most is 2,000,000 terms, "+
			"and 50,000,000 over all elements; shorten them, or name a part that repeats with let")
	}
	return !x.exceeded
}
