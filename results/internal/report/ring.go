package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/results/internal/report/figure"
)

// A ringHistory is a ring at some of a track's steps.
type ringHistory struct {
	steps        []int       // counting from 1
	mean, truth  [][]float64 // by place in steps, then component
	profile      []figure.Point
	profileStep  int // the last that has estimates
	profileTruth []figure.Point
	profileSeen  []figure.Point
}

const (
	mostRingSteps  = 200
	mostComponents = 120
)

// arc is the part of a ring that figures show. It has no holes, which would turn waves into noise.
func arc(ring *model.Variable) *model.Variable {
	part := *ring
	part.Len = min(ring.Len, mostComponents)
	return &part
}

// newRingHistory covers the last steps of a long trajectory.
func newRingHistory(steps, size int) *ringHistory {
	f := &ringHistory{profileStep: steps}
	for k := max(steps-mostRingSteps, 0) + 1; k <= steps; k++ {
		f.steps = append(f.steps, k)
		f.mean = append(f.mean, slices.Repeat([]float64{math.NaN()}, size))
	}
	return f
}

// add takes the estimate of component i at step k.
func (f *ringHistory) add(k, i int, mean, lower, upper float64) {
	point := estimateAt(float64(i), mean, lower, upper)
	if at := k - f.steps[0]; at >= 0 && at < len(f.steps) {
		f.mean[at][i] = point.Y
	}
	if k == f.profileStep {
		f.profile = append(f.profile, point)
	}
}

func (set *trackSet) withHistory(most int) []*track {
	return firstFew(slices.DeleteFunc(slices.Clone(set.tracks), func(t *track) bool { return t.history == nil }), most)
}

func (set *trackSet) arcNote() string { return shownOf(set.ring.Len, set.ringLen, "component") }

func (set *trackSet) profileChart() chart {
	tracks := set.withHistory(3)
	if len(tracks) == 0 {
		return chart{}
	}
	f := &figure.Figure{Height: 100}
	for _, t := range tracks {
		series := []figure.Series{
			observedSeries(t.history.profileSeen),
			truthSeries(t.history.profileTruth),
			{Name: set.estimateName(), Style: figure.Nth(0), Points: t.history.profile},
		}
		f.Panels = append(f.Panels, figure.Panel{
			Title: fmt.Sprintf("%s, at step %d", t.title, t.history.profileStep), Series: series,
			X: figure.Axis{Label: "Place on the ring, i", Whole: true},
			Y: figure.Axis{Label: short(set.ring.Name) + "[i]"},
		})
	}
	return chart{"ring-profile", "The ring at one step", sentences(set.about, set.shown(tracks), set.arcNote()), f}
}

// historyChart shows the errors if there is a truth, and otherwise the means.
func (set *trackSet) historyChart() chart {
	tracks := set.withHistory(4)
	if len(tracks) == 0 {
		return chart{}
	}
	name, components := short(set.ring.Name), upTo(set.ring.Len)
	f := &figure.Figure{Colours: &figure.Colours{Label: "Mean of " + name}}
	title := "The ring over time"
	f.Columns, f.Height = columnsFor(len(tracks))
	var all [][]float64
	for _, t := range tracks {
		steps := t.history.steps
		heat := &figure.Heat{
			Left: float64(steps[0]) - 0.5, Right: float64(steps[len(steps)-1]) + 0.5,
			Bottom: -0.5, Top: float64(set.ring.Len) - 0.5,
		}
		for at, mean := range t.history.mean {
			heat.Values = append(heat.Values, mapped(components, func(i int) float64 {
				if t.history.truth != nil {
					return mean[i] - t.history.truth[at][i]
				}
				return mean[i]
			}))
		}
		all = append(all, heat.Values...)
		f.Panels = append(f.Panels, figure.Panel{
			Title: t.title, Heat: heat,
			X: figure.Axis{Label: "Step", Whole: true},
			Y: figure.Axis{Label: "Place on the ring, i", Whole: true},
		})
	}
	c := f.Colours
	c.Min, c.Max = span(all...)
	if c.Min > c.Max {
		return chart{}
	} else if reach := max(-c.Min, c.Max); tracks[0].history.truth != nil {
		*c = figure.Colours{Label: "Mean minus truth of " + name, Diverging: true, Min: -reach, Max: reach}
		title = "Error round the ring"
	}
	return chart{"ring-over-time", title, sentences(set.about, set.shown(tracks), set.arcNote()), f}
}
