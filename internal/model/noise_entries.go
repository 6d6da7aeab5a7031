package model

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// A placement says which entries of a list or a matrix a formula of a distribution stands for.
type placement struct {
	shape Shape // of the array
	first int   // the place in it of the variable's first component
}

// resolve gives a distribution one formula for each name, wherever it has a table by name, a list or a matrix.
func (b *builder) resolve(d *Distribution, names []Variable) *Distribution {
	if d.resolved {
		return d
	}
	r := *d
	r.resolved = true
	r.Mean = b.fillIn(b.byName(d.Mean, names))
	r.Scale = b.fillIn(b.byName(d.Scale, names))
	r.SD, r.Cov = b.byName(d.SD, names), b.byName(d.Cov, names)
	switch {
	case d.SD.ByName != nil && d.Cov.ByName != nil:
		b.shareOut(&r, names)
	default:
		r.SD, r.Cov = b.fillIn(r.SD), b.fillIn(r.Cov)
	}

	b.writeOutMatrix(&r, names)
	r.Mean, r.SD, r.Scale = b.place(r.Mean, names, false), b.place(r.SD, names, false), b.place(r.Scale, names, false)
	r.Cov = b.place(r.Cov, names, true)
	r.Parts = nil
	for _, p := range d.Parts {
		r.Parts = append(r.Parts, b.resolve(p, names))
	}
	return &r
}

