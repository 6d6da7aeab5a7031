package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/digest"
	"github.com/filterbench/filterbench/internal/report/figure"
	"github.com/filterbench/filterbench/internal/table"
)

// An outcome is what the small tables of a run on data hold.
type outcome struct {
	cast         *cast
	groups       []string
	finalStates  []string          // those that figures show: the scored ones, or else the first
	finals       map[string]*sheet // by state; only if there is one group
	byGroup      map[int][]figure.Point
	failed       map[pass]int // the step, in the focus cell
	states       sample
	observations sample
}

// A pass is one variant on one group.
type pass struct {
	variant int
	group   string
}

const mostGroups = 40

func (s *source) readOutcome() (*outcome, error) {
	c := newCast(s.study.Cell(s.focus).View(s.study.Variants[0]).Model(), s.study)
	o := &outcome{cast: c, finals: map[string]*sheet{}, byGroup: map[int][]figure.Point{}, failed: map[pass]int{}}
	for _, state := range c.states {
		if ring, _, _ := strings.Cut(state, "["); slices.Contains(s.study.Score.States, ring) || slices.Contains(s.study.Score.States, state) {
			o.finalStates = append(o.finalStates, state)
		}
	}
	if o.finalStates = firstFew(o.finalStates, 2); o.finalStates == nil {
		o.finalStates = c.states[:1]
	}
	for _, state := range o.finalStates {
		o.finals[state] = newSheet(s.study)
	}
	return o, s.run.Read(map[string]table.Sink{
		"observations": s.rows(func(r record) {
			if r.cell == s.focus {
				o.observations.add(r)
			}
		}),
		"states": s.rows(func(r record) {
			state, group := r.text("state"), r.text("group")
			if sheet := o.finals[state]; sheet != nil && s.manifest.Data.Groups == 1 {
				sheet.add(r)
			}
			if r.cell != s.focus {
				return
			} else if !strings.HasSuffix(state, "]") || slices.Contains(c.states, state) {
				o.states.add(r)
			}
			if place := len(o.byGroup[r.variant]); state == o.finalStates[0] && place < mostGroups {
				if r.variant == 0 {
					o.groups = append(o.groups, group)
				}
				o.byGroup[r.variant] = append(o.byGroup[r.variant], figure.Point{X: float64(place), Y: r.float("final_mean"), Low: r.float("final_lower"), High: r.float("final_upper")})
				if r.text("failure") != "" {
					o.failed[pass{r.variant, group}] = int(r.float("failure_step"))
				}
			}
		}),
	})
}

func logLikelihood(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return fmt.Sprintf("%.3f", value)
}

func (s *source) dataFindings(o *outcome) []finding {
	general := slices.Concat([]string{s.dataFailureFinding()}, s.likeliestFindings(), s.finalFindings(o))
	own := []string{s.fitFinding()}
	for _, row := range firstFew(o.observations.rows, 4) {
		if rmse := row.Float("forecast_rmse"); !math.IsNaN(rmse) && o.observations.count <= 4 {
			own = append(own, fmt.Sprintf("One step ahead, %s forecasts %s with an RMSE of %s, and its %s intervals hold %s%% of the values.", short(row.Text("variant")),
				short(row.Text("observation")), digest.Number(rmse, 4), s.level(), digest.Number(100*row.Float("forecast_coverage"), 3)))
		}
	}
	variants, _ := s.pick(3)
	for _, state := range o.finalStates {
		for _, v := range variants {
			if final := o.final(state, s.focus, v); final != "" {
				own = append(own, fmt.Sprintf("At the data’s last step, %s puts %s at %s (mean ± sd).", s.name(v), short(state), final))
			}
		}
	}
	all := []finding{{Sentences: nonEmpty(slices.Concat(general, own))}}
	if s.grid.cells > 1 {
		all = []finding{{Sentences: nonEmpty(general)}, {s.cellHeading(s.focus), nonEmpty(own)}}
	}
	return slices.DeleteFunc(all, func(f finding) bool { return len(f.Sentences) == 0 })
}

func (o *outcome) final(state string, cell, v int) string {
	return digest.Estimate(o.finals[state].at("final_mean", cell, v), o.finals[state].at("final_sd", cell, v))
}

