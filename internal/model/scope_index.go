package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A position says where in their arrays the parts of a formula stand. All places are built at once, so an index is
// a list with a value for each place, or one for all.
type position struct {
	counters map[string][]float64 // of the sums around the part
	skipped  []bool               // the places at which its value is not used, so that any index will do
	entry    [][]float64          // the indices for an array that is named without any, as beside @
	inLet    map[string][]float64 // the counters around the let that is being built, which it cannot see
}

// at is the value for a place, in a list that may have one for all.
func at(values []float64, place int) float64 { return values[min(place, len(values)-1)] }

// within builds a part of a formula at another position.
func (s *scope) within(p position, build func() formula.Node) formula.Node {
	outer := s.position
	s.position = p
	n := build()
	s.position = outer
	return n
}

// buildAt builds the entry of an array at some indices or, if those are nil, a single value.
func (s *scope) buildAt(e *formula.Expr, entry ...[]float64) formula.Node {
	p := s.position
	p.entry = entry
	return s.within(p, func() formula.Node { return s.Build(e, s) })
}

// An array is anything that takes an index.
type array struct {
	name  string
	shape Shape
	wraps bool
	at    func(places []float64) formula.Node
}

func ring(v Variable, at func(places []float64) formula.Node) array {
	return array{v.Name, v.Shape(), true, at}
}

// array finds a state, a noise term, a let with a size, or a param that is a list or a matrix.
func (s *scope) array(name string) (array, bool) {
	v, isState := s.builder.states[name]
	if observed := s.value; observed != nil && observed.Name == name && (!isState || len(s.pending) == 0) {
		return ring(*observed, func(places []float64) formula.Node {
			return rowsOf(s.Graph, sourceTarget, *observed, places)
		}), true
	}
	if isState && s.stateAt != nil {
		return ring(v, func(places []float64) formula.Node { return s.stateAt(v, places) }), true
	}
	if isState && s.reach.states {
		return ring(v, func(places []float64) formula.Node { return rowsOf(s.Graph, s.stateSource, v, places) }), true
	}
	if v, ok := find(s.noise, name); ok {
		return ring(v, func(places []float64) formula.Node { return s.noiseAt(v, places) }), true
	}
	if f := s.spec.Let[name]; f != nil && f.Declared != nil && s.lets {
		v := s.layOut([]Declaration{*f.Declared})[0]
		return ring(v, func(places []float64) formula.Node { return s.Gather(s.arrayLet(v), places) }), true
	}
	if shape := s.params.Shape(name); shape != nil {
		return array{name, shape, false, func(places []float64) formula.Node { return s.paramAt(name, places) }}, true
	}
	return array{}, false
}

func (a array) kind() string {
	switch {
	case a.wraps && len(a.shape) == 1:
		return "a ring"
	case a.wraps:
		return "a field"
	}
	return a.shape.String()
}

// element is the term for a name with its indices.
func (s *scope) element(e *formula.Expr, a array) formula.Node {
	switch left := len(a.shape) - len(e.Args); {
	case a.shape == nil && left < 0:
		return s.Fail(e, fmt.Sprintf("%s is not a ring; remove the index, or declare it as \"%[1]s[40]\"", a.name))
	case a.shape == nil:
		return a.at([]float64{0})
	case left == 0 || left == len(s.entry):
	case s.takesOwnElement(e, a):
		s.usedIndex = true
		return a.at(s.index)
	case len(a.shape) == 2:
		return s.Fail(e, fmt.Sprintf("%s is %s; give two indices, such as %[1]s[i, j], or multiply by it with @",
			a.name, a.kind()))
	case left < 0:
		return s.Fail(e, fmt.Sprintf("%s is %s; give one index, such as %[1]s[i]", a.name, a.kind()))
	case !a.wraps && s.index == nil && s.counters == nil:
		return s.Fail(e, fmt.Sprintf("%s is %s; give an index, such as %[1]s[0], or put values to compare under [sweep]",
			a.name, a.kind()))
	default:
		return s.Fail(e, fmt.Sprintf("%s is %s; give an index, such as %[1]s[i]", a.name, a.kind()))
	}

	indices := make([]formula.Node, len(a.shape))
	for axis := range indices {
		if axis < len(e.Args) {
			indices[axis] = s.Pin(s.buildAt(e.Args[axis]))
		} else {
			indices[axis] = s.Table(s.entry[axis-len(e.Args)])
		}
	}
	return s.locate(e, a, indices)
}

// takesOwnElement reports whether an array stands without an index in the formula of one of its shape, as c does in
// c + F @ x. In a sum that is more likely a slip.
func (s *scope) takesOwnElement(e *formula.Expr, a array) bool {
	fits := slices.Equal(a.shape, s.shape) || s.anyShape
	return fits && len(e.Args) == 0 && s.index != nil && s.entry == nil && len(s.counters) == 0
}

