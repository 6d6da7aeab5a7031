package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// An arrangement is the work of laying a File out in one setting.
type arrangement struct {
	*File
	Setting
	*calculator
	data             *Data
	unit             dataspec.TimeUnit
	values           [][]float64 // by observation, input or true state, and by row or moment
	times            []float64   // by row, unless the file has dates
	observed         []int       // by observation
	steps, stepLimit int
	rows, filled     int

	dates    []time.Time // the file's, with each in the hour that comes twice settled
	moments  []moment    // if rows are merged
	momentOf []int32     // by row

	warnedOfRepeat, warnedOfHour, warnedOfMarker bool
}

// Arrange evaluates the spec's formulas in a setting, and lays the rows out as steps.
func (f *File) Arrange(setting Setting) (*Data, error) {
	if f.unconverted != nil {
		converted, err := f.unconverted.convert(setting)
		if err != nil {
			return nil, err
		}
		return converted.Arrange(setting)
	}
	if !(setting.Dt > 0) || math.IsInf(setting.Dt, 0) {
		return nil, f.fail(0, "model.dt is %v; data need a step of positive length", setting.Dt)
	}
	if len(setting.Observations)+len(setting.Inputs)+len(f.spec.Truth) != len(f.binding.values) {
		return nil, f.fail(0, "the number of observations changes between settings; one file cannot serve them all")
	}

	calculator, err := f.newCalculator(setting)
	if err != nil {
		return nil, err
	}
	a := &arrangement{
		calculator: calculator,
		dates:      f.dates,
		File:       f,
		Setting:    setting,
		data:       &Data{Warnings: slices.Clone(f.warnings)},
		observed:   make([]int, len(setting.Observations)),
		stepLimit:  min(maxSteps, maxValues/max(len(f.binding.values), 1)),
	}
	if f.dates != nil {
		a.unit = cmp.Or(f.spec.TimeUnit, dataspec.TimeUnit{Text: "day", Length: day})
		a.data.Unit = a.unit.Length
	}
	groups, err := a.groupsInOrder()
	if err != nil {
		return nil, err
	}
	if err := a.evaluateValues(); err != nil {
		return nil, err
	}
	for _, b := range groups {
		if err := a.addGroup(b); err != nil {
			return nil, err
		}
	}

	a.warnOfUnobserved()
	a.data.Description = a.describe(groups)
	return a.data, nil
}

func (a *arrangement) warn(format string, args ...any) {
	a.data.Warnings = append(a.data.Warnings, fmt.Sprintf(format, args...))
}

func (a *arrangement) warnOnce(warning string) {
	a.data.Warnings = appendNew(a.data.Warnings, warning)
}

// groupsInOrder gives the groups, each with a row for each of its times, in order.
func (a *arrangement) groupsInOrder() (groups []*groupRows, err error) {
	if a.binding.time != nil && a.dates == nil {
		a.times, err = a.evaluate(a.binding.time, a.frame)
	}
	if err == nil {
		groups, err = a.splitGroups()
	}
	if err != nil || !a.spec.HasTime() {
		return groups, err
	}

	if a.laterDates != nil {
		a.dates = slices.Clone(a.dates)
	}
	for _, b := range groups {
		if a.laterDates != nil {
			a.settleRepeatedHours(b)
		}
		slices.SortFunc(b.rows, func(i, j int) int { return cmp.Or(a.compareTimes(i, j), i-j) })
	}
	a.findMoments(groups)
	return groups, nil
}

func (a *arrangement) evaluateValues() (err error) {
	if len(a.moments) > a.stepLimit {
		return a.fail(0, "the data pass the limit of %d values; split the file", maxValues)
	}
	a.values = make([][]float64, len(a.binding.values))
	for i, t := range a.binding.values {
		if a.moments != nil {
			a.values[i], err = a.merge(t)
		} else {
			a.values[i], err = a.evaluate(t, a.frame)
		}
		if err != nil {
			return err
		}
		a.warnOfMarkers(t, a.values[i])
	}
	return nil
}

func (a *arrangement) addGroup(b *groupRows) error {
	g := &Group{Name: b.name}
	rows, err := a.timeline(b, g)
	if err != nil {
		return err
	}
	a.steps += len(rows)
	if a.dates != nil {
		g.rows = rows
		a.data.Zoned = hasZone(g.Origin)
	}

	places := rows // in a.values
	if a.moments != nil {
		places = slices.Clone(rows)
		for k, row := range rows {
			if row >= 0 {
				places[k] = int(a.momentOf[row])
			}
		}
	}
	g.Y = gather(a.values[:len(a.Observations)], places)
	g.Inputs = gather(a.values[len(a.Observations):][:len(a.Inputs)], places)
	g.Truth = gather(a.values[len(a.Observations)+len(a.Inputs):], places)
	for k := range g.Y.Rows {
		for i, value := range g.Y.Row(k) {
			if !math.IsNaN(value) {
				a.observed[i]++
			}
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

// gather makes a matrix of some rows of columns. A row of −1 is all missing.
func gather(columns [][]float64, rows []int) linalg.Matrix {
	width := len(columns)
	m := linalg.Matrix{Data: make([]float64, len(rows)*width), Rows: len(rows), Cols: width, Stride: width}
	for j, column := range columns {
		for k, row := range rows {
			if row < 0 {
				m.Set(k, j, math.NaN())
			} else {
				m.Set(k, j, column[row])
			}
		}
	}
	return m
}
