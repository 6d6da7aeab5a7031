package scenarios

import (
	"cmp"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// formulaOrArray also reads a list or a matrix of numbers and formulas.
func (r *reader) formulaOrArray(n *document.Node) *model.Formula {
	if n.Kind != document.List {
		return r.formula(n)
	}
	array := &model.Array{Shape: model.Shape{len(n.Items)}, Formulas: map[int]*model.Formula{}}
	items := n.Items
	if isNested(n) {
		items = r.matrixItems(n)
		array.Shape = append(array.Shape, len(items)/len(n.Items))
	}
	if len(items) == 0 {
		r.problems.Add(n.At, "the list is empty; give it some values")
		return &model.Formula{At: n.At}
	}

	array.Numbers = make([]float64, len(items))
	for place, item := range items {
		if item.Kind == document.Number {
			array.Numbers[place] = item.Number
		} else {
			array.Formulas[place] = r.formula(item)
		}
	}
	f := model.Literal(0, n.At)
	f.Array = array
	return f
}

// listedElements reads a list or a matrix that has a formula for each element of an array.
func (r *reader) listedElements(n *document.Node) *model.Formula {
	list := r.formulaOrArray(n)
	if list.Array == nil {
		return list
	}
	f := model.Literal(0, n.At)
	f.Partial, f.Listed = true, list.Array.Shape
	for place := range f.Listed.Size() {
		e := model.Element{Formula: list.Item(place)}
		indices := []int{place}
		if len(f.Listed) == 2 {
			indices = []int{place / f.Listed[1], place % f.Listed[1]}
		}
		for _, index := range indices {
			e.Index = append(e.Index, model.Literal(float64(index), n.At))
		}
		f.Elements = append(f.Elements, e)
	}
	return f
}

// matrixItems lists the values of a matrix row by row. A row of the wrong length is made to fit, to go on with.
func (r *reader) matrixItems(n *document.Node) (items []*document.Node) {
	first := slices.IndexFunc(n.Items, func(row *document.Node) bool { return row.Kind == document.List })
	cols := len(n.Items[first].Items)
	if cols*len(n.Items) > maxNumbers { // as with one long row and many short ones
		r.problems.Add(n.At, "the matrix is too large, or its rows differ; give at most %d values", maxNumbers)
		cols = 1
	}
	for i, row := range n.Items {
		if r.is(row, document.List, ", like the other rows") && len(row.Items) != cols {
			r.problems.Add(row.At, "row %d has %d values, and row %d has %d; give every row as many",
				i, len(row.Items), first, cols)
		}
		items = append(items, row.Items[:min(cols, len(row.Items))]...)
		for len(items) < (i+1)*cols {
			items = append(items, &document.Node{Kind: document.Number, At: row.At})
		}
	}
	return items
}

// maxNumbers bounds a matrix, in a scenario or in a table's file.
const maxNumbers = 10_000_000

// subscripts reads a name with formulas in brackets, such as "x[n-1]" or "h[32, 32]". Those are nil for a plain name.
// If ok is false, a mistake has been reported.
func (r *reader) subscripts(text string, at problem.Place) (name string, within []*model.Formula, ok bool) {
	name, _, indexed := strings.Cut(text, "[")
	name = strings.TrimSpace(name)
	if !indexed {
		return name, nil, true
	}

	whole := r.formula(&document.Node{Kind: document.String, Text: text, At: at})
	switch e := whole.Expr; {
	case e == nil:
		return name, []*model.Formula{whole}, false
	case e.Kind != formula.Indexed || len(e.Args) > 2:
		r.problems.Add(at, "%.60q is not a name; "+
			`write one, with at most two numbers in brackets, as "x[40]" or "h[3, 4]"`, text)
		return name, []*model.Formula{{At: at}}, false
	}
	for _, arg := range whole.Expr.Args {
		within = append(within, &model.Formula{Expr: arg, Text: text, At: at})
	}
	r.inKeys = append(r.inKeys, within...)
	return name, within, true
}

// formulasByName reads a table whose keys are names or elements. Each name gets one formula, which holds those of
// its elements.
func (r *reader) formulasByName(n *document.Node, read func(*document.Node) *model.Formula) map[string]*model.Formula {
	formulas := map[string]*model.Formula{}
	for _, key := range r.keys(n) {
		if !strings.Contains(key, "[") {
			formulas[key] = read(n.Get(key))
		}
	}
	for _, key := range r.keys(n) {
		value := n.Get(key)
		name, index, _ := r.subscripts(key, value.At)
		if index == nil {
			continue
		}
		if formulas[name] == nil {
			formulas[name] = model.Literal(0, value.At)
			formulas[name].Partial = true
		}
		formulas[name].Elements = append(formulas[name].Elements, model.Element{Index: index, Formula: r.formula(value)})
	}
	return formulas
}

// lets reads the named formulas. Of several keys with brackets for one name, the one with the largest numbers gives
// its size, and the others are for its elements.
func (r *reader) lets(n *document.Node) map[string]*model.Formula {
	lets := map[string]*model.Formula{}
	entries := map[string][]model.Element{}
	var names []string
	for _, key := range r.keys(n) {
		value := n.Get(key)
		name, index, _ := r.subscripts(key, value.At)
		if entries[name] == nil {
			names = append(names, name)
		}
		read := r.formula
		if index != nil && value.Kind == document.List {
			read = r.listedElements
		}
		entries[name] = append(entries[name], model.Element{Index: index, Formula: read(value)})
	}

	constants := model.NewConstants(r.params, &problem.List{})
	extent := func(e model.Element) (sum float64) {
		for _, index := range e.Index {
			value, _ := constants.Number(index)
			sum += value
		}
		return sum
	}
	for _, name := range names {
		all := entries[name]
		slices.SortStableFunc(all, func(a, b model.Element) int { return cmp.Compare(extent(b), extent(a)) })
		f := all[0].Formula
		isPlain := func(e model.Element) bool { return e.Index == nil }
		switch plain := slices.IndexFunc(all, isPlain); {
		case plain >= 0 && len(all) > 1:
			r.problems.Add(all[plain].At, `%s has elements, so it needs a size; write let."%[1]s[n]"`, name)
			f = all[plain].Formula
		case plain < 0:
			declared := declarationOf(name, all[0].Index, f.At)
			f.Declared = &declared
			f.Elements = append(f.Elements, all[1:]...)
		}
		if r.declare(name, "a let", f.At) {
			lets[name] = f
		}
	}
	return lets
}

func declarationOf(name string, sizes []*model.Formula, at problem.Place) model.Declaration {
	sizes = append(sizes, nil, nil)
	return model.Declaration{Name: name, Size: sizes[0], Cols: sizes[1], At: at}
}
