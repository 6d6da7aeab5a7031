package model

import (
	"fmt"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
)

// checkChances reports a param whose chances, for Categorical, cannot add up to 1. The run would find that only as it
// came to the row, and would then drop the particles there.
func (s *scope) checkChances(e *formula.Expr, terms []formula.Node) {
	shape := s.params.Shape(e.Text)
	if e.Kind != formula.Name && e.Kind != formula.Indexed || shape == nil {
		return
	}
	if len(shape) == 1 {
		s.checkOneVaries(e, e.Text, terms)
	}
	if len(shape) == 1 || s.Uses(s.buildAt(e.Args[0])).Fixed() { // then only the rows that it names are used
		return
	}

	for row := range shape[0] {
		chances := make([]formula.Node, shape[1])
		for col := range chances {
			chances[col] = s.paramAt(e.Text, []float64{float64(row*shape[1] + col)})
		}
		name := fmt.Sprintf("%s[%d]", e.Text, row)
		s.checkOneVaries(e, name, chances)
		valid := dist.Find("Categorical").Valid(s.Graph, chances)
		if _, invalid := s.firstBad(valid, func(value float64) bool { return value == 0 }); invalid {
			s.Fail(e, fmt.Sprintf("the row %s is no set of chances; make them 0 or more, and add up to 1. "+
				"If the columns do, exchange rows and columns", name))
			return
		}
	}
}

// checkOneVaries reports chances of which one alone is estimated or drifts.
func (s *scope) checkOneVaries(e *formula.Expr, name string, chances []formula.Node) {
	varying := 0
	for _, chance := range chances {
		if s.failed(chance) {
			return
		}
		if !s.Uses(chance).Fixed() {
			varying++
		}
	}
	if varying == 1 {
		s.Fail(e, fmt.Sprintf("one chance of %s varies alone, so they cannot add up to 1; "+
			`write them with a param, as ["p", "1 - p"], and let that vary`, name))
	}
}
