package study

import (
	"fmt"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
)

// A Cell is one case at one point of the sweep. Its methods report mistakes to Problems, which stays
// empty in a study that has been validated.
type Cell struct {
	Study    *Study
	Index    int
	Case     string    // "" if the study has none
	Values   []float64 // on each axis of the sweep
	Problems problem.List

	params    *model.Params
	constants model.Constants
	assumed   map[string]*model.Formula
}

// Cell is cell i. The last axis of the sweep varies fastest, and the case slowest.
func (s *Study) Cell(i int) *Cell {
	c := &Cell{Study: s, Index: i, Values: make([]float64, len(s.Sweep)), assumed: map[string]*model.Formula{}}
	swept := map[string]*model.Formula{}
	for a, axis := range slices.Backward(s.Sweep) {
		c.Values[a] = axis.Values[i%len(axis.Values)]
		i /= len(axis.Values)
		if axis.Assumed {
			c.assumed[axis.Param] = model.Literal(c.Values[a], axis.At)
		} else {
			swept[axis.Param] = model.Literal(c.Values[a], axis.At)
		}
	}

	c.params = s.Params
	if len(s.Cases) > 0 {
		c.Case = s.Cases[i].Name
		c.params = c.params.With(s.Cases[i].Params)
	}
	c.params = c.params.With(swept)
	c.constants = model.NewConstants(c.params, &c.Problems)
	return c
}

// String names what sets the cell apart.
func (c *Cell) String() string {
	var parts []string
	if c.Case != "" {
		parts = append(parts, problem.Printable(c.Case))
	}
	for a, axis := range c.Study.Sweep {
		name := axis.Param
		if axis.Assumed {
			name = "assumed." + name
		}
		parts = append(parts, fmt.Sprintf("%s=%.6g", name, c.Values[a]))
	}
	return strings.Join(parts, ", ")
}

// Param is a param's true value.
func (c *Cell) Param(name string) float64 { return c.constants.Param(name) }