// locate is the term for an array at some indices.
func (s *scope) locate(e *formula.Expr, a array, indices []formula.Node) formula.Node {
	places := []float64{0}
	for axis, index := range indices {
		values := s.Values(index)
		switch {
		case values != nil:
		case s.failed(index):
			return index
		case !a.wraps:
			return s.choose(e, a, indices, axis)
		case s.Uses(index).Fixed():
			return s.Fail(e, shapesModel)
		default:
			return s.Fail(e, "an index may use only i and params")
		}

		outer := places
		places = make([]float64, max(len(outer), len(values)))
		for p := range places {
			whole, why := a.check(at(values, p), axis)
			if why != "" && !s.skips(p, len(values)) {
				return s.Fail(e, why)
			}
			places[p] = at(outer, p)*float64(a.shape[axis]) + whole
		}
	}
	return a.at(places)
}

// skips reports whether a value, one of so many, is of no use.
func (p *position) skips(place, values int) bool {
	switch {
	case p.skipped == nil:
		return false
	case values == len(p.skipped):
		return p.skipped[place]
	}
	return !slices.Contains(p.skipped, false)
}

// check gives an index as a whole number within an axis, or else 0 and the reason.
func (a array) check(index float64, axis int) (whole float64, why string) {
	whole, length := math.Round(index), float64(a.shape[axis])
	switch {
	case !(math.Abs(index-whole) < 1e-9):
		return 0, fmt.Sprintf("the index is %v, which is not whole; round it with floor( )", index)
	case whole >= 0 && whole < length:
		return whole, ""
	case a.wraps:
		return math.Mod(math.Mod(whole, length)+length, length), ""
	}
	return 0, fmt.Sprintf("the index %v is out of range, for %s has %s; "+
		"a param's indices count from 0 and do not wrap, so change it, or use mod( )", whole, a.name, a.shape.Span(a.name))
}

// choose is a param's element at an index that is known only in the run, such as a state. It is NaN where the index
// names none.
func (s *scope) choose(e *formula.Expr, a array, indices []formula.Node, axis int) formula.Node {
	if why := s.whyNoIndex(e, a, axis); why != "" {
		return s.Fail(e, why)
	}
	if !s.spend(e, 3*float64(a.shape[axis])) {
		return s.unknown()
	}
	chosen := s.Constant(math.NaN())
	fixed := slices.Clone(indices)
	for value := a.shape[axis] - 1; value >= 0; value-- {
		fixed[axis] = s.Constant(float64(value))
		chosen = s.Op(vec.Select, s.Op(vec.Equal, indices[axis], fixed[axis]), s.locate(e, a, fixed), chosen)
	}
	return chosen
}

// whyNoIndex is the mistake of indexing a param by a state that takes other values than its indices, or "".
func (s *scope) whyNoIndex(e *formula.Expr, a array, axis int) string {
	index := e.Args[axis]
	v, isState := s.builder.states[index.Text]
	switch {
	case !isState || index.Kind != formula.Name && index.Kind != formula.Indexed:
	case v.Values == 0:
		return fmt.Sprintf("%s is not discrete, so it cannot be an index; add discrete.%[1]s = %d, "+
			"round it with floor( ), or interpolate in a table", v.Name, a.shape[axis])
	case v.Values > a.shape[axis]:
		return fmt.Sprintf("the index is out of range, for %s takes %d values, and %s has %s; give it one for each",
			v.Name, v.Values, a.name, a.shape.Span(a.name))
	}
	return ""
}

// placeIndex is i, the place on a ring or the row of a field, or j, the column of a field.
func (s *scope) placeIndex(axis int) formula.Node {
	s.usedIndex = true
	if len(s.shape) < 2 {
		return s.Table(s.index)
	}
	if s.axes == nil {
		s.axes = s.shape.indices(s.index)
	}
	return s.Table(s.axes[axis])
}

// counter resolves a name that counts: in a sum, or along the columns of a field.
func (s *scope) counter(e *formula.Expr) (formula.Node, bool) {
	values, counts := s.counters[e.Text]
	isPlace := e.Text == "i" || e.Text == "j" && (len(s.shape) == 2 || s.anyShape && !s.declares("j"))
	switch {
	case !counts && s.inLet[e.Text] != nil && (isPlace || !s.declares(e.Text)):
		return s.Fail(e, fmt.Sprintf("a let cannot see the %s of a sum that names it; "+
			`give the let a size, as in let."flux[n]", and name it with an index`, e.Text)), true
	case !counts && (!isPlace || e.Text == "i"):
		return 0, false
	case e.Kind == formula.Indexed:
		return s.Fail(e, fmt.Sprintf("%s is a single number here; remove the index", e.Text)), true
	case counts:
		return s.Table(values), true
	case s.declares("j"):
		return s.Fail(e, "j is the second index of this field, and the scenario has a j of its own; rename that"), true
	}
	return s.placeIndex(1), true
}

// declares reports whether the scenario gives a name a meaning that formulas can see.
func (s *scope) declares(name string) bool {
	_, isNoise := find(s.noise, name)
	return isNoise || s.params.definition(name) != nil || s.spec.Let[name] != nil ||
		slices.Contains(declared(slices.Concat(s.spec.States, s.spec.Inputs)), name)
}
