package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// DrawsCounts reports whether any of the stage's calls gives whole numbers.
func (s *stageCode) DrawsCounts() bool {
	return slices.ContainsFunc(s.written, func(c Call) bool { return c.Law.Count })
}

// Whole reports whether a stage of one result that DrawsCounts is sure to give a whole number from one.
func (s *stageCode) Whole() bool { return s.exact != nil && s.exact.staysWhole }

// findWhole is for the stage that keeps its draws.
func (s *stageBuilder) findWhole() {
	if s.Rows != 1 || !s.DrawsCounts() || s.rate.outputs != nil || !s.noise.silent {
		return
	}
	s.staysWhole = s.IsWhole(s.function.outputs[0].Node, func(leaf formula.Node) bool {
		source, row := s.Locate(leaf, 0)
		return source == sourceState || source == sourceDraw && s.list.at(row).law.Count
	})
}

// HasCounts reports whether some state is discrete, or the move draws counts.
func (m *Model) HasCounts() bool { return m.process.DrawsCounts() || m.Discrete() != "" }
