package reduce

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

// A difference is a variant's score less the baseline's, over the replicates where both have one.
type difference struct {
	moments
	wins float64
	p    float64
}

// add takes one replicate, on which the baseline has some rmse.
func (d *difference) add(score, baseline float64, metric study.Metric, level, rmse float64) {
	change := score - baseline
	if math.Abs(change) <= metric.Rounding(min(math.Abs(score), math.Abs(baseline)), rmse) { // however steady
		change = 0
	} else if metric.Beats(score, baseline, level, rmse) {
		d.wins++
	}
	d.moments.add(change)
}

// A pairing holds one cell's comparisons, since Holm's adjustment needs them all.
type pairing struct {
	keys        [][]any
	differences [][]difference // by variant and metric
	quantiles   map[float64]float64
}

func (p *pairing) add(plan *study.Study, res *result) []difference {
	own := make([]difference, len(plan.Score.Metrics))
	p.keys = append(p.keys, res.keys)
	p.differences = append(p.differences, own)
	return own
}

func student(count float64) distuv.StudentsT { return distuv.StudentsT{Sigma: 1, Nu: count - 1} }

// halfWidth is that of a 95% interval, in standard errors.
func (p *pairing) halfWidth(count float64) float64 {
	if count < 2 {
		return math.NaN()
	}
	if p.quantiles == nil {
		p.quantiles = map[float64]float64{}
	}
	if p.quantiles[count] == 0 {
		p.quantiles[count] = student(count).Quantile(0.975)
	}
	return p.quantiles[count]
}

// adjust sets the two-sided p of a paired t-test for one metric, adjusted across the cell's variants
// by Holm (1979).
func (p *pairing) adjust(m int, metric study.Metric) {
	var tested []*difference
	for _, own := range p.differences {
		d := &own[m]
		mean, se := d.estimate()
		switch {
		case math.IsNaN(se):
			d.p = math.NaN()
			continue
		case mean == 0:
			d.p = 1
		case metric == study.Coverage && se <= metric.Rounding(mean, 0):
			d.p = math.Pow(2, 1-d.count) // counts can agree by luck, so this is the sign test
		case se == 0:
			d.p = 0
		default:
			d.p = 2 * student(d.count).Survival(math.Abs(mean/se))
		}
		tested = append(tested, d)
	}
	slices.SortStableFunc(tested, func(a, b *difference) int { return cmp.Compare(a.p, b.p) })
	floor := 0.0
	for i, d := range tested {
		floor = max(floor, min(1, d.p*float64(len(tested)-i)))
		d.p = floor
	}
}

func (p *pairing) write(b *table.Builder, plan *study.Study) {
	for m, metric := range plan.Score.Metrics {
		p.adjust(m, metric)
	}
	for v, own := range p.differences {
		for m, d := range own {
			if d.count == 0 {
				continue
			}
			mean, se := d.estimate()
			reach := se * p.halfWidth(d.count)
			b.Values(p.keys[v]...)
			b.Text(plan.Score.Metrics[m].String())
			b.Text(plan.Variants[plan.Score.Baseline].Name)
			b.Int(int(d.count))
			b.Float(mean, se, mean-reach, mean+reach, d.p, d.wins/d.count)
		}
	}
	p.keys, p.differences = p.keys[:0], p.differences[:0]
}
