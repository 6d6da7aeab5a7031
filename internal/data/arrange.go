package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// An arrangement is the work of laying a File out in one setting.
type arrangement struct {
	*File
	Setting
	data             *Data
	unit             dataspec.TimeUnit
	markers          []float64   // from params
	values           [][]float64 // by observation or input, and row
	times            []float64   // by row, unless the file has dates
	observed         []int       // by observation
	steps, stepLimit int
	rows, filled     int
}

// Arrange evaluates the spec's formulas in a setting, and lays the rows out as steps.
func (f *File) Arrange(setting Setting) (*Data, error) {
	a := &arrangement{File: f, Setting: setting, data: &Data{Warnings: slices.Clone(f.warnings)}, observed: make([]int, len(setting.Observations))}
	if !(setting.Dt > 0) || math.IsInf(setting.Dt, 0) {
		return nil, f.fail(0, "model.dt is %v; data need a step of positive length", setting.Dt)
	} else if len(setting.Observations)+len(setting.Inputs) != len(f.binding.values) {
		return nil, f.fail(0, "the number of observations changes between settings; one file cannot serve them all")
	}
	a.stepLimit = min(maxSteps, maxValues/max(len(f.binding.values), 1))
	if f.dates != nil {
		a.unit = cmp.Or(f.spec.TimeUnit, dataspec.TimeUnit{Text: "day", Length: day})
		a.data.Unit = a.unit.Length
	}
	if err := a.evaluateAll(); err != nil {
		return nil, err
	}
	batches, err := a.batches()
	if err != nil {
		return nil, err
	}
	for _, b := range batches {
		if err := a.addGroup(b); err != nil {
			return nil, err
		}
	}
	if i := slices.Index(a.observed, 0); i >= 0 {
		var names []string
		for ; i < len(a.observed); i++ {
			if a.observed[i] == 0 {
				names = append(names, a.Observations[i])
			}
		}
		a.warn("every value of %s is missing", list(names))
	}
	a.data.Description = a.describe(batches)
	return a.data, nil
}

func (a *arrangement) warn(format string, args ...any) {
	a.data.Warnings = append(a.data.Warnings, fmt.Sprintf(format, args...))
}

func (a *arrangement) warnOnce(warning string) {
	if !slices.Contains(a.data.Warnings, warning) {
		a.warn("%s", warning)
	}
}

func (a *arrangement) evaluateAll() (err error) {
	for _, source := range a.spec.MissingFormulas {
		values, err := a.evaluate(&term{request: request{source, "missing"}, column: -1})
		if err != nil {
			return err
		}
		a.markers = append(a.markers, values[0])
	}
	a.values = make([][]float64, len(a.binding.values))
	for i, t := range a.binding.values {
		if a.values[i], err = a.evaluate(t); err != nil {
			return err
		}
	}
	if a.binding.time != nil && a.dates == nil {
		a.times, err = a.evaluate(a.binding.time)
	}
	return err
}

func (a *arrangement) addGroup(b *batch) error {
	g := &Group{Name: b.name}
	rows, err := a.timeline(b, g)
	if err != nil {
		return err
	}
	a.steps, a.rows = a.steps+len(rows), a.rows+len(b.rows)
	g.Y, g.Inputs = gather(a.values[:len(a.Observations)], rows), gather(a.values[len(a.Observations):], rows)
	for i, value := range g.Y.Data {
		if !math.IsNaN(value) {
			a.observed[i%g.Y.Cols]++
		}
	}
	for input := range a.Inputs {
		if err := a.fill(b, g, rows, input); err != nil {
			return err
		}
	}
	a.data.Groups = append(a.data.Groups, g)
	return nil
}

func gather(columns [][]float64, rows []int) linalg.Matrix {
	m := linalg.Matrix{Data: make([]float64, len(rows)*len(columns)), Rows: len(rows), Cols: len(columns), Stride: len(columns)}
	for k, row := range rows {
		for j, column := range columns {
			if row < 0 {
				m.Set(k, j, math.NaN())
			} else {
				m.Set(k, j, column[row])
			}
		}
	}
	return m
}

