package data

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// An arrangement is the work of laying a File out in one setting.
type arrangement struct {
	*File
	Setting
	data             *Data
	unit             dataspec.TimeUnit
	markers          []float64   // from params
	values           [][]float64 // by observation, input or true state, and row
	times            []float64   // by row, unless the file has dates
	observed         []int       // by observation
	steps, stepLimit int
	rows, filled     int
}

// Arrange evaluates the spec's formulas in a setting, and lays the rows out as steps.
func (f *File) Arrange(setting Setting) (*Data, error) {
	if !(setting.Dt > 0) || math.IsInf(setting.Dt, 0) {
		return nil, f.fail(0, "model.dt is %v; data need a step of positive length", setting.Dt)
	}
	if len(setting.Observations)+len(setting.Inputs)+len(f.spec.Truth) != len(f.binding.values) {
		return nil, f.fail(0, "the number of observations changes between settings; one file cannot serve them all")
	}

	a := &arrangement{
		File:      f,
		Setting:   setting,
		data:      &Data{Warnings: slices.Clone(f.warnings)},
		observed:  make([]int, len(setting.Observations)),
		stepLimit: min(maxSteps, maxValues/max(len(f.binding.values), 1)),
	}
	if f.dates != nil {
		a.unit = cmp.Or(f.spec.TimeUnit, dataspec.TimeUnit{Text: "day", Length: day})
		a.data.Unit = a.unit.Length
	}
	if err := a.evaluateAll(); err != nil {
		return nil, err
	}

	groups, err := a.splitGroups()
	if err != nil {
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
		a.values[i], err = a.evaluate(t)
		if err != nil {
			return err
		}
	}

	if a.binding.time != nil && a.dates == nil {
		a.times, err = a.evaluate(a.binding.time)
	}
	return err
}

func (a *arrangement) addGroup(b *groupRows) error {
	g := &Group{Name: b.name}
	rows, err := a.timeline(b, g)
	if err != nil {
		return err
	}
	a.steps += len(rows)
	a.rows += len(b.rows)

	g.Y = gather(a.values[:len(a.Observations)], rows)
	g.Inputs = gather(a.values[len(a.Observations):][:len(a.Inputs)], rows)
	g.Truth = gather(a.values[len(a.Observations)+len(a.Inputs):], rows)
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

// gather makes a matrix of some rows of columns. A row of −1 is all missing.
func gather(columns [][]float64, rows []int) linalg.Matrix {
	width := len(columns)
	m := linalg.Matrix{Data: make([]float64, len(rows)*width), Rows: len(rows), Cols: width, Stride: width}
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
