package replicate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/marginal"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A scorer compares one variant's posteriors with the truth.
type scorer struct {
	score      *study.Score
	world      *study.World
	model      *model.Evaluator
	trajectory *Trajectory
	layout     record.Layout
	tail, z    float64 // the probability beyond each end of an interval, and its normal quantile
	share      float64 // of each pooled state
	states     []stateScore
	extras     *extras // nil if none are asked for
	scratch    []float64

	sums                  []float64
	steps, rootErrors     float64
	ess, essMin, essCount float64
	logLik                float64
	events                filter.Events
	broken                bool
}

type stateScore struct {
	truthColumn           int
	pooled, angle, logged bool
	stateTotals
}

// stateTotals are sums over the scored steps, and the moments at the last step.
type stateTotals struct{ squares, errors, covered, variances, finalMean, finalVar float64 }

func newScorer(plan *study.Study, w *study.World, v *study.Variant, m *model.Evaluator, t *Trajectory) scorer {
	s := scorer{score: &plan.Score, world: w, model: m, trajectory: t, layout: record.NewLayout(plan, w, v), tail: (1 - plan.Score.Level) / 2, states: make([]stateScore, m.Size)}
	s.share = 1 / float64(len(w.Scored))
	s.z = -distuv.UnitNormal.Quantile(s.tail)
	for row, column := range record.TruthColumns(plan, w, v) {
		state := &s.states[row]
		state.truthColumn, state.angle, state.logged = column, m.Process.Space.IsAngle(row), row >= m.Own && m.Learned[row-m.Own].Positive
	}
	for _, row := range w.Scored {
		s.states[row].pooled = true
	}
	if len(plan.Score.Metrics) > int(study.Width) {
		s.extras = newExtras(&plan.Score)
	}
	return s
}

// on is a scorer like s for another trajectory.
func (s scorer) on(t *Trajectory) scorer {
	if s.trajectory, s.states, s.scratch = t, slices.Clone(s.states), nil; s.extras != nil {
		s.extras = newExtras(s.score)
	}
	return s
}

func (s *scorer) start(sums []float64) {
	s.sums, s.steps, s.rootErrors, s.ess, s.essMin, s.essCount, s.broken = sums, 0, 0, 0, math.Inf(1), 0, false
	s.events = filter.Events{}
	for i := range s.states {
		s.states[i].stateTotals = stateTotals{}
	}
	if s.extras != nil {
		s.extras.totals = [study.MetricCount]float64{}
	}
}

func (s *scorer) overflowed() bool { return s.broken }

func (s *scorer) note(step *filter.Step, p *filter.Posterior) {
	if s.logLik, s.events = p.LogLik, p.Events; len(step.Observed) == 0 || p.ESS != p.ESS {
		return
	}
	if step.K > s.world.BurnIn {
		s.ess, s.essMin, s.essCount = s.ess+p.ESS, min(s.essMin, p.ESS), s.essCount+1
	}
	if s.layout.Steps > 0 {
		sums := s.layout.Step(s.sums, step.K)
		sums[record.StepESS], sums[record.StepESSCount] = p.ESS, 1
	}
}

func (s *scorer) add(k int, p *filter.Posterior) {
	counts := k > s.world.BurnIn && (!s.score.ObservedOnly || len(s.trajectory.Steps[k-1].Observed) > 0)
	last := k == s.world.Steps
	if !counts && !last && s.layout.Steps == 0 {
		return
	}
	truths, histogram := s.trajectory.Truth.Row(k-1), s.layout.Calibration(s.sums)
	var squares, covered, variances float64
	for row := range s.states {
		state := &s.states[row]
		truth, mean, variance := truths[state.truthColumn], p.Mean[row], p.Var[row]
		if state.angle {
			truth = mean + linalg.WrapAngle(truth-mean)
		}
		position := truth
		if state.logged {
			position = math.Log(max(truth, 0))
			s.scratch = linalg.Sized(s.scratch, len(p.Weights))
			mean, variance = marginal.ExpMoments(p, row, s.scratch)
		}
		inside, bin := s.locate(p, row, position)
		miss := mean - truth
		if state.pooled {
			squares, covered, variances = squares+miss*miss, covered+inside, variances+variance
		}
		if counts {
			state.squares, state.errors = state.squares+miss*miss, state.errors+miss
			state.covered, state.variances = state.covered+inside, state.variances+variance
			if state.pooled {
				histogram[bin]++
				if s.extras != nil {
					s.extras.addState(p, row, truth, s.tail, s.z)
				}
			}
		}
		if last {
			if state.finalMean, state.finalVar = mean, variance; state.angle {
				state.finalMean = linalg.WrapAngle(mean)
			}
		}
	}
	squares, covered, variances = squares*s.share, covered*s.share, variances*s.share
	s.broken = s.broken || (squares+variances)*0 != 0
	if counts {
		if s.steps, s.rootErrors = s.steps+1, s.rootErrors+math.Sqrt(squares); s.extras != nil {
			s.extras.addStep(p, s.world.Scored)
		}
	}
	if s.layout.Steps > 0 {
		sums := s.layout.Step(s.sums, k)
		sums[record.StepError], sums[record.StepErrorSquared] = squares, squares*squares
		sums[record.StepCoverage], sums[record.StepCoverageSquared], sums[record.StepVariance] = covered, covered*covered, variances
	}
}

