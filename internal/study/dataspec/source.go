package dataspec

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// A Source is a column's name or, if the file has no such column, a formula of columns and params.
type Source struct {
	Text            string
	At              problem.Place
	Expr            *formula.Expr    // nil if Text can only be a name
	Mistake         *problem.Problem // why Text is not a formula
	Columns, Params []string         // that Expr names
	Constants       []string         // pi and nan, if Expr names them
	Tests           []*formula.Expr  // its comparisons with texts. Columns has only those used as numbers
}

// NewSource reads a value of columns, time, group or where. Nearly any text could be a column's name, so a
// mistake is reported here only if the text is plainly meant as a formula; the rest wait for the header.
func NewSource(text string, at problem.Place, isParam func(string) bool, problems *problem.List) *Source {
	s := &Source{Text: text, At: at}
	if strings.TrimSpace(text) == "" {
		problems.Add(at, "this is empty; give a column's name or a formula")
		return s
	}

	names := &nameSorter{Source: s, isParam: isParam}
	expr, err := formula.ParseWithTexts(text)
	if err != nil {
		names.Fail(&formula.Expr{Column: err.Column}, err.Message)
	} else {
		formula.NewGraph().Build(expr, names)
	}
	if s.Mistake == nil {
		s.Expr = expr
		return s
	}

	unbalanced := strings.Count(text, "(") != strings.Count(text, ")")
	meantAsFormula := strings.Contains(text, "`") || strings.HasPrefix(text, "if(") || unbalanced
	if meantAsFormula {
		problems.Append(*s.Mistake)
	}
	return &Source{Text: text, At: at, Mistake: s.Mistake}
}

// AllColumns lists the columns that the formula uses, as numbers or as texts.
func (s *Source) AllColumns() []string {
	names := slices.Clone(s.Columns)
	for _, test := range s.Tests {
		names = append(names, NameOf(test.Args[0]))
	}
	return names
}

// PlainColumn is the column whose values the source takes unchanged, or "" if it computes its values.
func (s *Source) PlainColumn() string {
	switch {
	case s.Expr == nil:
		return s.Text
	case len(s.Columns) == 1 && (s.Expr.Kind == formula.Name || s.Expr.Kind == formula.Indexed):
		return s.Columns[0]
	}
	return ""
}

// maskedColumn is the column in if(test, column, nan) or if(test, nan, column), which only drops values.
func (s *Source) maskedColumn() string {
	if s.Expr == nil || s.Expr.Kind != formula.Call || s.Expr.Text != "if" {
		return ""
	}
	for i, branch := range s.Expr.Args[1:] {
		other := s.Expr.Args[2-i]
		isColumn := branch.Kind == formula.Name && slices.Contains(s.Columns, branch.Text)
		otherIsNaN := other.Kind == formula.Name && other.Text == "nan"
		if isColumn && otherIsNaN {
			return branch.Text
		}
	}
	return ""
}

// ISODate matches the texts in a formula that may stand for a month, a day or an instant.
var ISODate = regexp.MustCompile(`^\d{4}-\d\d(-\d\d([T ]\d.*)?)?$`)

// A nameSorter is a scope that sorts a formula's names into columns, params and constants.
type nameSorter struct {
	*Source
	isParam func(string) bool
}

func (s *nameSorter) Name(e *formula.Expr) formula.Node {
	var names *[]string
	switch {
	case e.Kind == formula.TextTest:
		return s.test(e)
	case e.Kind == formula.Indexed && slices.ContainsFunc(e.Args, isComputed):
		return s.Fail(e, "an index here is a plain number, as in y[3]")
	case e.Kind == formula.Indexed && !e.Quoted && s.isParam(NameOf(e)):
		names = &s.Params
	case e.Kind == formula.Indexed || e.Quoted:
		names = &s.Columns
	case e.Text == "pi" || e.Text == "nan":
		names = &s.Constants
	case s.isParam(e.Text):
		names = &s.Params
	default:
		names = &s.Columns
	}
	if !slices.Contains(*names, NameOf(e)) {
		*names = append(*names, NameOf(e))
	}
	return formula.One
}

func isComputed(e *formula.Expr) bool { return e.Kind != formula.Number }

func (s *nameSorter) test(e *formula.Expr) formula.Node {
	if e.Text != "==" && e.Text != "!=" && !ISODate.MatchString(e.Args[1].Text) {
		return s.Fail(e, "only == and != compare texts; write a number without quotes, and a date as '2024-03-31'")
	}
	s.Tests = append(s.Tests, e)
	return formula.One
}

func (s *nameSorter) Fail(e *formula.Expr, message string) formula.Node {
	if s.Mistake == nil {
		s.Mistake = &problem.Problem{Place: s.At, Message: message, Formula: s.Text, Column: e.Column}
	}
	return formula.One
}

// NameOf spells a name in a formula as a Source lists it, such as y, y[3] or h[0,1].
func NameOf(e *formula.Expr) string {
	if e.Kind != formula.Indexed {
		return e.Text
	}
	var indices []string
	for _, index := range e.Args {
		indices = append(indices, fmt.Sprint(index.Value))
	}
	return e.Text + "[" + strings.Join(indices, ",") + "]"
}
