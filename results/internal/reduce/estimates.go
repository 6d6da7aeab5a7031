package reduce

import (
	"slices"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
)

// stepFields place a row of a table that has one for each step, and each state or observation.
func stepFields(component string, data *work.Data) []table.Field {
	fields := slices.Concat(table.Texts("group"), table.Ints("step"), table.Texts(component), table.Floats("time"))
	if data == nil || !data.Dates {
		return fields
	}
	timestamp := table.Field{Name: "timestamp", Type: table.LocalTime}
	if data.Zoned {
		timestamp.Type = table.Instant
	}
	return append(fields, table.Field{Name: "date", Type: table.Text}, timestamp)
}

// writeStep fills the keys and the stepFields of step k, and returns its row of the timeline.
func writeStep(b *table.Builder, keys []any, p *record.Pass, k int, component string) (timeline []float64) {
	timeline = p.Timeline[(k-1)*record.TimelineColumns:]
	b.Values(keys...)
	b.Text(p.Group)
	b.Int(k)
	b.Text(component)
	b.Float(timeline[record.TimelineTime])
	if len(p.Dates) > 0 {
		b.Text(p.Dates[k-1])
		b.Date(p.Dates[k-1])
	}
	return timeline
}

var estimateFields = table.Floats("mean", "var", "lower", "upper", "map", "ess", "loglik")

// writeEstimates ends each row with the truth, if the pass has one.
func writeEstimates(b *table.Builder, keys []any, p *record.Pass) {
	rest := p.Estimates
	for k := 1; len(rest) > 0; k++ {
		for row, name := range p.States {
			estimate := rest[:record.EstimateColumns]
			rest = rest[record.EstimateColumns:]

			timeline := writeStep(b, keys, p, k, name)
			b.Float(estimate...)
			b.Float(timeline[record.TimelineESS], timeline[record.TimelineLogLik])
			if len(p.Truth) > 0 {
				b.Float(p.Truth[(k-1)*len(p.States)+row])
			}
		}
	}
}

func writeForecasts(b *table.Builder, keys []any, p *record.Pass) {
	for f := range slices.Chunk(p.Forecasts, record.ForecastColumns) {
		writeStep(b, keys, p, int(f[record.ForecastStep]), p.Observations[int(f[record.ForecastObservation])])
		b.Float(f[record.ForecastValue], f[record.ForecastMean], f[record.ForecastVar])
	}
}

// Example sends every variant's estimates on a replicate to sink, and its failure, or nil, to tell.
func Example(example *record.Example, sink table.Sink, tell func(variant string, f *record.Failure)) error {
	cell := example.Cell
	keys := newKeyColumns(cell.Study)
	fields := slices.Concat(keys.fields, stepFields("state", nil), estimateFields, table.Floats("truth"))
	b := table.NewBuilder(fields, sink)
	for _, v := range cell.Study.Variants {
		trace := example.Trace(v, nil)
		tell(v.Name, trace.Failure)
		columns := record.TruthColumns(cell.Study, example.World, v)
		trace.AddTruth(example.World.Model, columns, func(k int) []float64 { return example.Truth.Row(k - 1) })

		pass := record.Pass{States: trace.States}
		pass.AddSteps(trace, func(k int) float64 { return example.Steps[k-1].T })
		writeEstimates(b, keys.of(cell, v), &pass)
	}
	return b.Close()
}
