package reduce

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

func withSE(names ...string) (fields []table.Field) {
	for _, name := range names {
		fields = append(fields, table.Floats(name, name+"_se")...)
	}
	return fields
}

// fields are a table's columns after the keys. Each writer below fills them in this order.
func (r *reducer) fields(name string) []table.Field {
	var metrics []string
	for _, m := range r.study.Score.Metrics {
		metrics = append(metrics, m.String())
	}
	tallies, events := slices.Concat(table.Ints("replicates", "failed"), withSE(metrics...)), table.Ints("discarded_particles", "repairs", "off_grid_steps")
	switch name {
	case "summary":
		fields := slices.Concat(tallies, withSE("rmse_pooled"), table.Floats("rmse_median"),
			table.Fields(table.Float, "published_", r.study.PublishedMetrics()...), events, table.Texts("first_failure"))
		if r.study.Precision != nil {
			fields = append(fields, table.Field{Name: "precision_reached", Type: table.Bool})
		}
		return fields
	case "replicates":
		return slices.Concat(table.Ints("replicate"), table.Floats(metrics...), table.Texts("failure"), table.Ints("failure_step"), events)
	case "states":
		return slices.Concat(table.Texts("state"), withSE("rmse", "bias", "coverage", "spread", "final_mean", "final_sd"), table.Floats("rmse_pooled"))
	case "steps":
		return slices.Concat(table.Ints("step"), table.Floats("time"), withSE("rmse", "coverage"), table.Floats("spread", "ess"))
	case "calibration":
		return slices.Concat(table.Ints("bin"), table.Floats("lower", "upper"), table.Ints("count"), table.Floats("share"))
	case "pairs":
		return slices.Concat(table.Texts("metric", "baseline"), table.Ints("replicates"), table.Floats("difference", "se", "lower", "upper", "p", "wins"))
	case "best":
		return slices.Concat(table.Texts("metric"), table.Ints("candidates"), tallies)
	}
	return slices.Concat(table.Ints("replicates"), table.Floats("seconds"))
}

var writers = map[string]func(*table.Builder, *study.Study, *result){
	"summary": writeSummary, "states": writeStates, "steps": writeSteps, "calibration": writeCalibration,
	"timing": func(b *table.Builder, _ *study.Study, res *result) {
		b.Values(res.keys...)
		b.Values(res.all.replicates, res.sums[record.Seconds])
	},
}

func (t *tally) write(b *table.Builder, plan *study.Study) {
	b.Values(t.replicates, t.failed)
	for m := range plan.Score.Metrics {
		b.Float(t.scores[m].estimate())
	}
}

// root is the square root of a mean, with its standard error by the delta method.
func root(mean, se float64) (float64, float64) {
	if mean == 0 {
		return 0, se
	}
	return math.Sqrt(mean), se / (2 * math.Sqrt(mean))
}

func writeSummary(b *table.Builder, plan *study.Study, res *result) {
	b.Values(res.keys...)
	res.all.write(b, plan)
	b.Float(root(res.squaredRMSE.estimate()))
	b.Float(res.median)
	for _, metric := range plan.PublishedMetrics() {
		value, ok := res.variant.PublishedIn(metric, res.cell.Case)
		if !ok {
			value = math.NaN()
		}
		b.Float(value)
	}
	b.Values(res.events[0], res.events[1], res.events[2])
	if f := res.firstFailure; f != nil {
		b.Text(fmt.Sprintf("replicate %d, step %d: %s", f.Replicate, f.Step, f.Failure))
	} else {
		b.Values(nil)
	}
	if plan.Precision != nil && res.standing.Finished {
		b.Values(res.standing.Precise)
	} else if plan.Precision != nil {
		b.Values(nil)
	}
}

func meanAndSE(count, sum, squares float64) (mean, se float64) {
	mean, sd := record.MeanAndSD(count, sum, squares)
	return mean, sd / math.Sqrt(count)
}

func writeStates(b *table.Builder, _ *study.Study, res *result) {
	m := res.world.Model
	for row := range res.layout.States {
		if b.Values(res.keys...); row < m.Own {
			b.Text(m.StateName(row))
		} else {
			b.Text(res.variant.Estimates[row-m.Own].Name)
		}
		sums := res.layout.State(res.sums, row)
		for score := range record.StateScores {
			count := res.sums[record.Scored]
			if score >= record.StateFinalMean {
				count = res.sums[record.Succeeded]
			}
			b.Float(meanAndSE(count, sums[2*score], sums[2*score+1]))
		}
		b.Float(math.Sqrt(sums[2*record.StateRMSE+1] / res.sums[record.Scored]))
	}
}

func writeSteps(b *table.Builder, _ *study.Study, res *result) {
	count, m := res.sums[record.Succeeded], res.world.Model
	for k := 1; k <= res.layout.Steps; k++ {
		sums := res.layout.Step(res.sums, k)
		b.Values(res.keys...)
		b.Int(k)
		b.Float(m.T0 + float64(k)*m.Dt)
		b.Float(root(meanAndSE(count, sums[record.StepError], sums[record.StepErrorSquared])))
		b.Float(meanAndSE(count, sums[record.StepCoverage], sums[record.StepCoverageSquared]))
		b.Float(math.Sqrt(sums[record.StepVariance]/count), sums[record.StepESS]/sums[record.StepESSCount])
	}
}

func writeCalibration(b *table.Builder, _ *study.Study, res *result) {
	counts, total := res.layout.Calibration(res.sums), 0.0
	for _, count := range counts {
		total += count
	}
	for bin, count := range counts {
		b.Values(res.keys...)
		b.Int(bin)
		b.Float(float64(bin)/record.Bins, float64(bin+1)/record.Bins)
		b.Int(int(count))
		b.Float(count / total)
	}
}
