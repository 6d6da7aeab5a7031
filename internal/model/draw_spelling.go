package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// misspeltLaw reports an unknown function that is like a distribution's name, or is R's or NumPy's for one.
func (s *scope) misspeltLaw(e *formula.Expr) (formula.Node, bool) {
	if formula.IsFunction(e.Text) {
		return 0, false
	}
	if remedy := dist.Instead(e.Text); remedy != "" {
		return s.Fail(e, fmt.Sprintf("unknown function %.60q; a call draws one number, so %s", e.Text, remedy)), true
	}
	meant := dist.Meant(e.Text)
	near := func(name string) bool { return problem.Near(e.Text, name) }
	if meant == "" && !slices.ContainsFunc(formula.FunctionNames(), near) {
		if i := slices.IndexFunc(dist.Names(), near); i >= 0 {
			meant = dist.Names()[i]
		} else if e.Text != strings.ToLower(e.Text) {
			return s.Fail(e, fmt.Sprintf("unknown function %.60q; the distributions are %s",
				e.Text, strings.Join(dist.Names(), ", "))), true
		}
	}
	if meant == "" {
		return 0, false
	}
	return s.Fail(e, fmt.Sprintf("unknown function %.60q; did you mean the distribution %v?",
		e.Text, dist.Find(meant))), true
}
