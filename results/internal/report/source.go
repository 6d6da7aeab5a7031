package report

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/results/internal/folder"
	"github.com/filterbench/filterbench/results/internal/terminal"
)

// A source is a run, with the tables that have a row for each cell and variant.
type source struct {
	run      *folder.Run
	replayer record.Replayer
	manifest *folder.Manifest
	study    *study.Study
	grid     grid
	numbers  map[string]int // of the variants, by name

	summary, timing *sheet
	pairs           map[string]*sheet // by metric
	firstFailures   map[int]string    // by place in a sheet
	best            []table.Row       // the first few that had a choice
	bestCount       int
	alerts          terminal.Alerts

	focus     int // the cell that figures of a single cell show
	quantiles map[float64]float64
}

const mostBest = 12

func open(dir string, replayer record.Replayer, warn func(string)) (*source, error) {
	run, err := folder.Open(dir, warn)
	if err != nil {
		return nil, err
	}
	if m := run.Manifest; m.Data != nil && !m.Complete {
		return nil, problem.At(problem.Place{File: dir},
			"%s; a report needs the tables, so wait for filterbench filter, "+
				"or run it again without --shard", cmp.Or(run.Shortfall(), "the run is unfinished"))
	}
	plan, err := run.Study()
	if err != nil {
		return nil, err
	}

	s := newSource(plan, run.Manifest)
	s.run = run
	s.replayer = replayer
	if err := run.Read(s.sinks()); err != nil {
		return nil, err
	}
	s.focus = s.chooseFocus()
	return s, nil
}

func newSource(plan *study.Study, manifest *folder.Manifest) *source {
	s := &source{study: plan, manifest: manifest, grid: newGrid(plan), numbers: map[string]int{},
		firstFailures: map[int]string{}, quantiles: map[float64]float64{}}
	for v, variant := range plan.Variants {
		s.numbers[variant.Name] = v
	}
	s.summary, s.timing = newSheet(plan), newSheet(plan)
	s.pairs = map[string]*sheet{s.metric(): newSheet(plan), "coverage": newSheet(plan)}
	return s
}

func (s *source) onData() bool { return s.manifest.Data != nil }

// leading is the score that the report leads with.
func (s *source) leading() study.Metric {
	if s.onData() {
		return study.LogLik
	}
	return s.study.Score.Metric
}

// metric is its name.
func (s *source) metric() string { return s.leading().String() }

func (s *source) sinks() map[string]table.Sink {
	summary := s.rows(func(r tableRow) {
		s.summary.add(r)
		if r.float("failed") > 0 {
			s.firstFailures[s.summary.place(r.cell, r.variant)] = r.text("first_failure")
		}
	})
	sinks := map[string]table.Sink{
		"summary": func(batch *table.Table) error { return errors.Join(summary(batch), s.alerts.Add(batch)) },
		"best": s.rows(func(r tableRow) {
			if r.float("candidates") < 2 {
				return
			}
			s.bestCount++
			if s.bestCount <= mostBest {
				s.best = append(s.best, r.whole())
			}
		}),
	}
	if !s.onData() {
		sinks["timing"] = s.rows(s.timing.add)
		sinks["pairs"] = s.rows(func(r tableRow) {
			if sheet := s.pairs[r.text("metric")]; sheet != nil {
				sheet.add(r)
			}
		})
	}
	return sinks
}

// A tableRow is valid only while its batch is.
type tableRow struct {
	cell, variant int
	batch         *table.Table
	columns       map[string]*table.Column
	row           int
}

func number(c *table.Column, row int) float64 {
	switch {
	case c == nil || !c.Present[row] || c.Type == table.Text:
		return math.NaN()
	case c.Type == table.Float:
		return c.Floats[row]
	}
	return float64(c.Ints[row])
}

func (r tableRow) float(name string) float64 { return number(r.columns[name], r.row) }

func (r tableRow) text(name string) string {
	if c := r.columns[name]; c != nil && c.Type == table.Text {
		return c.Texts[r.row]
	}
	return ""
}

func (r tableRow) whole() table.Row { return r.batch.Row(r.row) }

// rows is a sink that visits every row.
func (s *source) rows(visit func(tableRow)) table.Sink {
	return func(batch *table.Table) error {
		r := tableRow{batch: batch, columns: map[string]*table.Column{}}
		for _, c := range batch.Columns {
			r.columns[c.Name] = c
		}
		cells, variants := r.columns["cell"], r.columns["variant"]
		for r.row = range batch.Len() {
			name, _ := variants.Value(r.row).(string)
			cell := number(cells, r.row)
			variant, known := s.numbers[name]
			if !known || !(cell >= 0 && cell < float64(s.grid.cells)) {
				return problem.At(problem.Place{File: s.run.Dir},
					"a table does not fit scenario.toml; run the study again to rewrite its tables")
			}
			r.cell, r.variant = int(cell), variant
			visit(r)
		}
		return nil
	}
}

// readFocus visits the focus cell's rows of those tables that the run has.
func (s *source) readFocus(visitors map[string]func(tableRow)) error {
	sinks := map[string]table.Sink{}
	for name, visit := range visitors {
		if slices.Contains(s.run.Tables(), name) {
			sinks[name] = s.rows(func(r tableRow) {
				if r.cell == s.focus {
					visit(r)
				}
			})
		}
	}
	return s.run.ReadCells(s.focus, s.focus, sinks)
}

// A sheet holds a table's numbers by column, cell and variant. What is absent is NaN.
type sheet struct {
	cells, variants int
	columns         map[string][]float64
}

func newSheet(plan *study.Study) *sheet {
	return &sheet{plan.Cells(), len(plan.Variants), map[string][]float64{}}
}

func (t *sheet) place(cell, variant int) int { return cell*t.variants + variant }

func (t *sheet) set(column string, cell, variant int, value float64) {
	if t.columns[column] == nil {
		t.columns[column] = slices.Repeat([]float64{math.NaN()}, t.cells*t.variants)
	}
	t.columns[column][t.place(cell, variant)] = value
}

func (t *sheet) add(r tableRow) {
	for _, c := range r.batch.Columns {
		if value := number(c, r.row); !math.IsNaN(value) {
			t.set(c.Name, r.cell, r.variant, value)
		}
	}
}

// has reports whether any row has a value in a column.
func (t *sheet) has(column string) bool { return t.columns[column] != nil }

func (t *sheet) at(column string, cell, variant int) float64 {
	if values := t.columns[column]; values != nil {
		return values[t.place(cell, variant)]
	}
	return math.NaN()
}

// count is a whole number, or 0.
func (t *sheet) count(column string, cell, variant int) int {
	if value := t.at(column, cell, variant); value > 0 {
		return int(value)
	}
	return 0
}