// byName turns a table into a list, with nil for the names that it leaves out. Any other list stays one.
func (b *builder) byName(l List, names []Variable) List {
	if l.ByName == nil {
		return byComponent(l, names)
	}
	list := List{Items: make([]*Formula, len(names)), PerName: true, At: l.At}
	var known []string
	for i, v := range names {
		list.Items[i] = l.ByName[v.Name]
		known = append(known, v.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(l.ByName)) {
		if !slices.Contains(known, name) && !b.problems.Full() {
			b.problems.Add(l.ByName[name].At, "this distribution covers no %.60q%s", name, problem.Suggest(name, known))
		}
	}
	return list
}

// byComponent takes a list that has a value for each component, and not for each name, as one array.
func byComponent(l List, names []Variable) List {
	n := total(names)
	if !l.PerName || len(l.Items) != n || n == len(names) {
		return l
	}
	f := Literal(0, l.At)
	f.Array = &Array{Shape{n}, make([]float64, n), maps.Collect(slices.All(l.Items))}
	return List{Items: []*Formula{f}, At: l.At}
}

// fillIn puts 0 for what a table leaves out.
func (b *builder) fillIn(l List) List {
	l.Items = slices.Clone(l.Items)
	for i, f := range l.Items {
		if f == nil {
			l.Items[i] = Literal(0, l.At)
		}
	}
	return l
}

// shareOut leaves each name a cov or an sd. One that has both, for different elements, gets the variances of all.
func (b *builder) shareOut(d *Distribution, names []Variable) {
	for i, v := range names {
		cov, sd := d.Cov.Items[i], d.SD.Items[i]
		switch {
		case cov == nil && sd == nil:
			d.Cov.Items[i] = Literal(0, d.Cov.At)
		case cov == nil || sd == nil:
		case !cov.Partial || !sd.Partial:
			b.problems.Add(sd.At, "cov covers %s too; keep one of them for it", v.Name)
		default:
			both := *cov
			both.Elements = slices.Clone(cov.Elements)
			for _, e := range sd.Elements {
				both.Elements = append(both.Elements, Element{e.Index, b.squared(e.Formula)})
			}
			d.Cov.Items[i], d.SD.Items[i] = &both, nil
		}
	}
}

// squared is the variance that a standard deviation gives.
func (b *builder) squared(sd *Formula) *Formula {
	if sd.Expr == nil {
		return sd
	}
	if value, ok := NewConstants(b.params, &problem.List{}).Number(sd); ok && value < 0 {
		b.problems.Add(sd.At, "the standard deviation is %v; give one that is finite and not negative", value)
	}
	variance := *sd
	two := &formula.Expr{Kind: formula.Number, Value: 2}
	variance.Expr = &formula.Expr{Kind: formula.Operator, Text: "^", Args: []*formula.Expr{sd.Expr, two}}
	return &variance
}

// entryShape is the shape of a formula in a distribution. If ok is false, a mistake has been reported.
func (b *builder) entryShape(f *Formula) (shape Shape, ok bool) {
	switch {
	case f == nil || f.Expr == nil:
		return nil, true
	case f.Array != nil:
		return f.Array.Shape, true
	case !b.namesArrayParam(f): // a ring without its index stays a mistake
		return nil, true
	}
	s := b.scope(&dynamic)
	s.current = f
	return s.shapeOf(f.Expr)
}

func (b *builder) namesArrayParam(f *Formula) (found bool) {
	f.Expr.Walk(func(e *formula.Expr) { found = found || b.params.Shape(e.Text) != nil })
	return found
}

func placed(f *Formula, shape Shape, first int) *Formula {
	entry := *f
	entry.placement = &placement{shape, first}
	return &entry
}

// place ties the lists and matrices among some formulas to the components that they are for.
func (b *builder) place(l List, names []Variable, isCov bool) List {
	if len(l.Items) != len(names) && (l.PerName || !l.Given()) {
		return l
	}
	result := List{Items: make([]*Formula, len(names)), PerName: l.PerName, At: l.At}
	for i, v := range names {
		f := l.of(i)
		switch shape, ok := b.entryShape(f); {
		case !ok:
			f = &Formula{At: f.At}
		case shape == nil:
		case !l.PerName && slices.Equal(shape, Shape{total(names)}):
			f = placed(f, shape, v.First)
		case slices.Equal(shape, Shape{v.Len}), slices.Equal(shape, v.Shape()):
			f = placed(f, shape, 0)
		case isCov && slices.Equal(shape, Shape{v.Len, v.Len}):
			f = placed(f, shape, 0)
		case l.PerName:
			f = b.misfit(f, shape, names[i:i+1], isCov)
		default:
			f = b.misfit(f, shape, names, isCov)
		}
		result.Items[i] = f
	}
	return result
}

// misfit reports an array that is not the size of some names, and returns a formula to go on with.
func (b *builder) misfit(f *Formula, shape Shape, names []Variable, isCov bool) *Formula {
	var listed []string
	size := 0
	for _, v := range names {
		listed = append(listed, v.Name)
		size += v.Len
	}
	remedy := Shape{size}.String()
	switch {
	case size == 1:
		remedy = "a single value, and put values to compare under [sweep]"
	case isCov:
		remedy = fmt.Sprintf("%v, or %s variances", Shape{size, size}, remedy)
	}
	b.problems.Add(f.At, "the shapes do not fit: this is %v, and it is for %s (%.200s); give %s",
		shape, display.Count(size, "component"), strings.Join(listed, ", "), remedy)
	return &Formula{At: f.At}
}

// buildEntries builds a formula that stands for some entries of an array.
func (s *scope) buildEntries(f *Formula) formula.Node {
	if s.index == nil && f.placement.shape.Size() > 1 && s.name == "" && !s.oneEntry {
		s.problems.Add(f.At, "here each name takes a single value; give one, or a list with one for each name")
		return s.unknown()
	}
	places := make([]float64, max(len(s.index), 1))
	copy(places, s.index)
	for p := range places {
		places[p] += float64(f.placement.first)
	}
	if f.Array == nil {
		return s.buildAt(f.Expr, f.placement.shape.indices(places)...)
	}
	single := s.apart(nil, nil)
	return s.pick(f.Array, places, func(place int) (formula.Node, bool) {
		if item := f.Array.Formulas[place]; item != nil {
			return single.build(item), true
		}
		return 0, false
	})
}
