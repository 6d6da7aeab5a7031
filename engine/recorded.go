package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/data"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/study"
)

// unscoredTruth warns of a recorded truth that would leave scores empty, for a filter that believes m.
func unscoredTruth(cell *study.Cell, m *model.Evaluator, contents *data.Data) (warnings []string) {
	recorded := cell.Study.Data.TrueStates()
	if recorded == nil {
		return nil
	}
	world := cell.RecordedWorld(m)
	isRecorded := func(row int) bool {
		_, found := slices.BinarySearch(recorded, m.StateName(row))
		return found
	}
	if cell.Study.Score.States != nil && !slices.ContainsFunc(world.Scored, isRecorded) {
		warnings = append(warnings, "data.truth records none of score.states, so only the states table has scores; "+
			"name a recorded state there")
	}

	for column, name := range recorded {
		hasValue := func(g *data.Group) bool { return isScored(g, column, world.BurnIn, cell.Study.Score.ObservedOnly) }
		if !slices.ContainsFunc(contents.Groups, hasValue) {
			return append(warnings, fmt.Sprintf("data.truth.%s has no value at any step that is scored; "+
				"check its column, score.burn_in and score.at", name))
		}
	}
	return warnings
}

// isScored reports whether a column of a group's truth has a value at some step that counts.
func isScored(g *data.Group, column, burnIn int, observedOnly bool) bool {
	present := func(value float64) bool { return !math.IsNaN(value) }
	for i := burnIn; i < g.Truth.Rows; i++ {
		if present(g.Truth.At(i, column)) && (!observedOnly || slices.ContainsFunc(g.Y.Row(i), present)) {
			return true
		}
	}
	return false
}
