package data

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// A Spec is a scenario's [data]. The zero value takes each name from the column of that name.
type Spec struct {
	Columns     map[string]*Source // by component
	Time, Group *Source
	TimeUnit    TimeUnit
	DateFormat  DateFormat
	Decimal     byte              // '.' or ',', or 0 to go by the file
	Encoding    encoding.Encoding // nil to go by the file
	Sheet       string
	Irregular   bool
	Fill        string // "", "linear" or "previous"

	missing       []string
	missingValues []*Source // formulas of params
}

// AddMissing adds a marker of missing values: a text, a number, or a formula of params.
func (s *Spec) AddMissing(marker string, at problem.Place, isParam func(string) bool) {
	if source := NewSource(marker, at, isParam, &problem.List{}); len(source.params) > 0 && len(source.columns) == 0 {
		s.missingValues = append(s.missingValues, source)
	} else {
		s.missing = append(s.missing, marker)
	}
}

// Params lists the params that the spec's formulas name.
func (s *Spec) Params() []string {
	var names []string
	for _, source := range slices.Concat(slices.Collect(maps.Values(s.Columns)), s.missingValues, []*Source{s.Time, s.Group}) {
		if source != nil {
			names = append(names, source.params...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Header gives the columns under which Read would find an observation or input, the time and the group.
// A name is "" where the spec has a formula that changes the values.
func (s *Spec) Header(names []string) (columns []string, time, group string) {
	for _, name := range names {
		columns = append(columns, cmp.Or(s.source(name).header(), s.source(name).masked()))
	}
	if time = "time"; s.Time != nil {
		time = s.Time.header()
	}
	if s.Group != nil {
		group = s.Group.header()
	}
	return columns, time, group
}

func (s *Spec) source(component string) *Source {
	if source := s.Columns[component]; source != nil {
		return source
	}
	return &Source{text: component}
}

// A request is a source, and the key of [data] that sets it.
type request struct {
	*Source
	key string
}

// wanted lists the observations and inputs, then the time and the group if there are any.
func (s *Spec) wanted(setting Setting) (requests []request) {
	for _, name := range slices.Concat(setting.Observations, setting.Inputs) {
		key := "columns." + name
		if !formula.IsName(name) {
			key = fmt.Sprintf("columns.%q", name)
		}
		requests = append(requests, request{s.source(name), key})
	}
	if s.Time != nil {
		requests = append(requests, request{s.Time, "time"})
	}
	if s.Group != nil {
		requests = append(requests, request{s.Group, "group"})
	}
	return requests
}

// A Source is a column's name or, if the file has no such column, a formula of columns and params.
type Source struct {
	text            string
	at              problem.Place
	expr            *formula.Expr    // nil if text can only be a name
	mistake         *problem.Problem // why text is not a formula
	columns, params []string         // that expr names
	constants       []string         // pi and nan, if expr names them
}

// NewSource reads a value of columns, time or group. Nearly any text could be a column's name, so a
// mistake is reported here only if the text is plainly meant as a formula; the rest wait for the header.
func NewSource(text string, at problem.Place, isParam func(string) bool, problems *problem.List) *Source {
	s := &Source{text: text, at: at}
	if strings.TrimSpace(text) == "" {
		problems.Add(at, "this is empty; give a column's name or a formula")
		return s
	}
	names := &survey{Source: s, isParam: isParam}
	if expr, err := formula.Parse(text); err != nil {
		names.Fail(&formula.Expr{Column: err.Column}, err.Message)
	} else if formula.NewGraph().Build(expr, names); s.mistake == nil {
		s.expr = expr
		return s
	}
	s.columns, s.params, s.constants = nil, nil, nil
	if strings.Contains(text, "`") || strings.HasPrefix(text, "if(") || strings.Count(text, "(") != strings.Count(text, ")") {
		problems.Append(*s.mistake)
	}
	return s
}

func (s *Source) header() string {
	switch {
	case s.expr == nil:
		return s.text
	case len(s.columns) == 1 && (s.expr.Kind == formula.Name || s.expr.Kind == formula.Indexed):
		return s.columns[0]
	}
	return ""
}

// masked is the column in if(test, column, nan) or if(test, nan, column), which only drops values.
func (s *Source) masked() string {
	if s.expr == nil || s.expr.Kind != formula.Call || s.expr.Text != "if" {
		return ""
	}
	for i, branch := range s.expr.Args[1:] {
		other := s.expr.Args[2-i]
		if branch.Kind == formula.Name && slices.Contains(s.columns, branch.Text) && other.Kind == formula.Name && other.Text == "nan" {
			return branch.Text
		}
	}
	return ""
}

// A survey is a scope that sorts a formula's names into columns, params and constants.
type survey struct {
	*Source
	isParam func(string) bool
}

func (s *survey) Name(e *formula.Expr) formula.Node {
	names := &s.columns
	switch {
	case e.Kind == formula.Indexed && e.Args[0].Kind != formula.Number:
		return s.Fail(e, "an index here is a plain number, as in y[3]")
	case e.Kind == formula.Indexed || e.Quoted:
	case e.Text == "pi" || e.Text == "nan":
		names = &s.constants
	case s.isParam(e.Text):
		names = &s.params
	}
	if !slices.Contains(*names, nameOf(e)) {
		*names = append(*names, nameOf(e))
	}
	return formula.One
}

func (s *survey) Fail(e *formula.Expr, message string) formula.Node {
	if s.mistake == nil {
		s.mistake = &problem.Problem{Place: s.at, Message: message, Formula: s.text, Column: e.Column}
	}
	return formula.One
}

func nameOf(e *formula.Expr) string {
	if e.Kind == formula.Indexed {
		return fmt.Sprintf("%s[%v]", e.Text, e.Args[0].Value)
	}
	return e.Text
}
