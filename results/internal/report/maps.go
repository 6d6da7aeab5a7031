package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/results/internal/report/figure"
)

// mostMapped is the most rows and columns of a field that its maps show.
const mostMapped = 300

// A snapshot is a field at one step. Its values are by i and then j, and NaN where there are none.
type snapshot struct {
	step               int
	mean, width, truth [][]float64
}

func newSnapshot(v *model.Variable, step int) *snapshot {
	blank := func() (values [][]float64) {
		for range min(v.Len/v.Cols, mostMapped) {
			values = append(values, slices.Repeat([]float64{math.NaN()}, min(v.Cols, mostMapped)))
		}
		return values
	}
	return &snapshot{step, blank(), blank(), blank()}
}

func (s *snapshot) add(i, j int, estimate figure.Point, truth float64) {
	if i < len(s.mean) && j < len(s.mean[i]) {
		s.mean[i][j], s.width[i][j], s.truth[i][j] = estimate.Y, estimate.High-estimate.Low, truth
	}
}

func replayedSnapshot(v *model.Variable, path *record.Example, trace *record.Trace) *snapshot {
	s, truth := newSnapshot(v, trace.Steps), path.Truth.Row(trace.Steps-1)
	for place, e := range trace.Estimates(trace.Steps)[v.First:][:v.Len] {
		nearest := path.World.Model.Process.Space.Nearest(v.First+place, truth[v.First+place], e.Mean)
		s.add(place/v.Cols, place%v.Cols, estimateAt(0, e.Mean, e.Lower, e.Upper), nearest)
	}
	return s
}

// addToSnapshot keeps the rows of the last step, which may be a forecast.
func (m *measured) addToSnapshot(v *model.Variable, r tableRow) {
	step := int(r.float("step"))
	if model.ArrayOf(r.text("state")) != v.Name {
		return
	}
	if m.snapshot == nil {
		m.snapshot = newSnapshot(v, step)
	}
	m.snapshot.step = step
	if _, at := model.SplitElement(r.text("state")); len(at) == 2 {
		m.snapshot.add(at[0], at[1], estimateAt(0, r.float("mean"), r.float("lower"), r.float("upper")), r.float("truth"))
	}
}

func (s *snapshot) hasTruth() bool {
	least, most := span(s.truth...)
	return least <= most
}

func (s *snapshot) errors() (errors [][]float64) {
	for i, means := range s.mean {
		errors = append(errors, mapped(upTo(len(means)), func(j int) float64 { return means[j] - s.truth[i][j] }))
	}
	return errors
}

// A fieldMap is one panel of a field's chart.
type fieldMap struct {
	title  string
	values [][]float64
}

// mapCharts show the field's mean beside its truth, its error, and the width of its intervals.
func (set *trackSet) mapCharts() []chart {
	tracks := slices.DeleteFunc(slices.Clone(set.tracks), func(t *track) bool { return t.snapshot == nil })
	if tracks = firstFew(tracks, 3); len(tracks) == 0 {
		return nil
	}
	var means, errors, widths []fieldMap
	for n, t := range tracks {
		s := t.snapshot
		title := fmt.Sprintf("%s, at step %d", t.title, s.step)
		if s.hasTruth() {
			errors = append(errors, fieldMap{title, s.errors()})
		}
		if s.hasTruth() && n == 0 {
			means = append(means, fieldMap{fmt.Sprintf("Truth, at step %d", s.step), s.truth})
		}
		means, widths = append(means, fieldMap{title, s.mean}), append(widths, fieldMap{title, s.width})
	}

	name, first := short(set.plane.Name), tracks[0].snapshot.mean
	caption := sentences(set.about, set.shown(tracks), shownOf(len(first)*len(first[0]), set.plane.Len, "component"))
	return []chart{
		{"field", "The field at one step", caption, mapFigure(means, figure.Colours{Label: name + "[i, j]"})},
		{"field-error", "Error over the field", caption,
			mapFigure(errors, figure.Colours{Label: "Mean minus truth of " + name, Diverging: true})},
		{"field-width", "Uncertainty over the field", caption,
			mapFigure(widths, figure.Colours{Label: "Width of the " + set.level + " interval"})},
	}
}

// mapFigure has i across the page, and cells that are about square.
func mapFigure(maps []fieldMap, colours figure.Colours) *figure.Figure {
	f := &figure.Figure{Colours: &colours, Columns: min(len(maps), 2)}
	var all [][]float64
	for _, m := range maps {
		rows, cols := float64(len(m.values)), float64(len(m.values[0]))
		f.Height = min(max(mapWidths[f.Columns]*cols/rows, 50), 340)
		f.Panels = append(f.Panels, figure.Panel{
			Title: m.title, X: figure.Axis{Label: "i", Whole: true}, Y: figure.Axis{Label: "j", Whole: true},
			Heat: &figure.Heat{Values: m.values, Left: -0.5, Right: rows - 0.5, Bottom: -0.5, Top: cols - 0.5},
		})
		all = append(all, m.values...)
	}
	colours.Min, colours.Max = span(all...)
	if colours.Min > colours.Max {
		return nil
	}
	if reach := max(-colours.Min, colours.Max); colours.Diverging {
		colours.Min, colours.Max = -reach, reach
	}
	return f
}

// mapWidths are about those of a panel, in points, by the number of columns.
var mapWidths = [...]float64{1: 340, 2: 170}
