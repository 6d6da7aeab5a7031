package reduce

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

// DataTables lists the tables of a run on data. The last two have a row for every step.
var DataTables = []string{"summary", "states", "observations", "best", "estimates", "forecasts"}

// EveryTable lists the tables of any kind of run.
var EveryTable = slices.Compact(slices.Sorted(slices.Values(slices.Concat(AllTables, DataTables))))

// A Pass is one variant's trace of one group, in one cell.
type Pass struct {
	Cell         *study.Cell
	Variant      *study.Variant
	Timeline     Timeline
	Steps        int    // of data; the rest are forecasts
	Observed     int    // values
	BurnIn       int    // steps whose forecasts are not scored
	Comparable   string // the same for passes on the same data
	LastOfItsRow bool   // no further group follows for this cell and variant
	*record.Trace
}

// fitted reports whether the filter came through the data, whatever became of its forecasts.
func (p *Pass) fitted() bool { return p.Failure == nil || p.Failure.Step > p.Steps }

// A DataReducer turns passes, in the order of cell, variant and group, into tables.
type DataReducer struct {
	keys     keyColumns
	builders map[string]*table.Builder
	row      dataRow
	leaders  map[[2]string]*dataRow
	order    [][2]string
}

// A dataRow adds up the groups of a cell and variant.
type dataRow struct {
	keys                                        []any
	groups, failed, steps, observed, candidates int
	logLik                                      float64
	events                                      [3]int
	firstFailure                                string
	forecasts                                   []forecastTally
}

type forecastTally struct {
	observed                          int
	scored, misses, squares, coverage float64
}

// dataFields are a table's columns after the keys.
func dataFields(name string, dates bool) []table.Field {
	return map[string][]table.Field{
		"summary": slices.Concat(table.Floats("loglik"), table.Ints("observed", "steps", "groups", "failed", "discarded_particles", "repairs", "off_grid_steps"),
			table.Texts("first_failure")),
		"states":       slices.Concat(table.Texts("group", "state"), table.Floats("final_mean", "final_sd", "final_lower", "final_upper", "loglik"), table.Texts("failure"), table.Ints("failure_step")),
		"observations": slices.Concat(table.Texts("observation"), table.Ints("observed"), table.Floats("forecast_rmse", "forecast_bias", "forecast_coverage")),
		"best":         slices.Concat(table.Texts("metric"), table.Ints("candidates"), table.Floats("loglik"), table.Ints("observed")),
		"estimates":    slices.Concat(timelineFields(dates, "state"), estimateFields),
		"forecasts":    slices.Concat(timelineFields(dates, "observation"), table.Floats("value", "mean", "var")),
	}[name]
}

// NewDataReducer sends each table that has a sink to it.
func NewDataReducer(plan *study.Study, dates bool, sinks map[string]table.Sink) *DataReducer {
	r := &DataReducer{keys: newKeyColumns(plan), builders: map[string]*table.Builder{}, leaders: map[[2]string]*dataRow{}}
	for name, sink := range sinks {
		r.builders[name] = table.NewBuilder(slices.Concat(r.keys.fields, dataFields(name, dates)), sink)
	}
	return r
}

// Add takes the next pass.
func (r *DataReducer) Add(p *Pass) (err error) {
	row := &r.row
	if row.keys == nil {
		row.keys, row.forecasts = r.keys.of(p.Cell, p.Variant), make([]forecastTally, len(p.Observations))
	}
	row.add(p)
	r.writeStates(p)
	if b := r.builders["estimates"]; b != nil {
		writeEstimates(b, row.keys, &p.Timeline, p.Trace, nil)
	}
	for i, b := 0, r.builders["forecasts"]; b != nil && i < len(p.Forecasts); i++ {
		f := &p.Forecasts[i]
		p.Timeline.write(b, row.keys, int(f.Step), p.Observations[f.Row])
		b.Float(f.Value, f.Mean, f.Var)
	}
	if p.LastOfItsRow {
		r.writeRow(p)
	}
	for _, b := range r.builders {
		err = errors.Join(err, b.Err())
	}
	return err
}

func (row *dataRow) add(p *Pass) {
	row.groups, row.steps, row.observed = row.groups+1, row.steps+p.Steps, row.observed+p.Observed
	for i, count := range [...]int{p.Events.Discarded, p.Events.Repairs, p.Events.OffGrid} {
		row.events[i] += count
	}
	if p.Failure != nil {
		if row.failed++; row.failed == 1 {
			row.firstFailure = fmt.Sprintf("step %d: %v", p.Failure.Step, p.Failure.Cause)
			if p.Timeline.Group != "" {
				row.firstFailure = fmt.Sprintf("group %s, %s", p.Timeline.Group, row.firstFailure)
			}
		}
	}
	if !p.fitted() { // a sum that leaves a group out could not be compared with any other
		row.logLik = math.NaN()
		return
	}
	row.logLik += p.LogLik[p.Steps-1]
	for _, f := range p.Forecasts {
		tally, miss := &row.forecasts[f.Row], f.Mean-f.Value
		if tally.observed++; int(f.Step) <= p.BurnIn {
			continue
		}
		if tally.scored, tally.misses, tally.squares = tally.scored+1, tally.misses+miss, tally.squares+miss*miss; f.Covered {
			tally.coverage++
		}
	}
}

func (r *DataReducer) writeStates(p *Pass) {
	b := r.builders["states"]
	for i, name := range p.States {
		b.Values(r.row.keys...)
		if b.Values(p.Timeline.Group, name); p.fitted() {
			e := p.Estimates(p.Steps)[i]
			b.Float(e.Mean, math.Sqrt(e.Var), e.Lower, e.Upper, p.LogLik[p.Steps-1])
		} else {
			b.Values(nil, nil, nil, nil, nil)
		}
		if p.Failure != nil {
			b.Values(p.Failure.Cause.Error(), p.Failure.Step)
		} else {
			b.Values(nil, nil)
		}
	}
}

func (r *DataReducer) writeRow(p *Pass) {
	row, b := r.row, r.builders["summary"]
	r.row = dataRow{}
	b.Values(row.keys...)
	b.Values(row.logLik, row.observed, row.steps, row.groups, row.failed, row.events[0], row.events[1], row.events[2], row.firstFailure)
	b = r.builders["observations"]
	for i, t := range row.forecasts {
		b.Values(row.keys...)
		b.Values(p.Observations[i], t.observed, math.Sqrt(t.squares/t.scored), t.misses/t.scored, t.coverage/t.scored)
	}
	key := [2]string{p.Comparable, p.Variant.Label}
	leader := r.leaders[key]
	if leader == nil {
		leader = &dataRow{logLik: math.Inf(-1)}
		r.leaders[key], r.order = leader, append(r.order, key)
	}
	if leader.candidates++; row.logLik > leader.logLik {
		leader.keys, leader.logLik, leader.observed = row.keys, row.logLik, row.observed
	}
}

// Close writes each label's most likely setting among those on the same data, and ends the tables.
func (r *DataReducer) Close() (err error) {
	for _, key := range r.order {
		if l := r.leaders[key]; l.keys != nil {
			r.builders["best"].Values(l.keys...)
			r.builders["best"].Values("loglik", l.candidates, l.logLik, l.observed)
		}
	}
	for _, b := range r.builders {
		err = errors.Join(err, b.Close())
	}
	return err
}
