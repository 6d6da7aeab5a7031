package data

import (
	"math"
	"slices"
)

// A gap is the steps from start up to end, at which one input has no value.
type gap struct{ input, start, end int }

// fill closes the gaps in one input of a group, given the file's row for each step.
func (a *arrangement) fill(b *groupRows, g *Group, rows []int, input int) error {
	for start := 0; start < g.Inputs.Rows; start++ {
		end := start
		for end < g.Inputs.Rows && math.IsNaN(g.Inputs.At(end, input)) {
			end++
		}
		if end == start {
			continue
		}

		missing := gap{input, start, end}
		if err := a.checkGap(missing, b, g, rows); err != nil {
			return err
		}
		a.closeGap(missing, g)
		a.filled += end - start
		start = end
	}
	return nil
}

// checkGap refuses a gap that cannot be filled, or that the spec does not say how to fill.
func (a *arrangement) checkGap(missing gap, b *groupRows, g *Group, rows []int) error {
	const remedy = `set data.fill to "linear" or "previous"`
	name := a.Inputs[missing.input]
	label := a.binding.label(a.binding.values[len(a.Observations)+missing.input])
	start, end := missing.start, missing.end

	switch {
	case end-start == len(rows):
		return a.failIn(b.rows[0], label, "the input %s has no value in any row%s; give it at least one",
			name, b.suffix())
	case a.spec.Fill == "" && rows[start] >= 0:
		return a.failIn(rows[start], label, "the input %s has no value here; give one, or %s", name, remedy)
	case a.spec.Fill == "":
		next := rows[start+slices.IndexFunc(rows[start:], func(row int) bool { return row >= 0 })]
		return a.failIn(next, label, "a step before this row is absent, so the input %s has no value at t = %s; "+
			"add the row, or %s", name, formatTime(g.T[start]), remedy)
	case start == 0, end == len(rows) && a.spec.Fill == "linear":
		a.warnOnce("the input " + name + " has a gap at the start or the end, which takes the nearest value")
	}
	return nil
}

func (a *arrangement) closeGap(missing gap, g *Group) {
	m := &g.Inputs
	before, after := missing.start-1, missing.end
	for k := missing.start; k < missing.end; k++ {
		var value float64
		switch {
		case before < 0:
			value = m.At(after, missing.input)
		case after == m.Rows || a.spec.Fill == "previous":
			value = m.At(before, missing.input)
		default:
			from, to := m.At(before, missing.input), m.At(after, missing.input)
			share := (g.T[k] - g.T[before]) / (g.T[after] - g.T[before])
			value = from + share*(to-from)
		}
		m.Set(k, missing.input, value)
	}
}
