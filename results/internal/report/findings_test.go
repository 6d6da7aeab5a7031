package report

import (
	"math"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/results/internal/folder"
)

// invented is a source whose tables a test fills in. Every variant has 1,000 replicates in every cell.
func invented(t *testing.T, filters string) *source {
	t.Helper()
	s := newSource(read(t, walk+filters), &folder.Manifest{})
	for cell := range s.grid.cells {
		for v := range s.study.Variants {
			s.summary.set("replicates", cell, v, 1000)
		}
	}
	return s
}

// fill sets a column, by cell and then variant.
func (t *sheet) fill(column string, values ...float64) {
	for i, value := range values {
		t.set(column, i/t.variants, i%t.variants, value)
	}
}

func said(findings []finding) (text string) {
	for _, f := range findings {
		text += f.Heading + "\n" + strings.Join(f.Sentences, "\n") + "\n"
	}
	return text
}

var nan = math.NaN()

const fourFilters = `
[[filter]]
method = "kf"
[[filter]]
method = "ekf"
[[filter]]
method = "ukf"
published.rmse = 4
[[filter]]
method = "cdkf"
published.rmse = 2.1
`

func TestDifferencesFollowTheAdjustedP(t *testing.T) {
	s := invented(t, fourFilters)
	s.summary.fill("rmse", 2, 1.5, 3, 2.1)
	s.summary.fill("rmse_se", 0.03, 0.03, 0.03, 0.03)
	s.summary.fill("published_rmse", nan, nan, 4, 2.1)
	s.pairs["rmse"].fill("difference", nan, -0.5, 1, 0.1)
	s.pairs["rmse"].fill("se", nan, 0.04, 0.04, 0.04)
	s.pairs["rmse"].fill("p", nan, 0.001, 0.049, 0.051) // the last is 2.5 standard errors, but adjusted away
	contains(t, said(s.findings()),
		"ekf has the lowest RMSE, 1.50 ± 0.03.",
		"lower than that of the baseline, kf, for ekf (-0.50 ± 0.04).",
		"higher than that of the baseline, kf, for ukf (+1.00 ± 0.04).",
		"cannot tell the RMSE of the baseline, kf, from that of cdkf (+0.10 ± 0.04).",
		"Of 2 values that can be set beside published ones, the furthest lies 25% off: "+
			"the RMSE of ukf is 3.00 ± 0.03 against 4.")
}

func TestTheLeaderDependsOnTheMetric(t *testing.T) {
	for metric, want := range map[string]string{
		"loglik": "cdkf has the highest log-likelihood, 3.",
		"bias":   "ukf has the bias nearest to 0, 0.5.",
		"spread": "kf and ekf share the lowest spread, -2.",
	} {
		s := invented(t, "[score]\nmetric = \""+metric+"\"\n"+fourFilters)
		s.summary.fill(metric, -2, -2, 0.5, 3)
		contains(t, said(s.findings()), want)
	}
}

func TestALeaderWithFailuresIsMarked(t *testing.T) {
	s := invented(t, fourFilters)
	s.summary.fill("rmse", nan, 1, 2, 2)
	s.summary.fill("failed", 1000, 990, 0, 0)
	contains(t, said(s.findings()), "kf failed in every replicate and ekf failed in 990 of 1,000 replicates.",
		"ekf (without its 990 failures) has the lowest RMSE", "The baseline, kf, has no RMSE")
}

func TestFewestParticles(t *testing.T) {
	for _, c := range []struct {
		coverage []float64 // of 400, 50, 200 and 100 particles
		se       float64
		want     string
	}{
		{[]float64{0.949, 0.90, 0.945, 0.93}, 0.0003, "is 200, with 0.9450 ± 0.0003.\n"},
		{[]float64{0.949, 0.90, 0.945, 0.94}, 0.0003,
			"is 100, with 0.9400 ± 0.0003. More replicates could change that.\n"},
		{[]float64{0.949, 0.90, 0.945, 0.9398}, 0.0003,
			"is 200, with 0.9450 ± 0.0003. More replicates could change that.\n"},
		{[]float64{0.97, 0.90, 0.93, 0.95}, 0.0003,
			"is 100, with 0.9500 ± 0.0003. With 200 and 400 it is outside again.\n"},
		{[]float64{0.93, 0.80, 0.92, 0.98}, 0.0003,
			"no number of particles tried brings coverage within a point of 95%: with 400 it is 0.9300 ± 0.0003.\n"},
		{[]float64{0.95, nan, nan, nan}, nan, "is 400, with 0.95. More replicates could change that.\n"},
	} {
		s := invented(t, "[[filter]]\nmethod = \"sir\"\nparticles = [400, 50, 200, 100]")
		s.summary.fill("coverage", c.coverage...)
		s.summary.fill("coverage_se", c.se, c.se, c.se, c.se)
		contains(t, said(s.findings()), c.want)
	}
}

func TestEachFamilyHasItsOwnFewest(t *testing.T) {
	s := invented(t, "[[filter]]\nmethod = \"enkf\"\ninflation = [1, 1.1]\nmembers = [10, 20]")
	s.summary.fill("coverage", 0.8, 0.95, 0.95, 0.95)
	contains(t, said(s.findings()), "For enkf(inflation=1), the fewest members tried whose coverage is within a "+
		"point of 95% is 20,",
		"For enkf(inflation=1.1), the fewest members tried whose coverage is within a point of 95% is 10,")
}

func TestCoverageIsJudgedByItsInterval(t *testing.T) {
	s := invented(t, "[score]\nlevel = 0.9\n"+fourFilters)
	s.summary.fill("coverage", 0.903, 0.85, 0.95, 0.85)
	s.summary.fill("coverage_se", 0.003, 0.003, 0.003, 0.03)
	contains(t, said(s.findings()), "within a point of the nominal 90% for kf (0.903 ± 0.003).",
		"too seldom, by more than a point, for ekf (0.850 ± 0.003).",
		"too often, by more than a point, for ukf (0.950 ± 0.003).", "too few replicates to say whether coverage is "+
			"within a point of 90% for cdkf (0.85 ± 0.03).")
}

func TestThePageSaysWhatIsScored(t *testing.T) {
	s := invented(t, "[score]\nstates = [\"x\"]\nat = \"observed\"\nburn_in = 5\n"+fourFilters)
	contains(t, s.scored(), "Scores pool only x, cover only the observed steps and leave out a burn-in of 5 steps.")
}

const sweptPair = "[sweep]\nq = [4, 1]\nr = [1, 2, 3]\n[[filter]]\nmethod = \"kf\"\n[[filter]]\nmethod = \"ekf\""

func TestASweepIsTallied(t *testing.T) {
	s := invented(t, sweptPair)
	s.summary.fill("rmse", 1, 5, 1, 9, 1, 5, 1, 0.5, 1, 5, 1, nan)
	s.pairs["rmse"].fill("difference", nan, 4, nan, 8, nan, 4, nan, -0.5, nan, 4, nan, nan)
	s.pairs["rmse"].fill("p", nan, 0, nan, 0, nan, 0.5, nan, 0, nan, 0, nan, nan)
	s.focus = s.chooseFocus()
	contains(t, said(s.findings()), "the RMSE of ekf runs from 0.5 (q = 1, r = 1) to 9 (q = 4, r = 2).",
		"Beside that of kf it is lower in 1 cell, not distinguishable in 1 cell and higher in 3 cells.", "Cell 3: "+
			"q = 1, r = 1\nekf has the lowest")
}
