package report

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/results/internal/report/figure"
)

// A track is what one variant made of one trajectory, or one group of data.
type track struct {
	title string
	times []float64 // of steps 1, 2…
	ahead int       // how many of the last steps are forecasts

	// By name. Each has a value for every step, which is NaN where there is none.
	estimates       map[string][]figure.Point
	truth, observed map[string][]float64

	anyObserved []bool       // by step
	history     *ringHistory // nil unless there is a ring
	snapshot    *snapshot    // nil unless there is a field
	beliefs     []belief
}

func newTrack(title string) *track {
	return &track{
		title: title, estimates: map[string][]figure.Point{},
		truth: map[string][]float64{}, observed: map[string][]float64{},
	}
}

// estimateAt leaves a gap where the variance is infinite, since the mean then says nothing.
func estimateAt(time, mean, lower, upper float64) figure.Point {
	if math.IsInf(upper, 1) {
		return figure.Exact(time, math.NaN())
	}
	return figure.Point{X: time, Y: mean, Low: lower, High: upper}
}

// A selection is the few states and observations of a model that figures show.
type selection struct {
	states       []string
	stateCount   int
	observations []string          // those that are no state, and have panels of their own
	seenAs       map[string]string // the observation that is a state plus noise, by state
	angles       map[string]bool
	ring         *model.Variable // the start of the first, if any
	plane        *model.Variable // the first field, if any
	ringLen      int
}

const mostStates = 5

// newSelection takes the scored states first, and of a ring only its first component.
func newSelection(m *model.Evaluator, plan *study.Study) *selection {
	c := &selection{stateCount: m.Own, seenAs: map[string]string{}, angles: map[string]bool{}}
	var rows []int
	for i, v := range m.States {
		rows = append(rows, v.First)
		if slices.Contains(plan.Score.States, v.Name) {
			rows = slices.Insert(rows[:len(rows)-1], 0, v.First)
		}
		if v.Cols > 0 && c.plane == nil {
			c.plane = &m.States[i]
		} else if v.Ring && v.Cols == 0 && c.ring == nil && v.Len > 1 {
			c.ring, c.ringLen = arc(&m.States[i]), v.Len
		}
	}
	for row := range m.Own {
		name := m.StateName(row)
		c.angles[name] = m.Process.Space.IsAngle(row)
		if slices.Contains(plan.Score.States, name) {
			rows = slices.Insert(slices.DeleteFunc(rows, func(r int) bool { return r == row }), 0, row)
		}
	}
	c.states = mapped(slices.Sorted(slices.Values(firstFew(rows, mostStates))), m.StateName)
	direct := directObservations(m, len(plan.Model.Inputs))
	for row, state := range slices.Backward(direct) {
		if state >= 0 {
			c.seenAs[m.StateName(state)] = m.ObservationName(row)
		}
	}
	for _, v := range m.Observations {
		if direct[v.First] < 0 && len(c.observations) < 2 {
			c.observations = append(c.observations, m.ObservationName(v.First))
		}
	}
	return c
}

// shows reports whether an observation is drawn over time.
func (c *selection) shows(observation string) bool {
	repeated := func(state string) bool { return c.seenAs[state] == observation }
	return slices.Contains(c.observations, observation) || slices.ContainsFunc(c.states, repeated)
}

// directObservations gives for each observation the state that it repeats, or −1. It tries the model at a
// few unlike states, times and inputs.
func directObservations(m *model.Evaluator, inputCount int) []int {
	states := make([]int, m.Observation.Rows)
	var x, y linalg.Matrix
	x.Resize(m.Size, 1)
	inputs := make([]float64, inputCount)
	for trial, scale := range []float64{0.7310585786, -1.3819660113, 2718.281828459} {
		rows := map[float64]int{}
		for row := range m.Size {
			x.Data[row] = scale * (1 + float64(row)/float64(m.Size))
			if row < m.Own {
				rows[x.Data[row]] = row + 1
			}
		}
		for i := range inputs {
			inputs[i] = scale / float64(i+3)
		}
		k := 1 + 5003*trial*trial
		m.At(k, m.T0+float64(k)*m.Dt, m.Dt, inputs)
		y.Resize(len(states), 1)
		m.Observation.Evaluate(&y, &x, nil)
		for row := range states {
			if state := rows[y.At(row, 0)] - 1; trial == 0 || state == states[row] {
				states[row] = state
			} else {
				states[row] = -1
			}
		}
	}
	return states
}

// timeAxis is that of steps if they are the times.
func (t *track) timeAxis(from, to int) figure.Axis {
	axis := figure.Axis{Label: "Time", Include: []float64{t.times[from], t.times[to-1]}}
	if t.times[0] == 1 && t.times[len(t.times)-1] == float64(len(t.times)) {
		axis.Label, axis.Whole = "Step", true
	}
	return axis
}

// edge is the time half way between step i and the one before it, counting from 0.
func (t *track) edge(i int) float64 {
	switch last := len(t.times) - 1; {
	case last == 0:
		return t.times[0] + float64(i) - 0.5
	case i == 0:
		return 1.5*t.times[0] - t.times[1]/2
	case i > last:
		return 1.5*t.times[last] - t.times[last-1]/2
	}
	return (t.times[i-1] + t.times[i]) / 2
}

// gaps shades the runs of steps without an observation, except those that the closest spacing explains.
func (t *track) gaps(observation string) (spans []figure.Span) {
	steps := len(t.times) - t.ahead
	seen := []int{-1}
	for i := range steps {
		if values, own := t.observed[observation]; own && !math.IsNaN(values[i]) || !own && t.anyObserved[i] {
			seen = append(seen, i)
		}
	}
	spacing := 1
	for i := 2; i < len(seen); i++ {
		if i == 2 || seen[i]-seen[i-1] < spacing {
			spacing = seen[i] - seen[i-1]
		}
	}
	seen = append(seen, steps)
	for i := 1; i < len(seen); i++ {
		if seen[i]-seen[i-1] > spacing {
			from, to := t.edge(seen[i-1]+1), t.edge(seen[i])
			spans = append(spans, figure.Span{Name: "Gap in the observations", Style: figure.Gap, From: from, To: to})
		}
	}
	if t.ahead > 0 {
		from, to := t.edge(steps), t.edge(len(t.times))
		spans = append(spans, figure.Span{Name: "Forecast", Style: figure.Aside, From: from, To: to})
	}
	return spans
}

// points pairs values with the times of steps from to to. There are none if there are no values.
func (t *track) points(values []float64, from, to int) (points []figure.Point) {
	for i := from; i < min(to, len(values)); i++ {
		points = append(points, figure.Exact(t.times[i], values[i]))
	}
	return points
}