// locate says whether the central interval holds the truth, as 1 or 0, and gives the bin of its rank.
func (s *scorer) locate(p *filter.Posterior, row int, truth float64) (inside float64, bin int) {
	miss, sd := truth-p.Mean[row], math.Sqrt(p.Var[row])
	if noise := marginal.Rounding * math.Abs(p.Mean[row]); sd <= noise && math.Abs(miss) <= noise {
		return 1, record.Bins / 2
	}
	if p.Weights == nil {
		return float64(oneIf(math.Abs(miss) <= s.z*sd)), normalBin(miss / sd)
	}
	below, upTo := vec.WeightBelow(p.Weights, p.Points.Row(row), truth)
	return float64(oneIf(marginal.Covers(below, upTo, p.Total, s.tail))), min(max(int(record.Bins*(below+upTo)/(2*p.Total)), 0), record.Bins-1)
}

// normalEdges are the upper ends of the bins on the normal scale. Any sixteenth of a unit holds at
// most one, so normalGuide leaves one comparison to make.
var normalEdges, normalGuide = func() (edges [record.Bins]float64, guide [65]uint8) {
	for bin := range edges {
		edges[bin] = distuv.UnitNormal.Quantile(float64(bin+1) / record.Bins)
	}
	for i := range guide {
		bin, _ := slices.BinarySearch(edges[:], float64(i)/16-2)
		guide[i] = uint8(bin)
	}
	return edges, guide
}()

// oneIf compiles without a branch, which chance would often take the unexpected way.
func oneIf(holds bool) (one int) {
	if holds {
		one = 1
	}
	return one
}

func normalBin(z float64) int {
	if z > 1e9 { // beyond an int
		return record.Bins - 1
	}
	bin := int(normalGuide[min(max(int(z*16+32), 0), 64)])
	return bin + oneIf(z > normalEdges[bin])
}

// finish writes the replicate's scores, and completes its sums.
func (s *scorer) finish(scores []float64) {
	var pooled stateTotals
	for row := range s.states {
		state := &s.states[row]
		if state.pooled {
			pooled.squares, pooled.errors = pooled.squares+state.squares, pooled.errors+state.errors
			pooled.covered, pooled.variances = pooled.covered+state.covered, pooled.variances+state.variances
		}
		sums := s.layout.State(s.sums, row)
		for i, value := range [record.StateScores]float64{
			record.StateRMSE: math.Sqrt(state.squares / s.steps), record.StateBias: state.errors / s.steps,
			record.StateCoverage: state.covered / s.steps, record.StateSpread: math.Sqrt(state.variances / s.steps),
			record.StateFinalMean: state.finalMean, record.StateFinalSD: math.Sqrt(state.finalVar),
		} {
			if s.steps > 0 || i >= record.StateFinalMean {
				sums[2*i], sums[2*i+1] = value, value*value
			}
		}
	}
	count := s.steps * float64(len(s.world.Scored))
	all := [study.MetricCount]float64{
		study.RMSE: math.Sqrt(pooled.squares / count), study.RMSETimeMean: s.rootErrors / s.steps, study.Coverage: pooled.covered / count,
		study.ESS: s.ess / s.essCount, study.ESSMin: s.essMin, study.Bias: pooled.errors / count,
		study.Spread: math.Sqrt(pooled.variances / count), study.LogLik: s.logLik,
	}
	if s.essCount == 0 {
		all[study.ESSMin] = math.NaN()
	}
	if e := s.extras; e != nil {
		all[study.Width], all[study.CRPS], all[study.NEES] = e.totals[study.Width]/count, e.totals[study.CRPS]/count, e.totals[study.NEES]/s.steps
	}
	for i, metric := range s.score.Metrics {
		if scores[i] = all[metric]; scores[i] == scores[i] {
			sums := s.layout.Metric(s.sums, i)
			sums[0], sums[1], sums[2] = 1, scores[i], scores[i]*scores[i]
		}
	}
	s.sums[record.Succeeded], s.sums[record.Scored] = 1, min(s.steps, 1)
}
