package data

import (
	"fmt"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// A role is what a source is for.
type role uint8

const (
	asValue role = iota // an input or a true state
	asObservation
	asTime
	asDatePart
	asGroup
	asWhere
	asLongName
	asLongValue
)

// A request is a source, and the key of [data] that sets it.
type request struct {
	*dataspec.Source
	key  string
	role role
}

// valueRequests lists the observations, the inputs and the true states.
func valueRequests(spec *dataspec.Spec, setting Setting) (requests []request) {
	for _, name := range setting.Observations {
		requests = append(requests, request{spec.Source(name), dottedKey("columns", name), asObservation})
	}
	for _, name := range setting.Inputs {
		requests = append(requests, request{spec.Source(name), dottedKey("columns", name), asValue})
	}
	for _, name := range spec.TrueStates() {
		requests = append(requests, request{spec.Truth[name], dottedKey("truth", name), asValue})
	}
	return requests
}

// rowRequests lists what says where a row belongs.
func rowRequests(spec *dataspec.Spec) []request {
	requests := []request{{spec.Time, "time", asTime}}
	for _, part := range spec.DateParts {
		requests = append(requests, request{part, "time", asDatePart})
	}
	requests = append(requests, request{spec.Group, "group", asGroup}, request{spec.Where, "where", asWhere})
	if spec.Long != nil {
		requests = append(requests,
			request{spec.Long.Name, "long.name", asLongName}, request{spec.Long.Value, "long.value", asLongValue})
	}
	return slices.DeleteFunc(requests, func(r request) bool { return r.Source == nil })
}

func dottedKey(table, name string) string {
	if formula.IsName(name) {
		return table + "." + name
	}
	return fmt.Sprintf("%s.%q", table, name)
}

// A term is a source that has been found in a file.
type term struct {
	request
	column int                   // the place in the header of a plain column, or −1 for a formula
	places map[string]int        // of the columns that it takes numbers from
	tested map[*formula.Expr]int // the place of the column in each of its comparisons with a text
}

// A binding is where a file holds what a spec asks for.
type binding struct {
	*header
	values              []*term // the observations, the inputs, then the true states
	time, group, where  *term
	dateParts           []*term
	longName, longValue *term
	width               int   // the file's own columns. Those that a long table's names make come after them
	used                []int // in order
}

func (b *binding) add(t *term) {
	switch t.role {
	case asTime:
		b.time = t
	case asDatePart:
		b.dateParts = append(b.dateParts, t)
	case asGroup:
		b.group = t
	case asWhere:
		b.where = t
	case asLongName:
		b.longName = t
	case asLongValue:
		b.longValue = t
	default:
		b.values = append(b.values, t)
	}
}

// timeTerms are the time, or the parts of the date.
func (b *binding) timeTerms() []*term {
	if b.time != nil {
		return []*term{b.time}
	}
	return b.dateParts
}

func (b *binding) label(t *term) string {
	if t.column >= 0 {
		return b.nameAt(t.column)
	}
	return t.Text
}
