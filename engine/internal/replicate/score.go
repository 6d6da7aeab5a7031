package replicate

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A scorer is the sink that compares one variant's posteriors with the truth.
type scorer struct {
	interval
	score  *study.Score
	world  *study.World
	truth  *laneRange
	units  filter.Units
	space  *model.Space
	layout record.Layout
	states []scoredState
	share  float64 // of each pooled state
	extras *extras // nil if none are asked for

	lanes []totals
}

type scoredState struct {
	param         int // its column among the true params; negative for a state of the model
	pooled, isLog bool
}

// totals are what one lane has added up so far.
type totals struct {
	sums   []float64 // as in a record
	states []stateTotals

	steps, rootErrors     float64 // over the scored steps
	ess, essMin, essCount float64
	logLik                float64
	overflowed            bool
	events                filter.Events
	extras                extraTotals
}

// stateTotals are sums over the scored steps, and the moments at the last step.
type stateTotals struct{ squares, errors, covered, variances, finalMean, finalVar float64 }

func newScorer(plan *study.Study, v *study.Variant, m *model.Evaluator, truth *laneRange) *scorer {
	w := truth.world
	s := &scorer{interval: newInterval(plan.Score.Level), score: &plan.Score, world: w, truth: truth}
	s.units, s.space = filter.Units{Model: m}, m.Process.Space
	s.layout = record.NewLayout(plan, w, v)
	s.share = 1 / float64(len(w.Scored))
	s.extras = newExtras(&plan.Score)

	for row, column := range record.TruthColumns(plan, w, v) {
		s.states = append(s.states, scoredState{param: column - m.Own, isLog: s.units.IsLog(row)})
	}
	for _, row := range w.Scored {
		s.states[row].pooled = true
	}
	return s
}

func (s *scorer) begin(lanes []filter.Lane) {
	for len(s.lanes) < len(lanes) {
		next := totals{sums: make([]float64, s.layout.Len()), states: make([]stateTotals, len(s.states))}
		s.lanes = append(s.lanes, next)
	}
	for i := range lanes {
		t := &s.lanes[i]
		clear(t.sums)
		clear(t.states)
		*t = totals{sums: t.sums, states: t.states, essMin: math.Inf(1)}
	}
}

func (s *scorer) overflowed(lane int) bool { return s.lanes[lane].overflowed }

func (s *scorer) filtered(steps *filter.Steps, posteriors []*filter.Posterior) {
	for lane, p := range posteriors {
		t := &s.lanes[lane]
		if p == nil {
			t.overflowed = true
			continue
		}
		t.logLik, t.events = p.LogLik, p.Events
		if math.IsNaN(p.ESS) || !steps.AnyObserved(lane) {
			continue
		}

		if steps.K > s.world.BurnIn {
			t.ess += p.ESS
			t.essMin = min(t.essMin, p.ESS)
			t.essCount++
		}
		if s.layout.Steps > 0 {
			sums := s.layout.Step(t.sums, steps.K)
			sums[record.StepESS], sums[record.StepESSCount] = p.ESS, 1
		}
	}
}

// A scoredStep is what the lanes share while a step is scored.
type scoredStep struct {
	k      int
	last   bool
	states linalg.Matrix // the true ones
	params []float64
}

func (s *scorer) final(k int, posteriors []*filter.Posterior) {
	step := scoredStep{k, k == s.world.Steps, s.truth.statesAt(k), s.truth.params.Row(k - 1)}
	values := filter.Steps{Y: s.truth.observationsAt(k)}
	for lane, p := range posteriors {
		counts := k > s.world.BurnIn && (!s.score.ObservedOnly || values.AnyObserved(lane))
		if p != nil && (counts || step.last || s.layout.Steps > 0) {
			s.add(&step, lane, p, counts)
		}
	}
}