func (s *source) dataFailureFinding() string {
	var parts []string
	for v := range s.study.Variants {
		failed, all := 0, 0
		for cell := range s.grid.cells {
			failed, all = failed+s.failed(cell, v), all+s.summary.count("groups", cell, v)
		}
		if failed > 0 {
			parts = append(parts, fmt.Sprintf("%s failed on %s of %s series", s.name(v), digest.Count(failed, ""), digest.Count(all, "")))
		}
	}
	if parts == nil {
		return ""
	}
	return list(parts) + ". Estimates stop at a failure, and there is then no log-likelihood."
}

// fitFinding compares the variants within one cell, where they have the same data.
func (s *source) fitFinding() string {
	leaders := s.leaders(s.focus)
	if len(leaders) == 0 {
		return ""
	}
	names, value := list(mapped(leaders, s.name)), s.summary.at("loglik", s.focus, leaders[0])
	others := slices.DeleteFunc(s.variants(), func(v int) bool { return slices.Contains(leaders, v) })
	next := least(others, func(v int) float64 { return s.loss(s.focus, v) }, -1)
	if next < 0 {
		return fmt.Sprintf("The log-likelihood of %s is %s.", names, logLikelihood(value))
	}
	text := fmt.Sprintf("The highest log-likelihood, %s, is that of %s; %s comes next, %s below.", logLikelihood(value), names, s.name(next),
		digest.Number(value-s.summary.at("loglik", s.focus, next), 3))
	return sentences(text, s.randomLikelihood())
}

func (s *source) randomLikelihood() string {
	cell := s.study.Cell(s.focus)
	for _, v := range s.study.Variants {
		if options := cell.View(v).Options; options["particles"] != nil || options["members"] != nil {
			return "A particle or ensemble filter’s log-likelihood is random, and one pass gives it no standard error; try another --seed."
		}
	}
	return ""
}

// likeliestFindings read the best table, which never ranks cells that hold different data.
func (s *source) likeliestFindings() (found []string) {
	if keys := s.dataKeys(); slices.ContainsFunc(keys, func(key string) bool { return key != keys[0] }) {
		found = append(found, fmt.Sprintf("Cells that differ in %s hold different data, so their log-likelihoods are not compared.",
			strings.Join(mapped(s.manifest.Data.Params, short), " or ")))
	}
	free := s.sameDataAxes()
	for _, row := range firstFew(s.best, 4) {
		cell := row.Int("cell")
		text := fmt.Sprintf("Of %s on the same data, the most likely is %s, with a log-likelihood of %s.", digest.Count(row.Int("candidates"), short(row.Text("filter"))+" setting"),
			joined(" at ", short(row.Text("variant")), s.setting(cell)), logLikelihood(row.Float("loglik")))
		var edges []string
		for _, d := range free {
			if low, high := span(d.axis.Values); d.axis.Values[d.index(cell)] == low || d.axis.Values[d.index(cell)] == high {
				edges = append(edges, short(d.name))
			}
		}
		if edges != nil {
			text += fmt.Sprintf(" That is at an end of the range of %s, so the maximum may lie beyond it.", list(edges))
		}
		found = append(found, text)
	}
	return found
}

func (s *source) finalFindings(o *outcome) (found []string) {
	cells, v := upTo(s.grid.cells), s.byInterest()[0]
	for _, state := range o.finalStates {
		lowest := least(cells, func(cell int) float64 { return o.finals[state].at("final_mean", cell, v) }, -1)
		highest := least(cells, func(cell int) float64 { return -o.finals[state].at("final_mean", cell, v) }, -1)
		if lowest != highest && min(lowest, highest) >= 0 {
			found = append(found, fmt.Sprintf("Over the %s, the last estimate of %s by %s runs from %s (%s) to %s (%s).", digest.Count(len(cells), "cell"), short(state), s.name(v),
				o.final(state, lowest, v), s.setting(lowest), o.final(state, highest, v), s.setting(highest)))
		}
	}
	return found
}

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
	if len(axes) == 0 && (s.grid.cells == 1 || slices.ContainsFunc(keys, func(key string) bool { return key != keys[0] })) {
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
	note := sentences("Each value is less the highest that any variant and cell reach on the same data.", s.randomLikelihood())
	return s.sweepChart(quantity{
		file: "likelihood", title: "Log-likelihood", panel: figure.Panel{Y: figure.Axis{Label: "Log-likelihood less its maximum"}}, variants: s.byInterest(),
		at: func(x float64, cell, v int) figure.Point {
			p := figure.Exact(x, s.summary.at("loglik", cell, v)-peaks[keys[cell]])
			p.Flagged = s.failed(cell, v) > 0
			return p
		},
		colours:  func(c *figure.Colours, _ []figure.Panel) { c.Min, c.Max, c.Digits = max(c.Min, deepest), 0, 2 },
		lineNote: note, heatNote: sentences(note, fmt.Sprintf("The scale goes no lower than %d.", deepest)), peak: true,
	}, axes)
}

