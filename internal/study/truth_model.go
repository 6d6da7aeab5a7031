package study

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model"
)

// NoTruth stands for the row of a state that only the filters have.
const NoTruth = -1

// TruthRow is where the truth has a component of the filters' state, or NoTruth.
func (w *World) TruthRow(row int) int {
	if w.truthRows == nil {
		return row
	}
	return w.truthRows[row]
}

// matchStates finds the filters' states among the truth's, by name, and scores only those.
func (c *Cell) matchStates(w *World) {
	at, score := c.Study.Truth.Model.At, &c.Study.Score
	w.truthRows = slices.Repeat([]int{NoTruth}, w.Model.Own)
	for _, v := range w.Model.States {
		i := slices.IndexFunc(w.Truth.States, func(other model.Variable) bool { return other.Name == v.Name })
		if i < 0 {
			continue
		}
		if !slices.Equal(w.Truth.States[i].Shape(), v.Shape()) {
			c.Problems.Add(at, "%s has another size here than in [model], so the two cannot be compared; "+
				"give them one size, or two names", v.Name)
			return
		}
		for place := range v.Len {
			w.truthRows[v.First+place] = w.Truth.States[i].First + place
		}
	}

	lacksTruth := func(row int) bool { return w.truthRows[row] == NoTruth }
	if i := slices.IndexFunc(w.Scored, lacksTruth); i >= 0 && score.States != nil {
		c.Problems.Add(score.StatesAt, "the truth has no %s to score it against; remove it", w.Model.StateName(w.Scored[i]))
	}
	w.Scored = slices.DeleteFunc(w.Scored, lacksTruth)
	if len(w.Scored) == 0 && score.States == nil {
		c.Problems.Add(at, "the truth has none of the model's states, so there is nothing to score; "+
			"give those that mean the same one name")
	}
}

// checkTruthModel reports what the filters would need to be as the truth has it.
func (c *Cell) checkTruthModel(w *World) {
	spec, m := c.Study.Truth.Model, w.Model
	if w.Truth.Observation.Rows != m.Observation.Rows {
		c.Problems.Add(spec.At, "the filters see the truth's observations, so they must have the model's sizes")
	}
	sameClock := m.Dt == w.Truth.Dt && m.T0 == w.Truth.T0
	if !sameClock && (m.Process.KeepsTime() || m.Observation.KeepsTime()) {
		c.Problems.Add(spec.At, "the filters run on the truth's clock, so its dt and t0 must be the model's; "+
			"for finer steps, give it more substeps")
	}
}
