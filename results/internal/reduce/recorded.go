package reduce

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/table"
)

// recordedFields are the columns that a table of a run on data gains from a recorded truth.
func recordedFields(s *study.Study, name string) []table.Field {
	switch name {
	case "summary":
		var metrics []string
		for _, m := range againstTruth(&s.Score) {
			metrics = append(metrics, m.String())
		}
		return slices.Concat(withSE(metrics...), withSE("rmse_pooled"), table.Floats("rmse_median"))
	case "states":
		return slices.Concat(table.Floats("rmse", "bias", "coverage", "spread", "rmse_pooled"), table.Ints("scored"))
	case "estimates":
		return table.Floats("truth")
	}
	return nil
}

// againstTruth leaves out the log-likelihood, which on data is a total over the groups.
func againstTruth(score *study.Score) []study.Metric {
	return slices.DeleteFunc(slices.Clone(score.Metrics), func(m study.Metric) bool { return m == study.LogLik })
}

// groupScores reduce the scores of groups as those of replicates.
type groupScores struct {
	scores      [study.MetricCount]moments // by metric
	squaredRMSE moments
	rmses       []float64
}

// add passes over a group that has no scores, having failed.
func (g *groupScores) add(p *record.Pass) {
	for m, score := range p.Scores {
		g.scores[m].add(score)
		if study.Metric(m) == study.RMSE && !math.IsNaN(score) {
			g.squaredRMSE.add(score * score)
			g.rmses = append(g.rmses, score)
		}
	}
}

func (g *groupScores) write(b *table.Builder, score *study.Score) {
	for _, m := range againstTruth(score) {
		b.Float(g.scores[m].estimate())
	}
	b.Float(root(g.squaredRMSE.estimate()))
	b.Float(medianOf(g.rmses))
}

func writeStateScores(b *table.Builder, p *record.Pass, row int) {
	if len(p.StateScores) == 0 {
		b.Values(nil, nil, nil, nil, nil, nil)
		return
	}
	scores := p.StateScores[row*record.StateScoreColumns:]
	b.Float(scores[:record.StateScoredSteps]...)
	b.Float(scores[record.StateRMSE]) // pooled over one group
	b.Int(int(scores[record.StateScoredSteps]))
}
