package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/results/internal/report/figure"
)

// changesData reports whether a step along a dimension ever leads to other data.
func changesData(keys []string, d dimension) bool {
	for cell, key := range keys {
		if key != keys[d.moved(cell, 0)] {
			return true
		}
	}
	return false
}

// sameDataAxes are those along which log-likelihoods may be compared.
func (s *source) sameDataAxes() []dimension {
	keys := s.dataKeys()
	return slices.DeleteFunc(s.grid.axes(), func(d dimension) bool { return changesData(keys, d) })
}

// likelihoodChart is relative to the highest on the same data, so that nothing compares different data.
func (s *source) likelihoodChart() chart {
	keys, axes := s.dataKeys(), s.sameDataAxes()
	dataDiffer := slices.ContainsFunc(keys, func(key string) bool { return key != keys[0] })
	if len(axes) == 0 && (s.grid.cells == 1 || dataDiffer) {
		return chart{}
	}
	peaks := map[string]float64{}
	for place, value := range s.summary.columns["loglik"] {
		key := keys[place/s.summary.variants]
		if peak, known := peaks[key]; !math.IsNaN(value) && (!known || value > peak) {
			peaks[key] = value
		}
	}
	const deepest = -20
	note := sentences("Each value is less the highest that any variant and cell reach on the same data.",
		s.randomLikelihood())
	return s.sweepChart(quantity{
		file: "likelihood", title: "Log-likelihood", variants: s.byInterest(),
		panel: figure.Panel{Y: figure.Axis{Label: "Log-likelihood less its maximum"}},
		at: func(x float64, cell, v int) figure.Point {
			p := figure.Exact(x, s.summary.at("loglik", cell, v)-peaks[keys[cell]])
			p.Flagged = s.failed(cell, v) > 0
			return p
		},
		colours: func(c *figure.Colours, _ []figure.Panel) {
			c.Min = max(c.Min, deepest)
			c.Max = 0
			c.Digits = 2
		},
		lineNote: note, heatNote: sentences(note, fmt.Sprintf("The scale goes no lower than %d.", deepest)), peak: true,
	}, axes)
}

func (s *source) finalCharts(o *outcome) (charts []chart) {
	intervals := "Bars and bands are the filter’s " + s.level() + " intervals."
	for i, state := range o.finalStates {
		if sheet := o.finals[state]; s.grid.cells > 1 && sheet.has("final_mean") {
			charts = append(charts, s.sweepChart(quantity{
				file: fmt.Sprint("sweep-final-", i+1), title: "Last estimate of " + short(state),
				panel:    figure.Panel{Y: figure.Axis{Label: short(state) + " at the last step"}},
				variants: s.byInterest(),
				lineNote: intervals, heatNote: "The posterior mean; the states table has its interval.",
				at: func(x float64, cell, v int) figure.Point {
					final := func(column string) float64 { return sheet.at("final_"+column, cell, v) }
					point := estimateAt(x, final("mean"), final("lower"), final("upper"))
					point.Flagged = s.failed(cell, v) > 0
					return point
				},
			}, s.grid.axes()))
		}
	}
	if len(o.groups) < 2 {
		return charts
	}
	variants, note := s.pick(3)
	p := figure.Panel{
		Sideways: true,
		X:        figure.Axis{Label: "Group", Names: mapped(o.groups, short)},
		Y:        figure.Axis{Label: short(o.finalStates[0]) + " at the last step"},
	}
	for n, v := range variants {
		points := mapped(o.byGroup[v], func(p figure.Point) figure.Point {
			p.X += (float64(n) - float64(len(variants)-1)/2) * 0.28
			return p
		})
		series := figure.Series{Name: s.name(v), Kind: figure.Marks, Style: s.style(variants, v), Points: points}
		p.Series = append(p.Series, series)
	}
	caption := sentences("Bars are the filter’s "+s.level()+" intervals.",
		shownOf(len(o.groups), s.manifest.Data.Groups, "group"), s.scope(s.focus), note)
	f := onePanel(p, rowsHeight(len(o.groups)))
	return append(charts, chart{"groups", "Last estimate in each group", caption, f})
}
