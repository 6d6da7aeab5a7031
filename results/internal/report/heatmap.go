package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/results/internal/report/figure"
)

func (s *source) heatMaps(q quantity, across, up dimension) chart {
	corners := s.grid.corners(across, up)
	variants := inOrder(q.variants, max(mostPanels/len(corners), 4))
	shown := evenly(corners, mostPanels/len(variants))
	f := &figure.Figure{Colours: &figure.Colours{Label: q.panel.Y.Label, Digits: 3}}
	f.Columns, f.Height = columnsFor(len(shown) * len(variants))
	if len(shown) > 1 && len(variants) > 1 {
		f.Columns, f.Height = min(len(variants), 4), 400/float64(min(len(variants), 4)+1)
	}
	var all [][]float64
	for _, corner := range shown {
		for _, v := range variants {
			p := heatPanel(q, corner, v, across, up)
			p.Title = joined(", ", s.name(v), s.setting(corner, across, up))
			f.Panels = append(f.Panels, p)
			all = append(all, p.Heat.Values...)
		}
	}
	c := f.Colours
	c.Min, c.Max = span(all...)
	if c.Min > c.Max {
		return chart{}
	}
	c.Log = q.panel.Y.LogFrom > 0 && c.Min > 0 && c.Max > q.panel.Y.LogFrom*c.Min
	if q.colours != nil {
		q.colours(c, f.Panels)
	}
	var blank, thinned string
	if slices.ContainsFunc(all, func(values []float64) bool { return slices.ContainsFunc(values, math.IsNaN) }) {
		blank = "Other cells are grey."
		if q.heat == nil {
			blank = "Grey cells have no value."
		}
	}
	if max(across.size, up.size) > mostHeatCells {
		thinned = fmt.Sprintf("An axis shows at most %d of its values, evenly spaced.", mostHeatCells)
	}
	title := fmt.Sprintf("%s over %s and %s", q.title, short(across.name), short(up.name))
	caption := sentences(q.heatNote, blank, thinned, shownOf(len(shown), len(corners), "slice"),
		shownOf(len(variants), len(q.variants), "variant"))
	return chart{q.file, title, caption, f}
}

const mostHeatCells = 300

// A side is an axis of a heat map.
type side struct {
	axis     figure.Axis
	indices  []int     // of the dimension, ascending
	places   []float64 // of their cells' centres
	from, to float64
}

// newSide names each value, unless they are many and evenly spaced, by differences or by ratios. Those get
// an axis with round ticks.
func newSide(d dimension) side {
	indices, values := d.ascending()
	indices, values = evenly(indices, mostHeatCells), evenly(values, mostHeatCells)
	last := len(values) - 1
	s := side{axis: figure.Axis{Label: short(d.name), Include: values}, indices: indices, places: values}
	if step := evenStep(values); last > 10 && step > 0 {
		s.from, s.to = values[0]-step/2, values[last]+step/2
	} else if step := evenStep(mapped(values, math.Log)); last > 10 && step > 0 {
		s.axis.LogFrom = 1
		s.from = values[0] / math.Exp(step/2)
		s.to = values[last] * math.Exp(step/2)
	} else {
		s.axis.Names = figure.Names(values)
		s.places = mapped(upTo(last+1), func(i int) float64 { return float64(i) })
		s.from = -0.5
		s.to = float64(last) + 0.5
	}
	return s
}

// evenStep is the distance between values that are evenly spaced, and otherwise 0.
func evenStep(values []float64) float64 {
	step := (values[len(values)-1] - values[0]) / float64(len(values)-1)
	for i, value := range values {
		if !(math.Abs(value-values[0]-float64(i)*step) < step/100) {
			return 0
		}
	}
	return step
}

func heatPanel(q quantity, corner, v int, across, up dimension) figure.Panel {
	xs, ys := newSide(across), newSide(up)
	heat := &figure.Heat{Left: xs.from, Right: xs.to, Bottom: ys.from, Top: ys.to}
	highest, peak := math.Inf(-1), figure.Exact(math.NaN(), math.NaN())
	for x, column := range xs.indices {
		values := make([]float64, len(ys.indices))
		for y, row := range ys.indices {
			cell := up.moved(across.moved(corner, column), row)
			point := q.at(0, cell, v)
			values[y] = point.Y
			if q.heat != nil {
				values[y] = q.heat(cell, v)
			}
			if point.Flagged {
				heat.Flagged = append(heat.Flagged, [2]int{x, y})
			}
			if values[y] > highest {
				highest, peak = values[y], figure.Exact(xs.places[x], ys.places[y])
			}
		}
		heat.Values = append(heat.Values, values)
	}
	p := figure.Panel{X: xs.axis, Y: ys.axis, Heat: heat}
	if q.peak {
		p.Series = []figure.Series{
			{Name: "Highest in the panel", Kind: figure.Marks, Style: figure.Best, Points: []figure.Point{peak}},
		}
	}
	return p
}