func (s *source) finalCharts(o *outcome) (charts []chart) {
	intervals := "Bars and bands are the filter’s " + s.level() + " intervals."
	for i, state := range o.finalStates {
		if sheet := o.finals[state]; s.grid.cells > 1 && sheet.has("final_mean") {
			charts = append(charts, s.sweepChart(quantity{
				file: fmt.Sprint("sweep-final-", i+1), title: "Last estimate of " + short(state), panel: figure.Panel{Y: figure.Axis{Label: short(state) + " at the last step"}},
				variants: s.byInterest(), lineNote: intervals, heatNote: "The posterior mean; the states table has its interval.",
				at: func(x float64, cell, v int) figure.Point {
					return figure.Point{X: x, Y: sheet.at("final_mean", cell, v), Low: sheet.at("final_lower", cell, v), High: sheet.at("final_upper", cell, v), Flagged: s.failed(cell, v) > 0}
				},
			}, s.grid.axes()))
		}
	}
	if len(o.groups) < 2 {
		return charts
	}
	variants, note := s.pick(3)
	p := figure.Panel{Sideways: true, X: figure.Axis{Names: mapped(o.groups, short)}, Y: figure.Axis{Label: short(o.finalStates[0]) + " at the last step"}}
	for n, v := range variants {
		p.Series = append(p.Series, figure.Series{Name: s.name(v), Kind: figure.Marks, Style: s.style(variants, v), Points: mapped(o.byGroup[v], func(p figure.Point) figure.Point {
			p.X += (float64(n) - float64(len(variants)-1)/2) * 0.28
			return p
		})})
	}
	return append(charts, chart{"groups", "Last estimate in each group", sentences("Bars are the filter’s "+s.level()+" intervals.",
		shownOf(len(o.groups), s.manifest.Data.Groups, "group"), s.scope(s.focus), note), &figure.Figure{Panels: []figure.Panel{p}, Height: rowsHeight(len(o.groups))}})
}

func (s *source) dataTables(o *outcome) []listing {
	summary := s.summaryOf([]string{"Failed", "Values observed", "Log-likelihood"}, "", func(cell, v int) []string {
		return []string{digest.Count(s.failed(cell, v), "") + " of " + digest.Count(s.summary.count("groups", cell, v), ""),
			digest.Count(s.summary.count("observed", cell, v), ""), logLikelihood(s.summary.at("loglik", cell, v))}
	})
	forecasts := s.sampleTable("One step ahead", "Coverage is of "+s.level()+" intervals.", &o.observations, 1, []string{"Observation", "RMSE", "Bias", "Coverage"},
		func(row table.Row) []string {
			return []string{short(row.Text("observation")), digest.Number(row.Float("forecast_rmse"), 4), digest.Number(row.Float("forecast_bias"), 2),
				digest.Number(row.Float("forecast_coverage"), 3)}
		})
	states := s.sampleTable("At the last step", "", &o.states, 2, []string{"Group", "State", "Mean ± sd", "Failed at step"}, func(row table.Row) []string {
		return []string{short(row.Text("group")), short(row.Text("state")), digest.Estimate(row.Float("final_mean"), row.Float("final_sd")), digest.Number(row.Float("failure_step"), 15)}
	})
	return []listing{summary, s.failureTable(), s.bestTable(), forecasts, states}
}