// fill closes the gaps in one input.
func (a *arrangement) fill(b *batch, g *Group, rows []int, input int) error {
	m, label := &g.Inputs, a.binding.label(a.binding.values[len(a.Observations)+input])
	for start := 0; start < m.Rows; start++ {
		end := start
		for end < m.Rows && math.IsNaN(m.At(end, input)) {
			end++
		}
		if end == start {
			continue
		}
		const remedy = `set data.fill to "linear" or "previous"`
		switch name := a.Inputs[input]; {
		case end-start == m.Rows:
			return a.failIn(b.rows[0], label, "the input %s has no value in any row%s; give it at least one", name, b.suffix())
		case a.spec.Fill == "" && rows[start] >= 0:
			return a.failIn(rows[start], label, "the input %s has no value here; give one, or %s", name, remedy)
		case a.spec.Fill == "":
			next := rows[start+slices.IndexFunc(rows[start:], func(row int) bool { return row >= 0 })]
			return a.failIn(next, label, "a step before this row is absent, so the input %s has no value at t = %s; add the row, or %s", name, formatTime(g.T[start]), remedy)
		case start == 0 || end == m.Rows && a.spec.Fill == "linear":
			a.warnOnce("the input " + name + " has a gap at the start or the end, which takes the nearest value")
		}
		for k := start; k < end; k++ {
			switch {
			case start == 0:
				m.Set(k, input, m.At(end, input))
			case end == m.Rows || a.spec.Fill == "previous":
				m.Set(k, input, m.At(start-1, input))
			default:
				before, share := m.At(start-1, input), (g.T[k]-g.T[start-1])/(g.T[end]-g.T[start-1])
				m.Set(k, input, before+share*(m.At(end, input)-before))
			}
		}
		a.filled, start = a.filled+end-start, end
	}
	return nil
}

func list(names []string) string {
	const mostListed = 8
	if len(names) > mostListed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:mostListed], ", "), len(names)-mostListed)
	}
	return strings.Join(names, ", ")
}

func (a *arrangement) describe(batches []*batch) string {
	size := count(a.rows, "row")
	if a.binding.group != nil {
		size += " in " + count(len(batches), "group")
	}
	if a.steps != a.rows {
		size += " over " + count(a.steps, "step")
	}
	first, last, end := batches[0].rows[0], batches[0].rows[0], math.Inf(-1)
	for i, b := range batches {
		times := a.data.Groups[i].T
		if end = max(end, times[len(times)-1]); a.binding.time != nil {
			first = slices.MinFunc([]int{first, b.rows[0]}, a.compareTimes)
			last = slices.MaxFunc([]int{last, b.rows[len(b.rows)-1]}, a.compareTimes)
		}
	}
	brief := func(t float64) string { // to about a hundredth of a step
		unit := math.Pow(10, max(math.Ceil(2-math.Log10(a.Dt)), 0))
		return formatTime(math.Round(t*unit) / unit)
	}
	switch {
	case a.dates != nil:
		size += fmt.Sprintf(", %s to %s (time unit: %s)", a.timeText(first), a.timeText(last), a.unit.Text)
	case a.times != nil:
		size += fmt.Sprintf(", t = %s to %s", brief(a.times[first]), brief(a.times[last]))
	default:
		size += fmt.Sprintf(", t = %s to %s", brief(a.T0+a.Dt), brief(end))
	}
	var names []string
	for _, place := range a.binding.used {
		names = append(names, problem.Shorten(a.binding.names[place]))
	}
	cells := a.steps * len(a.observed)
	missing := cells
	for _, observed := range a.observed {
		missing -= observed
	}
	parts := []string{size, "columns " + list(names), fmt.Sprintf("%.3g%% of observations missing", 100*float64(missing)/float64(max(cells, 1)))}
	if a.filled > 0 {
		parts = append(parts, count(a.filled, "input value")+" filled")
	}
	for i, source := range a.spec.MissingFormulas {
		parts = append(parts, fmt.Sprintf("%s = %v taken as missing", problem.Shorten(source.Text), a.markers[i]))
	}
	return strings.Join(append(parts, a.remarks...), "; ")
}
