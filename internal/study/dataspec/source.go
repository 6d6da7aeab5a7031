package dataspec

import (
	"fmt"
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
}

// NewSource reads a value of columns, time or group. Nearly any text could be a column's name, so a
// mistake is reported here only if the text is plainly meant as a formula; the rest wait for the header.
func NewSource(text string, at problem.Place, isParam func(string) bool, problems *problem.List) *Source {
	s := &Source{Text: text, At: at}
	if strings.TrimSpace(text) == "" {
		problems.Add(at, "this is empty; give a column's name or a formula")
		return s
	}

	names := &nameSorter{Source: s, isParam: isParam}
	expr, err := formula.Parse(text)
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

// A nameSorter is a scope that sorts a formula's names into columns, params and constants.
type nameSorter struct {
	*Source
	isParam func(string) bool
}

func (s *nameSorter) Name(e *formula.Expr) formula.Node {
	var names *[]string
	switch {
	case e.Kind == formula.Indexed && e.Args[0].Kind != formula.Number:
		return s.Fail(e, "an index here is a plain number, as in y[3]")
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

func (s *nameSorter) Fail(e *formula.Expr, message string) formula.Node {
	if s.Mistake == nil {
		s.Mistake = &problem.Problem{Place: s.At, Message: message, Formula: s.Text, Column: e.Column}
	}
	return formula.One
}

// NameOf spells a name in a formula as a Source lists it, such as y or y[3].
func NameOf(e *formula.Expr) string {
	if e.Kind == formula.Indexed {
		return fmt.Sprintf("%s[%v]", e.Text, e.Args[0].Value)
	}
	return e.Text
}
