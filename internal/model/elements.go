package model

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// An Element is a formula for one element of an array, which overrides the array's.
type Element struct {
	Index []*Formula
	*Formula
}

// Parts lists f and the formulas of its elements, in any order, as far as they are written and could be read.
func (f *Formula) Parts() (parts []*Formula) {
	if f == nil {
		return nil
	}
	if f.Expr != nil && !f.Partial {
		parts = append(parts, f)
	}
	if f.Array != nil {
		parts = slices.AppendSeq(parts, maps.Values(f.Array.Formulas))
		parts = slices.DeleteFunc(parts, func(part *Formula) bool { return part.Expr == nil })
	}
	for _, e := range f.Elements {
		parts = append(parts, e.Formula.Parts()...)
	}
	return parts
}

// Walk calls visit with everything in f and in the formulas of its elements.
func (f *Formula) Walk(visit func(*formula.Expr)) {
	for _, part := range f.Parts() {
		part.Expr.Walk(visit)
	}
}

// own is f without the formulas of its elements.
func (f *Formula) own() *Formula {
	if f.Elements == nil {
		return f
	}
	own := *f
	own.Elements = nil
	return &own
}

// overrides finds the places of a formula's elements in an array.
func (b *builder) overrides(name string, shape Shape, f *Formula) map[int]*Formula {
	overrides := map[int]*Formula{}
	if f.Listed != nil && !slices.Equal(f.Listed, shape) {
		b.problems.Add(f.At, "the shapes do not fit: this is %v, and %s is %v; give as many", f.Listed, name, shape)
	}
	listed := map[*Formula]bool{} // which an element's own key overrides
	for n, e := range f.Elements {
		listed[e.Formula] = f.Listed != nil && n < f.Listed.Size()
		indices, ok := make([]int, len(e.Index)), true
		for axis, index := range e.Index {
			var whole bool
			indices[axis], whole = b.whole(index, -1<<30, 1<<30)
			ok = ok && whole
		}
		switch place, exists := shape.Place(indices); {
		case !ok, !exists && listed[e.Formula]:
		case shape == nil:
			b.problems.Add(e.At, "%s is not an array; remove the index, or declare it as \"%[1]s[40]\"", name)
		case !exists:
			b.problems.Add(e.At, "this element is out of range, for %s has %s; give one of those", name, shape.Span(name))
		case overrides[place] != nil && !listed[overrides[place]]:
			b.problems.Add(e.At, "%s already has a formula, on line %d; keep one of them",
				shape.Element(name, place), overrides[place].At.Line)
		default:
			overrides[place] = e.Formula
		}
	}
	return overrides
}

// buildElements builds an array's formula, and puts those of its elements in their places.
func (s *scope) buildElements(f *Formula) formula.Node {
	overrides := s.overrides(s.name, s.shape, f)
	kept := make([]float64, len(s.index))
	positions := map[int][]int{} // in s.index, of each place that is overridden
	for p, place := range s.index {
		if overrides[int(place)] == nil {
			kept[p] = 1
		} else {
			positions[int(place)] = append(positions[int(place)], p)
		}
	}
	if len(positions) == 0 {
		return s.build(f.own())
	}

	s.overridden = position{}
	s.overridden.skipUnless(kept, true)
	whole := s.within(s.overridden, func() formula.Node { return s.build(f.own()) })
	s.current = f
	if !s.spend(f.Expr, float64(len(positions))) {
		return s.unknown()
	}
	for _, place := range slices.Sorted(maps.Keys(positions)) {
		alone := s.apart(s.shape, []float64{float64(place)})
		whole = s.putAt(whole, len(s.index), positions[place], alone.build(overrides[place]))
	}
	return whole
}

// putAt is a term of some length, with another term at some of its places.
func (b *builder) putAt(whole formula.Node, length int, places []int, other formula.Node) formula.Node {
	marks := make([]float64, length)
	for _, place := range places {
		marks[place] = 1
	}
	return b.Op(vec.Select, b.Table(marks), other, whole)
}

// A piece is a run of an array's elements that have one formula.
type piece struct {
	first, count int // within the array
	from         *Formula
}

func (p piece) places() []float64 {
	places := count(p.count)
	vec.Shift(places, float64(p.first), places)
	return places
}

// pieces cuts a variable where its formula changes.
func (b *builder) pieces(v Variable, f *Formula) (pieces []piece) {
	if f == nil || f.Elements == nil {
		return []piece{{0, v.Len, f}}
	}
	overrides, own := b.overrides(v.Name, v.Shape(), f), f.own()
	for place := range v.Len {
		from := cmp.Or(overrides[place], own)
		if last := len(pieces) - 1; last >= 0 && pieces[last].from == from {
			pieces[last].count++
		} else {
			pieces = append(pieces, piece{place, 1, from})
		}
	}
	return pieces
}

// separate gives each piece of an array an output of its own. So a formula is computed only where it applies, and a
// failure names the right one.
func (b *builder) separate(f *function, variables []Variable) {
	var separate function
	for i, whole := range f.outputs {
		from := f.formulas[i]
		if from == nil || from.Elements == nil || b.expansion.exceeded {
			separate.add(whole, from)
			continue
		}
		for _, p := range b.pieces(variables[owner(variables, whole.Row)], from) {
			n := b.Gather(whole.Node, p.places())
			separate.add(formula.Output{Node: n, Row: whole.Row + p.first, Count: p.count}, p.from)
		}
	}
	f.outputs, f.formulas = separate.outputs, separate.formulas
}

// requireEveryElement reports an array that has formulas for only some of its elements.
func (b *builder) requireEveryElement(key string, formulas map[string]*Formula, variables []Variable) {
	for _, v := range variables {
		f, mistakes := formulas[v.Name], b.problems.Count()
		if f == nil || !f.Partial || f.Listed != nil {
			continue
		}
		pieces := b.pieces(v, f)
		left := slices.IndexFunc(pieces, func(p piece) bool { return p.from.Partial })
		if left >= 0 && b.problems.Count() == mistakes {
			element := v.Shape().Element(v.Name, pieces[left].first)
			b.problems.Add(f.At, "%s has no formula; add %s, or %s.%s for all the other elements",
				element, fmt.Sprintf("%s.%q", key, element), key, v.Name)
		}
	}
}

// arrayLet is the term of a let that has a size, at all its places.
func (s *scope) arrayLet(v Variable) formula.Node {
	if s.spec.Let[v.Name].Draws() {
		return s.drawLet(v.Name, v.Shape())
	}
	n, known := s.arrayLets[v.Name]
	if !known {
		inner := s.apart(v.Shape(), count(v.Len))
		inner.name = v.Name
		n = s.define(v.Name, s.spec.Let[v.Name], inner)
		s.arrayLets[v.Name] = n
		s.usedLets[v.Name] = true
	}
	return n
}
