// Package dataspec is a scenario's [data]: where a file holds each observation and input, and how it is written.
package dataspec

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"golang.org/x/text/encoding"

	"github.com/filterbench/filterbench/internal/problem"
)

// A Spec is a scenario's [data]. The zero value takes each name from the column of that name.
type Spec struct {
	Columns     map[string]*Source // by component
	Truth       map[string]*Source // the recorded true state, by component
	Time, Group *Source
	DateParts   []*Source // instead of Time
	Where       *Source
	Long        *Long
	Headerless  bool
	Origin      string         // of numeric times that are dates
	Zone        *time.Location // nil to go by the file
	TimeUnit    TimeUnit
	DateFormat  DateFormat
	Decimal     byte              // '.' or ',', or 0 to go by the file
	Encoding    encoding.Encoding // nil to go by the file
	Sheet       string
	Irregular   bool
	Fill        string // "", "linear" or "previous"

	Missing         []string  // the texts and numbers that mark a missing value
	MissingFormulas []*Source // the formulas of params that do
}

// Long names the columns of a table that has one value in each row.
type Long struct{ Name, Value *Source }

// The origins from which numbers count dates.
const (
	Unix        = "unix"
	UnixMilli   = "unix_ms"
	Spreadsheet = "spreadsheet"
)

// HasTime reports whether rows have a time of their own.
func (s *Spec) HasTime() bool { return s.Time != nil || s.DateParts != nil }

// AddMissing adds a marker of missing values: a text, a number, or a formula of params.
func (s *Spec) AddMissing(marker string, at problem.Place, isParam func(string) bool) {
	source := NewSource(marker, at, isParam, &problem.List{})
	if len(source.Params) > 0 && len(source.AllColumns()) == 0 {
		s.MissingFormulas = append(s.MissingFormulas, source)
	} else {
		s.Missing = append(s.Missing, marker)
	}
}

// Params lists the params that the spec's formulas name.
func (s *Spec) Params() []string {
	sources := slices.Collect(maps.Values(s.Columns))
	sources = slices.AppendSeq(sources, maps.Values(s.Truth))
	sources = append(sources, s.MissingFormulas...)
	sources = append(sources, s.DateParts...)
	sources = append(sources, s.Time, s.Group, s.Where)

	var names []string
	for _, source := range sources {
		if source != nil {
			names = append(names, source.Params...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// HasTruth reports whether the data record a truth to score against.
func (s *Spec) HasTruth() bool { return len(s.Truth) > 0 }

// TrueStates lists the components whose true values are recorded.
func (s *Spec) TrueStates() []string { return slices.Sorted(maps.Keys(s.Truth)) }

// Header gives the columns under which a file would hold some observations or inputs, the time and the group.
// A name is "" where the spec has a formula that changes the values.
func (s *Spec) Header(names []string) (columns []string, time, group string) {
	for _, name := range names {
		source := s.Source(name)
		columns = append(columns, cmp.Or(source.PlainColumn(), source.maskedColumn()))
	}

	time = "time"
	if s.Time != nil {
		time = s.Time.PlainColumn()
	}
	if s.Group != nil {
		group = s.Group.PlainColumn()
	}
	return columns, time, group
}

// LayoutKeys lists the keys that are set and that do not suit a plain table with a row for each step.
func (s *Spec) LayoutKeys() (keys []string) {
	set := map[string]bool{
		"header": s.Headerless, "long": s.Long != nil, "where": s.Where != nil, "time": s.DateParts != nil,
	}
	for _, key := range slices.Sorted(maps.Keys(set)) {
		if set[key] {
			keys = append(keys, key)
		}
	}
	return keys
}

// Source is where the values of an observation or input come from.
func (s *Spec) Source(component string) *Source {
	if source := s.Columns[component]; source != nil {
		return source
	}
	return &Source{Text: component}
}
