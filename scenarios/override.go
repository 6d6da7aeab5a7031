package scenarios

import (
	"regexp"
	"slices"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// override applies settings to the scenario before it is read.
func (r *reader) override(root *document.Node, settings []string) {
	var stated []string
	if params := root.Get("params"); params != nil {
		stated = slices.Clone(params.Keys)
	}
	var params []string
	for _, setting := range settings {
		path, value := document.ParseSetting("--set", setting, &r.problems)
		if path == nil {
			continue
		}
		tables := []*document.Node{root}
		if len(path) > 2 && (path[0] == "filter" || path[0] == "case") {
			tables, path = r.named(root.Get(path[0]), path[0], path[1], value.At), path[2:]
		} else if len(path) == 2 && path[0] == "params" {
			params = append(params, path[1])
		}
		for _, table := range tables {
			r.put(table, path, value)
		}
	}
	for _, name := range params {
		r.checkEffect(root, name, stated)
	}
}

// named finds the filters with a label, or the case with a name.
func (r *reader) named(list *document.Node, kind, name string, at problem.Place) (tables []*document.Node) {
	var names []string
	for i := 0; list != nil && i < len(list.Items); i++ {
		for _, key := range []string{"name", "label", "method"} {
			if n := list.Items[i].Get(key); n != nil {
				if names = append(names, n.Text); n.Text == name {
					tables = append(tables, list.Items[i])
				}
				break
			}
		}
	}
	if tables == nil {
		r.problems.Add(at, "there is no %s %.60q%s", kind, name, problem.Suggest(name, names))
	}
	return tables
}

func (r *reader) put(table *document.Node, path []string, value *document.Node) {
	for _, key := range path[:len(path)-1] {
		if next := table.Get(key); next != nil && next.Kind == document.List && (key == "filter" || key == "case") {
			r.problems.Add(value.At, "say which one, as in filter.LABEL.particles=500 or case.NAME.params.q=5")
			return
		} else if next == nil || next.Kind != document.Table {
			table.Put(key, &document.Node{At: value.At})
		}
		table = table.Get(key)
	}
	table.Put(path[len(path)-1], value)
}

var word = regexp.MustCompile(`[\pL\pM\pN_]+`)

// checkEffect refuses to set a param that nothing would read, which is a slip of the user's.
func (r *reader) checkEffect(root *document.Node, name string, stated []string) {
	value := root.Get("params").Get(name)
	if value == nil {
		return
	}
	if root.Get("sweep").Get(name) != nil {
		r.problems.Add(value.At, "the sweep replaces this param; set sweep.%s instead", name)
	}
	if cases := root.Get("case"); cases != nil && len(cases.Items) > 0 && !slices.ContainsFunc(cases.Items, func(c *document.Node) bool {
		own := c.Get("params").Get(name)
		return own == nil || own.Kind == document.String
	}) {
		r.problems.Add(value.At, "every case replaces this param; set case.NAME.params.%s instead", name)
	}
	if slices.Contains(stated, name) {
		return
	}
	for n := range root.All() {
		if n != root.Get("description") && slices.Contains(word.FindAllString(n.Text, -1), name) {
			return
		}
	}
	r.problems.Add(value.At, "the scenario has no param %.60q%s", name, problem.Suggest(name, stated))
}
