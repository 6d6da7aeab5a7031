package reduce

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/table"
)

// A Timeline places the steps of one series.
type Timeline struct {
	Group string
	Time  func(k int) float64
	Date  func(k int) string // nil unless the data have dates
}

func timelineFields(dates bool, middle string) []table.Field {
	fields := slices.Concat(table.Texts("group"), table.Ints("step"), table.Texts(middle), table.Floats("time"))
	if dates {
		return append(fields, table.Texts("date")...)
	}
	return fields
}

func (t *Timeline) write(b *table.Builder, keys []any, k int, name string) {
	b.Values(keys...)
	b.Text(t.Group)
	b.Int(k)
	b.Text(name)
	if b.Float(t.Time(k)); t.Date != nil {
		b.Text(t.Date(k))
	}
}

var estimateFields = table.Floats("mean", "var", "lower", "upper", "map", "ess", "loglik")

// writeEstimates ends each row with the truth, unless that is nil.
func writeEstimates(b *table.Builder, keys []any, line *Timeline, trace *record.Trace, truth func(k, row int, mean float64) float64) {
	for k := 1; k <= trace.Steps; k++ {
		for row, e := range trace.Estimates(k) {
			line.write(b, keys, k, trace.States[row])
			if b.Float(e.Mean, e.Var, e.Lower, e.Upper, e.Mode, trace.ESS[k-1], trace.LogLik[k-1]); truth != nil {
				b.Float(truth(k, row, e.Mean))
			}
		}
	}
}

// Replay sends every variant's estimates on a replicate to sink, and its failure, or nil, to tell.
func Replay(t *record.Example, sink table.Sink, tell func(variant string, f *record.Failure)) error {
	cell, world := t.Cell, t.World
	study, keys := cell.Study, newKeyColumns(cell.Study)
	b := table.NewBuilder(slices.Concat(keys.fields, timelineFields(false, "state"), estimateFields, table.Floats("truth")), sink)
	line := &Timeline{Time: func(k int) float64 { return t.Steps[k-1].T }}
	for _, v := range study.Variants {
		trace := t.Trace(v, nil)
		tell(v.Name, trace.Failure)
		columns := record.TruthColumns(study, world, v)
		writeEstimates(b, keys.of(cell, v), line, trace, func(k, row int, mean float64) float64 {
			truth := t.Truth.At(k-1, columns[row])
			if row < world.Model.Own && world.Model.Process.Space.IsAngle(row) && !math.IsNaN(mean) {
				return mean + linalg.WrapAngle(truth-mean)
			}
			return truth
		})
	}
	return b.Close()
}
