package report

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/results/internal/report/figure"
)

const (
	mostTracks  = 6
	detailSteps = 150
)

// A trackSet is some tracks on the same model.
type trackSet struct {
	*selection
	tracks []*track
	about  string // which replicate or data they are of
	level  string
	all    int // the tracks that there could be
	thing  string
}

func (set *trackSet) charts() []chart {
	if len(set.tracks) == 0 {
		return nil
	}
	steps := 0
	for _, t := range set.tracks {
		steps = max(steps, len(t.times))
	}
	charts := []chart{set.trajectoryChart("trajectory", "Trajectory", 0, steps)}
	if steps > 3*detailSteps {
		from := (steps - detailSteps) / 2
		title := fmt.Sprintf("Trajectory, steps %d to %d", from+1, from+detailSteps)
		charts = append(charts, set.trajectoryChart("trajectory-detail", title, from, from+detailSteps))
	}
	charts = append(charts, set.densityChart(), set.profileChart(), set.historyChart())
	return append(append(charts, set.mapCharts()...), set.paramsChart())
}

func (set *trackSet) estimateName() string { return "Mean and " + set.level + " interval" }

func (set *trackSet) shown(tracks []*track) string { return shownOf(len(tracks), set.all, set.thing) }

// trajectoryChart has a panel for each track if there is one state, and otherwise a column for each of two.
func (set *trackSet) trajectoryChart(file, title string, from, to int) chart {
	tracks := slices.DeleteFunc(slices.Clone(set.tracks), func(t *track) bool { return len(t.times) <= from })
	f := &figure.Figure{Columns: 1, Height: 105}
	if len(set.states) > 1 {
		tracks = evenly(tracks, 2)
		f.Columns, f.Height = len(tracks), 80
	} else if len(tracks) > 3 {
		f.Columns = 2
	} else if len(tracks) == 1 {
		f.Height = 170
	}
	for row, state := range set.states {
		for _, t := range tracks {
			p := set.statePanel(t, state, from, min(to, len(t.times)))
			if row == 0 {
				p.Title = t.title
			}
			f.Panels = append(f.Panels, p)
		}
	}
	for _, name := range set.observations {
		for i, t := range tracks {
			// Variants share their observations.
			if set.thing == "variant" && i >= max(1, f.Columns*min(len(set.states)-1, 1)) {
				break
			}
			end := min(to, len(t.times))
			p := figure.Panel{X: t.timeAxis(from, end), Y: figure.Axis{Label: short(name)}, Spans: t.gaps(name),
				Series: []figure.Series{observedSeries(t.points(t.observed[name], from, end))}}
			if set.thing != "variant" {
				p.Title = t.title
			} else if len(set.states) == 1 {
				p.Title = "Observations"
			}
			f.Panels = append(f.Panels, p)
		}
	}
	caption := sentences(set.about, set.shown(tracks), shownOf(len(set.states), set.stateCount, "state"))
	return chart{file, title, caption, f}
}

func observedSeries(points []figure.Point) figure.Series {
	return figure.Series{Name: "Observed", Kind: figure.Dots, Style: figure.Observed, Points: points}
}

// truthSeries is a line, or dots if a recorded truth has values that no line would reach.
func truthSeries(points []figure.Point) figure.Series {
	series := figure.Series{Name: "Truth", Style: figure.Truth, Points: points}
	absent := func(i int) bool { return i < 0 || i >= len(points) || math.IsNaN(points[i].Y) }
	for i := range points {
		if !absent(i) && absent(i-1) && absent(i+1) {
			series.Kind = figure.Dots
		}
	}
	return series
}

func (set *trackSet) statePanel(t *track, state string, from, to int) figure.Panel {
	estimates, truth := t.estimates[state][from:to], truthSeries(t.points(t.truth[state], from, to))
	observed := observedSeries(t.points(t.observed[set.seenAs[state]], from, to))
	if set.angles[state] {
		estimates, truth.Points = cutAtTurns(estimates), cutAtTurns(truth.Points)
	}
	series := []figure.Series{
		truth,
		{Name: set.estimateName(), Style: figure.Nth(0), Points: estimates},
		observed,
	}
	if to-from > 3*detailSteps { // so many dots would hide the lines
		series = []figure.Series{observed, series[0], series[1]}
	}
	return figure.Panel{
		X: t.timeAxis(from, to), Y: figure.Axis{Label: short(state)}, Spans: t.gaps(set.seenAs[state]), Series: series,
	}
}

// cutAtTurns breaks an angle's line where it wraps.
func cutAtTurns(points []figure.Point) (cut []figure.Point) {
	for i, p := range points {
		if i > 0 && math.Abs(p.Y-points[i-1].Y) > math.Pi {
			cut = append(cut, figure.Exact(p.X, math.NaN()))
		}
		cut = append(cut, p)
	}
	return cut
}

// paramsChart has a panel for each estimated param, which is whatever a track has beyond the states.
func (set *trackSet) paramsChart() chart {
	panels := map[string]*figure.Panel{}
	for n, t := range set.tracks {
		for name, estimates := range t.estimates {
			if slices.Contains(set.states, name) {
				continue
			}
			if panels[name] == nil {
				truth := t.points(t.truth[name], 0, len(t.times))
				panels[name] = &figure.Panel{
					X: t.timeAxis(0, len(t.times)), Y: figure.Axis{Label: short(name)},
					Series: []figure.Series{truthSeries(truth)},
				}
			}
			p := panels[name]
			series := figure.Series{Name: t.title, Style: figure.Nth(n), Points: estimates}
			p.Series = slices.Insert(p.Series, len(p.Series)-1, series)
		}
	}
	f := &figure.Figure{Columns: min((len(panels)+2)/3, 2), Height: 115}
	for _, name := range firstFew(slices.Sorted(maps.Keys(panels)), mostParams) {
		f.Panels = append(f.Panels, *panels[name])
	}
	caption := sentences("Means with their "+set.level+" intervals; the widest may run off the panel.",
		set.about, set.shown(set.tracks), shownOf(len(f.Panels), len(panels), "param"))
	return chart{"params", "Estimated params over time", caption, f}
}

const mostParams = 8
