package data

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// A request is a source, and the key of [data] that sets it.
type request struct {
	*dataspec.Source
	key string
}

// requestsOf lists the observations and inputs, then the time and the group if there are any.
func requestsOf(spec *dataspec.Spec, setting Setting) (requests []request) {
	for _, name := range slices.Concat(setting.Observations, setting.Inputs) {
		key := "columns." + name
		if !formula.IsName(name) {
			key = fmt.Sprintf("columns.%q", name)
		}
		requests = append(requests, request{spec.Source(name), key})
	}
	if spec.Time != nil {
		requests = append(requests, request{spec.Time, "time"})
	}
	if spec.Group != nil {
		requests = append(requests, request{spec.Group, "group"})
	}
	return requests
}

// A header finds columns by name.
type header struct {
	names  []string
	folded map[string][]int
}

func tidy(name string) string { return norm.NFKC.String(strings.Join(strings.Fields(name), " ")) }

func fold(name string) string { return strings.ToLower(strings.ToUpper(tidy(name))) }

func newHeader(cells []string) *header {
	h := &header{folded: map[string][]int{}}
	for i, cell := range cells {
		h.names = append(h.names, tidy(cell))
		if key := fold(cell); key != "" {
			h.folded[key] = append(h.folded[key], i)
		}
	}
	return h
}

// exact lists the columns of a name, in its letter case.
func (h *header) exact(name string) []int {
	return slices.DeleteFunc(slices.Clone(h.folded[fold(name)]), func(i int) bool { return h.names[i] != tidy(name) })
}

// find lists the columns of a name, in another letter case if need be.
func (h *header) find(name string) []int {
	if places := h.exact(name); len(places) > 0 {
		return places
	}
	return h.folded[fold(name)]
}

// isLiteral reports whether a source's whole text names a column.
func (h *header) isLiteral(s *dataspec.Source) bool {
	if slices.Contains(s.Params, strings.TrimSpace(s.Text)) || slices.Contains(s.Constants, strings.TrimSpace(s.Text)) {
		return false
	}
	return s.Expr == nil || len(h.find(s.Text)) > 0
}

func (h *header) columnsOf(s *dataspec.Source) []string {
	if h.isLiteral(s) {
		return []string{s.Text}
	}
	return s.Columns
}

// places lists the columns that the requests use, and reports whether the header has them all.
func (h *header) places(requests []request) (places []int, complete bool) {
	for _, r := range requests {
		for _, name := range h.columnsOf(r.Source) {
			found := h.find(name)
			if len(found) == 0 {
				return places, false
			}
			places = append(places, found[0])
		}
	}
	return places, true
}

// isSimulated reports whether the header is one that the simulate command prints.
func (h *header) isSimulated() bool {
	return slices.Contains(h.names, "step") && slices.ContainsFunc(h.names, func(name string) bool { return strings.HasPrefix(name, "true_") })
}

// A term is a source that has been found in a file.
type term struct {
	request
	column int            // the place in the header of a plain column, or −1 for a formula
	places map[string]int // of the columns that it names
}

// A binding is where a file holds what a spec asks for.
type binding struct {
	*header
	values      []*term // the observations, then the inputs
	time, group *term
	used        []int // in order
}

func (b *binding) label(t *term) string {
	if t.column >= 0 {
		return b.names[t.column]
	}
	return t.Text
}

// bind finds every request in the header at a line.
func (r *reading) bind(h *header, line int) error {
	const mostReported = 10
	b, at := &binding{header: h}, problem.Place{File: r.name, Line: line}
	var problems problem.List
	used, claimed := map[int]bool{}, map[int]string{}
	for _, request := range r.wanted {
		t := &term{request: request, column: -1, places: map[string]int{}}
		plain := h.isLiteral(t.Source) || t.PlainColumn() != ""
		claims := plain || t.key == "time" // a formula for a value may spell a column its own way
		for _, name := range h.columnsOf(t.Source) {
			found := h.find(name)
			switch {
			case problems.Count() >= mostReported:
				return problems.Err()
			case len(found) == 0:
				h.reportAbsent(name, request, at, &problems)
			case len(found) > 1:
				problems.Add(at, "columns %d and %d are both called %s; rename one of them", found[0]+1, found[1]+1, problem.Quote(name))
			case claims && claimed[found[0]] != "" && claimed[found[0]] != tidy(name):
				problems.Add(at, "%s and %s would both be the column %s; spell it one way, or name another with data.%s",
					problem.Quote(claimed[found[0]]), problem.Quote(name), problem.Quote(h.names[found[0]]), t.key)
			default:
				if t.places[name], used[found[0]] = found[0], true; claims {
					claimed[found[0]] = tidy(name)
				}
				if plain {
					t.column = found[0]
				}
			}
		}
		for _, name := range slices.Concat(t.Params, t.Constants) {
			if t.column < 0 && len(h.exact(name)) > 0 {
				problems.Add(at, "%s in data.%s is both a column and a param or constant; write `%s` in backticks for the column, or rename one of them",
					name, t.key, name)
			}
		}
		switch t.key {
		case "time":
			b.time = t
		case "group":
			b.group = t
		default:
			b.values = append(b.values, t)
		}
	}
	for _, name := range r.spec.Params() {
		if found := h.find(name); len(found) > 0 && !used[found[0]] {
			r.warn("%s in [data] means the param; for the column %s, write `%s` in backticks", name, problem.Quote(h.names[found[0]]), problem.Shorten(h.names[found[0]]))
		}
	}
	b.used, r.binding = slices.Sorted(maps.Keys(used)), b
	r.cells = make([]cells, len(b.used))
	return problems.Err()
}

func (h *header) reportAbsent(name string, r request, at problem.Place, problems *problem.List) {
	var choices []string
	for _, choice := range h.names {
		if choice != "" {
			choices = append(choices, problem.Shorten(choice))
		}
	}
	what, hint := "column "+problem.Quote(name), problem.Suggest(name, choices)
	if r.Expr != nil && r.PlainColumn() == "" {
		what = fmt.Sprintf("column %s, nor a column or param %s", problem.Quote(r.Text), problem.Quote(name))
		if slices.ContainsFunc(choices, func(choice string) bool { return problem.Near(r.Text, choice) && !problem.Near(name, choice) }) {
			hint = problem.Suggest(r.Text, choices)
		}
	}
	if ring, isFirst := strings.CutSuffix(name, "[0]"); isFirst && len(h.find(ring+"[1]")) > 0 {
		hint = "; a ring counts from 0, so renumber the columns or name each one there"
	}
	problems.Add(at, "there is no %s, which data.%s sets%s", what, r.key, hint)
	if r.Mistake != nil && !strings.HasPrefix(hint, "; did you mean") {
		mistake := *r.Mistake
		mistake.Message = "nor is this a formula: " + mistake.Message
		problems.Append(mistake)
	}
}
