package terminal

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

// A sweepTally counts over all cells how each variant did.
type sweepTally struct {
	order    []string
	variants map[string]*standing

	cell    int         // of the latest row, plus 1
	leaders []*standing // of that cell, equal within rounding
	leading float64     // their score
}

type standing struct {
	lowest, highest            float64
	leads, below, above, fails int
}

func (t *sweepTally) of(row table.Row) *standing {
	name := row.Text("variant")
	if t.variants == nil {
		t.variants = map[string]*standing{}
	}
	if t.variants[name] == nil {
		t.variants[name] = &standing{lowest: math.NaN(), highest: math.NaN()}
	}
	return t.variants[name]
}

// addScore takes a row of the summary, and reports whether it is the first of its cell.
func (t *sweepTally) addScore(row table.Row, metric study.Metric, level float64) (first bool) {
	s, value := t.of(row), row.Float(metric.String())
	first = row.Int("cell")+1 != t.cell
	if first {
		t.cell = row.Int("cell") + 1
		t.leaders = nil
	}
	if t.cell == 1 {
		t.order = append(t.order, row.Text("variant"))
	}
	s.fails += row.Int("failed")
	if value != value {
		return first
	}
	if s.lowest != s.lowest {
		s.lowest, s.highest = value, value
	}
	s.lowest, s.highest = min(s.lowest, value), max(s.highest, value)

	rmse := row.Float("rmse")
	if t.leaders == nil || metric.Beats(value, t.leading, level, rmse) {
		for _, overtaken := range t.leaders {
			overtaken.leads--
		}
		t.leaders, t.leading = nil, value
	}
	if !metric.Beats(t.leading, value, level, rmse) {
		t.leaders = append(t.leaders, s)
		s.leads++
	}
	return first
}

func (t *sweepTally) addPair(row table.Row) {
	if s := t.of(row); row.Float("p") < significance && row.Float("difference") < 0 {
		s.below++
	} else if row.Float("p") < significance {
		s.above++
	}
}

func (t *sweepTally) render(metric study.Metric, baseline string) string {
	g := grid{{"variant", "lowest " + metric.String(), "highest", "cells led", "really lower", "really higher",
		"failed"}}
	for _, name := range t.order[:min(len(t.order), mostListed)] {
		s := t.variants[name]
		cells := make([]string, len(g[0]))
		cells[0] = problem.Printable(name)
		cells[1], cells[2] = display.Number(s.lowest, 3), display.Number(s.highest, 3)
		if len(t.order) > 1 {
			cells[3] = display.Count(s.leads, "")
		}
		if baseline != "" && cells[0] != baseline {
			cells[4], cells[5] = display.Count(s.below, ""), display.Count(s.above, "")
		}
		if s.fails > 0 {
			cells[6] = display.Count(s.fails, "")
		}
		g = append(g, cells)
	}
	text, _ := g.render(firstIsText, display.Width)
	if len(t.order) > mostListed {
		text += fmt.Sprintf("and %s more\n", display.Count(len(t.order)-mostListed, ""))
	}
	if baseline != "" {
		text += "\n" + paragraph("Really lower and higher count the cells where %v differs from that of %s at p < %v, "+
			"after Holm's adjustment within the cell.", metric, baseline, significance)
	}
	return text
}
