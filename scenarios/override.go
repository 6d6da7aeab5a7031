package scenarios

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// override applies settings to the scenario before it is read.
func (r *reader) override(root *document.Node, settings []string) {
	var statedParams, setParams []string
	if params := root.Get("params"); params != nil {
		statedParams = slices.Clone(params.Keys)
	}

	for _, setting := range settings {
		path, value := document.ParseSetting("--set", setting, &r.problems)
		switch {
		case path == nil:
		case len(path) > 2 && isListOfTables(path[0]):
			for _, table := range r.named(root.Get(path[0]), path[0], path[1], value.At) {
				r.put(table, path[2:], value)
			}
		case len(path) == 2 && path[0] == "params" && model.ArrayOf(path[1]) != path[1]:
			r.setElement(root.Get("params"), path[1], value)
		default:
			r.put(root, path, value)
		}
		if len(path) == 2 && path[0] == "params" {
			setParams = append(setParams, model.PlainName(path[1]))
		}
	}

	for _, name := range setParams {
		r.checkEffect(root, name, statedParams)
	}
}

func isListOfTables(key string) bool { return key == "filter" || key == "case" }

// named finds the filters with a label, or the case with a name.
func (r *reader) named(list *document.Node, kind, name string, at problem.Place) (tables []*document.Node) {
	var names []string
	for _, table := range itemsOf(list) {
		own := cmp.Or(table.Get("name"), table.Get("label"), table.Get("method"))
		if own == nil {
			continue
		}
		names = append(names, own.Text)
		if own.Text == name {
			tables = append(tables, table)
		}
	}
	if tables == nil {
		r.problems.Add(at, "there is no %s %.60q%s", kind, name, problem.Suggest(name, names))
	}
	return tables
}

func itemsOf(list *document.Node) []*document.Node {
	if list == nil {
		return nil
	}
	return list.Items
}

// put sets a value under a dotted key, making tables on the way.
func (r *reader) put(table *document.Node, path []string, value *document.Node) {
	for _, key := range path[:len(path)-1] {
		next := table.Get(key)
		if next != nil && next.Kind == document.List && isListOfTables(key) {
			r.problems.Add(value.At, "say which one, as in filter.LABEL.particles=500 or case.NAME.params.q=5")
			return
		}
		if next == nil || next.Kind != document.Table {
			table.Put(key, &document.Node{At: value.At})
		}
		table = table.Get(key)
	}
	key := path[len(path)-1]
	sameElement := func(other string) bool { return model.PlainName(other) == model.PlainName(key) }
	if i := slices.IndexFunc(table.Keys, sameElement); i >= 0 {
		key = table.Keys[i]
	}
	table.Put(key, value)
}

var word = regexp.MustCompile(`[\pL\pM\pN_]+`)

// checkEffect refuses to set a param that nothing would read, which is a slip of the user's.
func (r *reader) checkEffect(root *document.Node, name string, stated []string) {
	value := root.Get("params").Get(model.ArrayOf(name))
	if value == nil {
		return
	}
	if r.byPlainName(root.Get("sweep")).Get(name) != nil {
		r.problems.Add(value.At, "the sweep replaces this param; set sweep.%s instead", name)
	}

	cases := itemsOf(root.Get("case"))
	mayRead := func(c *document.Node) bool {
		own := r.byPlainName(c.Get("params")).Get(name)
		return own == nil || own.Kind == document.String
	}
	if len(cases) > 0 && !slices.ContainsFunc(cases, mayRead) {
		r.problems.Add(value.At, "every case replaces this param; set case.NAME.params.%s instead", name)
	}

	if !slices.Contains(stated, model.ArrayOf(name)) && !mentions(root, name) {
		r.problems.Add(value.At, "the scenario has no param %.60q%s", name, problem.Suggest(name, stated))
	}
}

// mentions reports whether a name is a word of any value but the description.
func mentions(root *document.Node, name string) bool {
	for n := range root.All() {
		if n != root.Get("description") && slices.Contains(word.FindAllString(n.Text, -1), name) {
			return true
		}
	}
	return false
}
