package scenarios

import (
	"regexp"
	"slices"
	"strconv"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
	"github.com/filterbench/filterbench/internal/text"
	"github.com/filterbench/filterbench/scenarios/internal/document"
)

// data reads [data], which may be absent.
func (r *reader) data(n *document.Node, m *model.Spec) *dataspec.Spec {
	spec := &dataspec.Spec{}
	if !r.table(n, "columns", "time", "time_unit", "irregular", "group", "decimal", "date_format", "missing", "fill", "sheet", "encoding") {
		return spec
	}
	spec.Columns = r.columns(n.Get("columns"), slices.Concat(m.Observations, m.Inputs))
	if r.is(n.Get("time"), document.String, ` that names a column, as in "date"`) {
		spec.Time = r.source(n.Get("time"))
	}
	if r.is(n.Get("group"), document.String, ` that names a column, as in "plot"`) {
		spec.Group = r.source(n.Get("group"))
	}
	spec.Irregular, spec.Sheet = r.flag(n.Get("irregular"), false), r.text(n.Get("sheet"), "")
	spec.Encoding = parsed(r, n.Get("encoding"), text.ParseEncoding)
	spec.TimeUnit = parsed(r, n.Get("time_unit"), dataspec.ParseTimeUnit)
	spec.DateFormat = parsed(r, n.Get("date_format"), dataspec.ParseDateFormat)
	for _, key := range []string{"irregular", "time_unit", "date_format"} {
		if n.Get(key) != nil && n.Get("time") == nil && (key != "irregular" || spec.Irregular) {
			r.problems.Add(n.Get(key).At, `this needs a column of times; name it, as in time = "date"`)
		}
	}
	switch decimal := n.Get("decimal"); {
	case !r.is(decimal, document.String, " in quotes"):
	case decimal.Text == "." || decimal.Text == ",":
		spec.Decimal = decimal.Text[0]
	default:
		r.problems.Add(decimal.At, `%.60q is not a decimal mark; give "." or ","`, decimal.Text)
	}
	if r.choice(n.Get("fill"), "way to fill", "linear", "previous") >= 0 {
		spec.Fill = n.Get("fill").Text
	}
	for _, item := range oneOrMany(n.Get("missing")) {
		if item.Kind == document.Number || r.is(item, document.String, " or a number") {
			spec.AddMissing(item.Text, item.At, r.params.Has)
		}
	}
	return spec
}

// parsed reads a text that has a grammar of its own.
func parsed[T any](r *reader, n *document.Node, parse func(string) (T, error)) (value T) {
	if r.is(n, document.String, " in quotes") {
		var err error
		if value, err = parse(n.Text); err != nil {
			r.problems.Add(n.At, "%v", err)
		}
	}
	return value
}

func (r *reader) source(n *document.Node) *dataspec.Source {
	if n.Kind != document.Number && !r.is(n, document.String, " that is a column's name or a formula") {
		return nil
	}
	return dataspec.NewSource(n.Text, n.At, r.params.Has, &r.problems)
}

var ringComponent = regexp.MustCompile(`^(.*)\[(0|[1-9]\d{0,8})\]$`)

func (r *reader) columns(n *document.Node, declarations []model.Declaration) map[string]*dataspec.Source {
	if n != nil && n.Kind != document.Table {
		r.problems.Add(n.At, `say which observation or input this is for, as in columns.NAME = "…"`)
		return nil
	}
	sources, names := map[string]*dataspec.Source{}, namesOf(declarations)
	for _, key := range r.keys(n) {
		value, name, index := n.Get(key), key, -1
		if parts := ringComponent.FindStringSubmatch(key); parts != nil {
			name = parts[1]
			index, _ = strconv.Atoi(parts[2])
		}
		switch i := slices.Index(names, name); {
		case r.problems.Full():
		case i < 0:
			r.problems.Add(value.At, "unknown observation or input %.60q%s", name, problem.Suggest(name, names))
		case declarations[i].Size == nil && index >= 0:
			r.problems.Add(value.At, "%s is not a ring; write columns.%s", name, name)
		case declarations[i].Size != nil && index < 0:
			r.problems.Add(value.At, `%s is a ring; give each component its column, as in columns."%s[0]"`, name, name)
		case index >= 0:
			// A mistake in the size is reported with the model.
			if size, ok := model.NewConstants(r.params, &problem.List{}).Number(declarations[i].Size); ok && float64(index) >= size {
				r.problems.Add(value.At, "the ring %s has the components 0 to %v; give one of those", name, size-1)
			}
		}
		sources[key] = r.source(value)
	}
	return sources
}
