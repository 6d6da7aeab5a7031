package report

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/table"
)

// truthTables score the filters against a truth that the data record, if they do.
func (s *source) truthTables(o *outcome) []listing {
	if !s.study.Data.HasTruth() {
		return nil
	}
	metrics := []string{"rmse", "bias", "coverage", "spread", "width", "crps", "nees"}
	labels := mapped(metrics, func(metric string) string { return metricLabels[metric] })
	note := "Coverage is of " + s.level() + " intervals."
	if s.manifest.Data.Groups > 1 {
		note += " Each is a mean over the groups that did not fail, ± one standard error."
	}
	pooled := s.summaryOf(labels, note, func(cell, v int) []string {
		return mapped(metrics, func(metric string) string { return s.estimate(metric, cell, v) })
	})
	pooled.Title = "Against the recorded truth"

	header := []string{"Group", "State", "Steps", "RMSE", "Bias", "Coverage"}
	byState := s.sampleTable("Each state against the truth", "", &o.scored, 2, header, func(row table.Row) []string {
		return []string{
			short(row.Text("group")), short(row.Text("state")), display.Count(row.Int("scored"), ""),
			display.Number(row.Float("rmse"), 4), display.Number(row.Float("bias"), 2),
			display.Number(row.Float("coverage"), 3),
		}
	})
	return []listing{pooled, byState}
}

func (s *source) truthFindings() (found []string) {
	variants, _ := s.pick(3)
	for _, v := range variants {
		if rmse := s.estimate("rmse", s.focus, v); rmse != "" {
			percent := display.Number(100*s.summary.at("coverage", s.focus, v), 3)
			found = append(found, fmt.Sprintf(
				"Against the recorded truth, %s has an RMSE of %s, and its %s intervals hold %s%% of the values.",
				s.withFailures(s.focus, v), rmse, s.level(), percent))
		}
	}
	return found
}

// addRingTruth gives a history the truth of its ring, if any is recorded.
func (m *measured) addRingTruth(size int) {
	f, truth := m.history, newRingHistory(m.history.profileStep, size)
	recorded := false
	for _, row := range m.ringRows {
		truth.add(row.step, row.i, row.truth, math.NaN(), math.NaN())
		recorded = recorded || !math.IsNaN(row.truth)
	}
	if recorded {
		f.truth, f.profileTruth = truth.mean, truth.profile
	}
}
