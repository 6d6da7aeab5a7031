package scenarios

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// isParam reports a name that is neither a param of one value, nor an element of a list or a matrix.
func (r *reader) isParam(name string, at problem.Place) bool {
	array := model.ArrayOf(name)
	switch shape := r.params.Shape(array); {
	case r.params.Has(name):
		return true
	case r.problems.Full():
	case shape != nil && array == name:
		r.problems.Add(at, "%s is %v; name one element, in quotes, as %q", name, shape, shape.Element(name, 0))
	case shape != nil:
		r.problems.Add(at, "this element is out of range, for %s has %s; give one of those", array, shape.Span(array))
	case r.params.Has(array):
		r.problems.Add(at, "%s has a single value; remove the index", array)
	default:
		hint := problem.Suggest(array, r.params.Names())
		if hint == "" {
			hint = "; declare it under [params]"
		}
		r.problems.Add(at, "unknown param %.60q%s", array, hint)
	}
	return false
}

// byPlainName is a table whose keys spell elements without spaces.
func (r *reader) byPlainName(n *document.Node) *document.Node {
	if n == nil || n.Kind != document.Table {
		return n
	}
	plain := &document.Node{At: n.At}
	for _, key := range n.Keys {
		name := model.PlainName(key)
		if other := plain.Get(name); other != nil {
			r.problems.Add(n.Get(key).At, "%s is already given, on line %d; keep one of them", name, other.At.Line)
		}
		plain.Put(name, n.Get(key))
	}
	return plain
}

// byParam is a table of new values for params, in which a whole list or matrix has become its elements.
func (r *reader) byParam(n *document.Node) *document.Node {
	given := r.byPlainName(n)
	if n == nil || n.Kind != document.Table {
		return n
	}
	values := &document.Node{At: n.At}
	for _, name := range given.Keys {
		value, shape := given.Get(name), r.params.Shape(name)
		if shape == nil || value.Kind != document.List {
			values.Put(name, value)
			continue
		}
		for place, item := range r.replacement(name, shape, value) {
			if element := shape.Element(name, place); given.Get(element) == nil {
				values.Put(element, item)
			}
		}
	}
	return values
}

// mostReplaced bounds an array that is replaced whole, since each element becomes a column of the tables.
const mostReplaced = 2500

// replacement lists the new values for the elements of an array, or is nil after a mistake.
func (r *reader) replacement(name string, shape model.Shape, n *document.Node) []*document.Node {
	items, given := n.Items, model.Shape{len(n.Items)}
	if isNested(n) {
		items = r.matrixItems(n)
		given = append(given, len(items)/len(n.Items))
	}
	switch {
	case !slices.Equal(given, shape) || isNested(&document.Node{Items: items}):
		r.problems.Add(n.At, "the shapes do not fit: %s is %v; give one of that shape, or name an element, as %q",
			name, shape, shape.Element(name, 0))
	case shape.Size() > mostReplaced:
		r.problems.Add(n.At, "at most %d values can be replaced at once; name the elements that change, "+
			"or scale %s by another param", mostReplaced, name)
	default:
		return items
	}
	return nil
}

// paramValues reads a table of new values for params.
func (r *reader) paramValues(n *document.Node) map[string]*model.Formula {
	n = r.byParam(n)
	values := map[string]*model.Formula{}
	for _, name := range r.keys(n) {
		if r.isParam(name, n.Get(name).At) {
			values[name] = r.formula(n.Get(name))
		}
	}
	return values
}

// setElement changes one element of a list or a matrix under [params].
func (r *reader) setElement(params *document.Node, key string, value *document.Node) {
	name, indices := model.SplitElement(key)
	list := params.Get(name)
	for axis, index := range indices {
		isLast := axis == len(indices)-1
		switch {
		case list == nil || index < 0 || index >= len(list.Items):
		case !isLast:
			list = list.Items[index]
			continue
		case list.Items[index].Kind != document.List:
			list.Items[index] = value
			return
		}
		break
	}
	r.problems.Add(value.At, "the scenario has no element %.60q; "+
		"name one of a list or a matrix under [params], counting from 0", key)
}
