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

// requestsOf lists the observations, inputs and true states, then the time and the group if there are any.
func requestsOf(spec *dataspec.Spec, setting Setting) (requests []request) {
	for _, name := range slices.Concat(setting.Observations, setting.Inputs) {
		requests = append(requests, request{spec.Source(name), dottedKey("columns", name)})
	}
	for _, name := range spec.TrueStates() {
		requests = append(requests, request{spec.Truth[name], dottedKey("truth", name)})
	}
	if spec.Time != nil {
		requests = append(requests, request{spec.Time, "time"})
	}
	if spec.Group != nil {
		requests = append(requests, request{spec.Group, "group"})
	}
	return requests
}

func dottedKey(table, name string) string {
	if formula.IsName(name) {
		return table + "." + name
	}
	return fmt.Sprintf("%s.%q", table, name)
}

// A header finds columns by name.
type header struct {
	names  []string
	folded map[string][]int
}

// normalise removes the differences of spacing and encoding between names that look alike.
func normalise(name string) string { return norm.NFKC.String(strings.Join(strings.Fields(name), " ")) }

// fold also removes those of letter case.
func fold(name string) string { return strings.ToLower(strings.ToUpper(normalise(name))) }

func newHeader(cells []string) *header {
	h := &header{folded: map[string][]int{}}
	for i, cell := range cells {
		h.names = append(h.names, normalise(cell))
		if key := fold(cell); key != "" {
			h.folded[key] = append(h.folded[key], i)
		}
	}
	return h
}

// exact lists the columns of a name, in its letter case.
func (h *header) exact(name string) []int {
	differs := func(i int) bool { return h.names[i] != normalise(name) }
	return slices.DeleteFunc(slices.Clone(h.folded[fold(name)]), differs)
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
	text := strings.TrimSpace(s.Text)
	if slices.Contains(s.Params, text) || slices.Contains(s.Constants, text) {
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
	isTruth := func(name string) bool { return strings.HasPrefix(name, "true_") }
	return slices.Contains(h.names, "step") && slices.ContainsFunc(h.names, isTruth)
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
	values      []*term // the observations, the inputs, then the true states
	time, group *term
	used        []int // in order
}

func (b *binding) label(t *term) string {
	if t.column >= 0 {
		return b.names[t.column]
	}
	return t.Text
}

// A binder finds requests in a header, and gathers the mistakes.
type binder struct {
	*header
	at       problem.Place
	problems problem.List
	used     map[int]bool   // by place in the header
	claimed  map[int]string // the spelling under which a column was first taken
}

// bind finds every request in the header at a line.
func (r *reading) bind(h *header, line int) error {
	finder := &binder{
		header:  h,
		at:      problem.Place{File: r.name, Line: line},
		used:    map[int]bool{},
		claimed: map[int]string{},
	}
	b := &binding{header: h}
	for _, request := range r.wanted {
		t := finder.term(request)
		switch {
		case t == nil:
			return finder.problems.Err()
		case t.key == "time":
			b.time = t
		case t.key == "group":
			b.group = t
		default:
			b.values = append(b.values, t)
		}
	}

	for _, name := range r.spec.Params() {
		found := h.find(name)
		if len(found) > 0 && !finder.used[found[0]] {
			column := h.names[found[0]]
			r.warn("%s in [data] means the param; for the column %s, write `%s` in backticks",
				name, problem.Quote(column), problem.Shorten(column))
		}
	}

	b.used = slices.Sorted(maps.Keys(finder.used))
	r.binding = b
	r.cells = make([]cells, len(b.used))
	return finder.problems.Err()
}

// term finds the columns of a request. It gives nil once there are mistakes enough.
func (b *binder) term(r request) *term {
	const mostReported = 10
	t := &term{request: r, column: -1, places: map[string]int{}}
	plain := b.isLiteral(t.Source) || t.PlainColumn() != ""
	claims := plain || t.key == "time" // a formula for a value may spell a column its own way
	for _, name := range b.columnsOf(t.Source) {
		if b.problems.Count() >= mostReported {
			return nil
		}
		place, ok := b.column(name, r, claims)
		if !ok {
			continue
		}
		t.places[name] = place
		if plain {
			t.column = place
		}
	}

	for _, name := range slices.Concat(t.Params, t.Constants) {
		if t.column < 0 && len(b.exact(name)) > 0 {
			b.problems.Add(b.at, "%s in data.%s is both a column and a param or constant; "+
				"write `%s` in backticks for the column, or rename one of them", name, t.key, name)
		}
	}
	return t
}

// column finds the one column of a name. Those who claim a column must all spell it alike.
func (b *binder) column(name string, r request, claims bool) (place int, ok bool) {
	found := b.find(name)
	if len(found) == 0 {
		b.reportAbsent(name, r)
		return 0, false
	}
	if len(found) > 1 {
		b.problems.Add(b.at, "columns %d and %d are both called %s; rename one of them",
			found[0]+1, found[1]+1, problem.Quote(name))
		return 0, false
	}

	place = found[0]
	if claims {
		earlier := b.claimed[place]
		if earlier != "" && earlier != normalise(name) {
			b.problems.Add(b.at, "%s and %s would both be the column %s; "+
				"spell it one way, or name another with data.%s",
				problem.Quote(earlier), problem.Quote(name), problem.Quote(b.names[place]), r.key)
			return 0, false
		}
		b.claimed[place] = normalise(name)
	}
	b.used[place] = true
	return place, true
}

func (b *binder) reportAbsent(name string, r request) {
	var choices []string
	for _, choice := range b.names {
		if choice != "" {
			choices = append(choices, problem.Shorten(choice))
		}
	}

	what := "column " + problem.Quote(name)
	hint := problem.Suggest(name, choices)
	isFormula := r.Expr != nil && r.PlainColumn() == ""
	if isFormula {
		what = fmt.Sprintf("column %s, nor a column or param %s", problem.Quote(r.Text), problem.Quote(name))
		nearWholeText := func(choice string) bool { return problem.Near(r.Text, choice) && !problem.Near(name, choice) }
		if slices.ContainsFunc(choices, nearWholeText) {
			hint = problem.Suggest(r.Text, choices)
		}
	}
	ring, isFirst := strings.CutSuffix(name, "[0]")
	if isFirst && len(b.find(ring+"[1]")) > 0 {
		hint = "; a ring counts from 0, so renumber the columns or name each one there"
	}
	b.problems.Add(b.at, "there is no %s, which data.%s sets%s", what, r.key, hint)

	if r.Mistake != nil && !strings.HasPrefix(hint, "; did you mean") {
		mistake := *r.Mistake
		mistake.Message = "nor is this a formula: " + mistake.Message
		b.problems.Append(mistake)
	}
}
