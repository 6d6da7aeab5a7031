package model

import (
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// A list or a matrix is defined in the lowest layer of the params. Each of its elements is a param, named as F[0,1],
// which other layers may define again. One that is a plain number, and that nothing singles out, is a constant of
// the model, so a large matrix costs no more than its numbers.

func (p *Params) lowest() *Params {
	for p != nil && p.below != nil {
		p = p.below
	}
	return p
}

// arrayNamed is the definition of a list or a matrix, or nil.
func (p *Params) arrayNamed(name string) *Formula {
	if p = p.lowest(); p == nil || p.definitions[name] == nil || p.definitions[name].Array == nil {
		return nil
	}
	return p.definitions[name]
}

func (p *Params) hasArrays() bool { return p != nil && p.lowest().arrays }

// Shape is nil unless name is a list or a matrix.
func (p *Params) Shape(name string) Shape {
	if f := p.arrayNamed(name); f != nil {
		return f.Array.Shape
	}
	return nil
}

// own is the definition that one layer gives a name, or nil.
func (p *Params) own(name string) *Formula {
	if f := p.definitions[name]; f != nil || !p.arrays {
		return f
	}
	array, indices := SplitElement(name)
	if place, ok := p.Shape(array).Place(indices); ok && indices != nil {
		return p.definitions[array].Item(place)
	}
	return nil
}

// redefinedElements lists the elements that the upper layers define, in alphabetical order.
func (p *Params) redefinedElements() (names []string) {
	for layer := p; p.hasArrays() && layer.below != nil; layer = layer.below {
		for name := range layer.definitions {
			if ArrayOf(name) != name {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// singledOut marks the places in an array whose elements are more than the numbers that were written.
func (p *Params) singledOut(name string, varying map[string]bool) map[int]bool {
	array := p.arrayNamed(name).Array
	places := map[int]bool{}
	for place := range array.Formulas {
		places[place] = true
	}
	for _, element := range slices.AppendSeq(p.redefinedElements(), maps.Keys(varying)) {
		of, indices := SplitElement(element)
		if place, ok := array.Shape.Place(indices); ok && of == name {
			places[place] = true
		}
	}
	return places
}

// paramAt is the term for some places in a list or a matrix.
func (s *scope) paramAt(name string, places []float64) formula.Node {
	array := s.params.arrayNamed(name).Array
	if s.singled[name] == nil {
		var varying map[string]bool
		if s.signature != nil {
			varying = s.signature.varying
		}
		s.singled[name] = s.params.singledOut(name, varying)
	}
	singled := s.singled[name]
	return s.pick(array, places, func(place int) (formula.Node, bool) {
		if !singled[place] {
			return 0, false
		}
		element := array.Shape.Element(name, place)
		if element == s.replaces {
			return s.replacedParam(element), true
		}
		return s.param(element), true
	})
}

// pick is the term for some places in an array. It has the array's numbers wherever term reports false.
func (s *scope) pick(array *Array, places []float64, term func(place int) (formula.Node, bool)) formula.Node {
	numbers := make([]float64, len(places))
	positions := map[formula.Node][]int{}
	for p, place := range places {
		n, isTerm := term(int(place))
		value, isConstant := s.Value(n)
		switch {
		case !isTerm:
			numbers[p] = array.Numbers[int(place)]
		case isConstant:
			numbers[p] = value
		default:
			positions[n] = append(positions[n], p)
		}
	}
	if !s.spend(s.current.Expr, float64(len(positions))) {
		return s.unknown()
	}
	whole := s.Table(numbers)
	for _, n := range slices.Sorted(maps.Keys(positions)) {
		whole = s.putAt(whole, len(places), positions[n], n)
	}
	return whole
}

// doubtfulElements lists those of an array that could be without a value.
func (p *Params) doubtfulElements(name string) (names []string) {
	array, places := p.arrayNamed(name).Array, p.singledOut(name, nil)
	if place := slices.IndexFunc(array.Numbers, math.IsNaN); place >= 0 {
		places[place] = true
	}
	for _, place := range slices.Sorted(maps.Keys(places)) {
		names = append(names, array.Shape.Element(name, place))
	}
	return names
}