// add scores one posterior. One that does not count enters only the steps table and the final moments.
func (s *scorer) add(step *scoredStep, lane int, p *filter.Posterior, counts bool) {
	t := &s.lanes[lane]
	histogram := s.layout.Calibration(t.sums)
	var squares, covered, variances float64 // over the pooled states
	for row, state := range s.states {
		mean, variance := p.Mean[row], p.Var[row]
		var truth float64
		if state.param < 0 {
			truth = s.space.Nearest(row, step.states.At(row, lane), mean)
		} else {
			truth = step.params[state.param]
		}
		asHeld := truth // as the posterior holds it
		if state.isLog {
			asHeld = math.Log(max(truth, 0))
			mean, variance = s.units.Moments(p, row)
		}
		inside, bin := s.locate(p, row, asHeld)
		miss := mean - truth

		own := &t.states[row]
		if counts {
			own.squares += miss * miss
			own.errors += miss
			own.covered += inside
			own.variances += variance
		}
		if step.last {
			own.finalMean, own.finalVar = s.space.Wrap(row, mean), variance
		}

		if !state.pooled {
			continue
		}
		squares += miss * miss
		covered += inside
		variances += variance
		if counts {
			histogram[bin]++
		}
		if counts && s.extras != nil {
			s.extras.addState(&t.extras, p, row, truth, &s.interval)
		}
	}

	squares, covered, variances = squares*s.share, covered*s.share, variances*s.share
	t.overflowed = t.overflowed || (squares+variances)*0 != 0
	if counts {
		t.steps++
		t.rootErrors += math.Sqrt(squares)
	}
	if counts && s.extras != nil {
		s.extras.addStep(&t.extras, p, s.world.Scored)
	}
	if s.layout.Steps > 0 {
		sums := s.layout.Step(t.sums, step.k)
		sums[record.StepError], sums[record.StepCoverage], sums[record.StepVariance] = squares, covered, variances
	}
}

// finish writes a lane's scores and sums.
func (s *scorer) finish(lane int, scores, sums []float64) {
	t := &s.lanes[lane]
	copy(sums, t.sums)
	sums[record.Succeeded], sums[record.Scored] = 1, min(t.steps, 1)

	var pooled stateTotals
	for row, own := range t.states {
		own.write(s.layout.State(sums, row), t.steps)
		if s.states[row].pooled {
			pooled.squares += own.squares
			pooled.errors += own.errors
			pooled.covered += own.covered
			pooled.variances += own.variances
		}
	}

	for i, row := range s.space.Angles() {
		record.SetDirection(s.layout.Angle(sums, i), t.states[row].finalMean)
	}

	all := t.metrics(pooled, t.steps*float64(len(s.world.Scored)))
	for i, metric := range s.score.Metrics {
		score := all[metric]
		scores[i] = score
		if !math.IsNaN(score) {
			moments := s.layout.Metric(sums, i)
			moments[0], moments[1] = 1, score
		}
	}
}

// write sets a state's sums to its scores, which have no scatter.
func (t stateTotals) write(sums []float64, steps float64) {
	scores := [record.StateScores]float64{
		record.StateRMSE:      math.Sqrt(t.squares / steps),
		record.StateBias:      t.errors / steps,
		record.StateCoverage:  t.covered / steps,
		record.StateSpread:    math.Sqrt(t.variances / steps),
		record.StateFinalMean: t.finalMean,
		record.StateFinalSD:   math.Sqrt(t.finalVar),
	}
	for i, score := range scores {
		if steps > 0 || i >= record.StateFinalMean {
			sums[2*i] = score
		}
	}
}

// metrics are a replicate's scores, from the totals of some count of pooled states and steps.
func (t *totals) metrics(pooled stateTotals, count float64) [study.MetricCount]float64 {
	essMin := t.essMin
	if t.essCount == 0 {
		essMin = math.NaN()
	}
	return [study.MetricCount]float64{
		study.RMSE:         math.Sqrt(pooled.squares / count),
		study.RMSETimeMean: t.rootErrors / t.steps,
		study.Coverage:     pooled.covered / count,
		study.ESS:          t.ess / t.essCount,
		study.ESSMin:       essMin,
		study.Bias:         pooled.errors / count,
		study.Spread:       math.Sqrt(pooled.variances / count),
		study.LogLik:       t.logLik,
		study.Width:        t.extras.width / count,
		study.CRPS:         t.extras.crps / count,
		study.NEES:         t.extras.nees / t.steps,
	}
}
