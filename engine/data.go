package engine

import (
	"crypto/sha256"
	"fmt"
	"hash/fnv"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/data"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/reduce"
	"github.com/filterbench/filterbench/internal/study"
)

// Data is a file of measurements to filter.
type Data struct {
	Name   string // for messages
	Source io.Reader
	Ahead  int // steps to forecast past the end

	// Described, if set, is told in one line what was read.
	Described func(line string)
}

// A dataset is a data file as the cells of a study see it.
type dataset struct {
	study                *study.Study
	file                 *data.File
	digest               string
	observations, inputs []string
	ahead                int

	latestKey string
	latest    *data.Data
}

func readData(plan *study.Study, contents Data) (*dataset, error) {
	cell := plan.Cell(0)
	view := cell.View(plan.Variants[0])
	d := &dataset{study: plan, observations: view.Model().ObservationNames(), ahead: contents.Ahead}
	for _, input := range plan.Model.Inputs {
		d.inputs = append(d.inputs, input.Name)
	}
	if d.ahead > 0 && d.inputs != nil && plan.Data.Fill == "" {
		return nil, problem.At(plan.Model.Inputs[0].At, "forecasting past the data's end needs the inputs there; add rows that give them without "+
			`observations, or hold their last values with data.fill = "previous"`)
	}
	hash := sha256.New()
	var err error
	if d.file, err = data.Read(contents.Name, io.TeeReader(contents.Source, hash), plan.Data, d.setting(cell, view)); err != nil {
		return nil, err
	}
	d.digest = fmt.Sprintf("%x", hash.Sum(nil)[:16])
	_, err = d.arrange(cell, view)
	return d, err
}

func (d *dataset) setting(cell *study.Cell, view *study.View) data.Setting {
	s := data.Setting{Observations: d.observations, Inputs: d.inputs, T0Given: d.study.Model.T0 != nil}
	s.Dt, s.T0 = view.Clock()
	s.Param = func(name string) (float64, bool) {
		if !d.study.Params.Has(name) {
			return 0, false
		}
		return cell.Param(name), true
	}
	return s
}

// comparable is the same for the cells that hold the same data.
func (d *dataset) comparable(cell *study.Cell) string {
	var key strings.Builder
	for _, name := range d.study.Data.Params() {
		fmt.Fprintln(&key, cell.Param(name))
	}
	return key.String()
}

func (d *dataset) arrange(cell *study.Cell, view *study.View) (_ *data.Data, err error) {
	setting := d.setting(cell, view)
	if key := fmt.Sprintln(d.comparable(cell), setting.Dt, setting.T0); key != d.latestKey {
		if d.latest, err = d.file.Arrange(setting); err != nil {
			return nil, err
		}
		d.latestKey = key
	}
	return d.latest, nil
}

// unusedAssumptions warns of params that a user may expect to change the data, and that do not.
func (d *dataset) unusedAssumptions() (warnings []string) {
	last := d.study.Cell(d.study.Cells() - 1)
	for _, name := range d.study.Data.Params() {
		derived := slices.ContainsFunc(d.study.Variants, func(v *study.Variant) bool { return last.View(v).Param(name) != last.Param(name) })
		if derived || slices.Contains(d.study.VariedParams(true), name) || slices.Contains(d.study.Estimated(), name) {
			warnings = append(warnings, fmt.Sprintf("[data] uses the stated value of %s, whatever a filter assumes or estimates; to vary the data, sweep %[1]s itself", name))
		}
	}
	return warnings
}

// streamOf addresses a group's random numbers by its name, so that no other group changes them.
func streamOf(g *data.Group) int {
	if g.Name == "" {
		return 0
	}
	hash := fnv.New32a()
	io.WriteString(hash, g.Name)
	return int(hash.Sum32() >> 1)
}

// steps lays out a group, and after it the steps to forecast.
func (d *dataset) steps(contents *data.Data, g *data.Group, m *model.Evaluator) (*replicate.Series, reduce.Timeline) {
	count := len(g.T)
	line := reduce.Timeline{Group: g.Name, Time: func(k int) float64 { return g.T[min(k, count)-1] + float64(max(k-count, 0))*m.Dt }}
	if contents.Unit != 0 {
		lastStep, lastDate := 0, ""
		line.Date = func(k int) string {
			if k != lastStep {
				lastStep, lastDate = k, g.Date(line.Time(k)).Format("2006-01-02T15:04:05.999Z07:00")
			}
			return lastDate
		}
	}
	var step filter.Step
	nothing := make([]float64, g.Y.Cols)
	vec.Fill(nothing, math.NaN())
	return &replicate.Series{T0: g.T0, Len: count + d.ahead, At: func(i int) *filter.Step {
		step = filter.Step{K: i + 1, T: line.Time(i + 1), Dt: m.Dt, Y: nothing, Observed: step.Observed[:0]}
		if d.inputs != nil {
			step.Inputs = g.Inputs.Row(min(i, count-1))
		}
		if i < count {
			step.Dt, step.Y = g.Dt[i], g.Y.Row(i)
		}
		step.FindObserved()
		return &step
	}}, line
}
