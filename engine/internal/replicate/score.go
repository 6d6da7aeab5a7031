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
	truth  truths
	units  filter.Units
	space  *model.Space
	layout record.Layout
	states []scoredState
	extras *extras // nil if none are asked for

	lanes   []totals
	scratch filter.Posterior
}

// truths are what a scorer compares with. A matrix has a column for each lane, and NaN where a value is missing.
type truths interface {
	// truthAt gives the states at step k, and the params that the study estimates.
	truthAt(k int) (states linalg.Matrix, params []float64)
	observationsAt(k int) linalg.Matrix
}

type scoredState struct {
	param         int // its column among the true params; negative for a state of the model
	pooled, isLog bool
}

func newScorer(plan *study.Study, v *study.Variant, m *model.Evaluator, w *study.World, truth truths) *scorer {
	s := &scorer{interval: newInterval(plan.Score.Level), score: &plan.Score, world: w, truth: truth}
	s.units, s.space = filter.Units{Model: m}, m.Process.Space
	s.layout = record.NewLayout(plan, w, v)
	s.extras = newExtras(&plan.Score)
	if s.extras != nil && s.extras.nees {
		s.scratch.Root = new(linalg.Matrix)
	}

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
		lanes[i].NeedsRoot = s.scratch.Root != nil
		t := &s.lanes[i]
		clear(t.sums)
		clear(t.states)
		*t = totals{sums: t.sums, states: t.states, essMin: math.Inf(1)}
	}
}

func (s *scorer) overflowed(lane int) bool { return s.lanes[lane].overflowed }

func (s *scorer) filtered(steps *filter.Steps, e *filter.Estimates) {
	for lane := range steps.Y.Cols {
		t, p := &s.lanes[lane], e.Lane(lane, &s.scratch)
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

func (s *scorer) smoothed(events filter.Events) { s.lanes[0].events = events }

// A scoredStep is what the lanes share while a step is scored.
type scoredStep struct {
	k      int
	last   bool
	states linalg.Matrix // the true ones
	params []float64
}

func (s *scorer) final(k int, e *filter.Estimates) {
	step := scoredStep{k: k, last: k == s.world.Steps}
	step.states, step.params = s.truth.truthAt(k)
	var values filter.Steps
	if s.score.ObservedOnly {
		values.Y = s.truth.observationsAt(k)
	}
	for lane := range step.states.Cols {
		p := e.Lane(lane, &s.scratch)
		s.lanes[lane].overflowed = s.lanes[lane].overflowed || p == nil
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
	var pooled, squares, covered, variances float64 // over the pooled states that have a truth
	for row, state := range s.states {
		mean, variance := p.Mean[row], p.Var[row]
		var truth float64
		if state.param < 0 {
			truth = step.states.At(row, lane)
		} else {
			truth = step.params[state.param]
		}
		if math.IsNaN(truth) {
			continue
		}
		truth = s.space.Nearest(row, truth, mean)
		asHeld := truth // as the posterior holds it
		if state.isLog {
			asHeld = math.Log(max(truth, 0))
			mean, variance = s.units.Moments(p, row)
		}
		inside, bin := s.locate(p, row, asHeld)
		miss := mean - truth

		own := &t.states[row]
		if counts {
			own.count++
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
		pooled++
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

	if pooled == 0 {
		return
	}
	share := 1 / pooled
	squares, covered, variances = squares*share, covered*share, variances*share
	t.overflowed = t.overflowed || (squares+variances)*0 != 0
	if counts {
		t.steps++
		t.rootErrors += math.Sqrt(squares)
	}
	if counts && s.extras != nil {
		s.extras.addStep(&t.extras, p)
	}
	if s.layout.Steps > 0 {
		sums := s.layout.Step(t.sums, step.k)
		sums[record.StepError], sums[record.StepCoverage], sums[record.StepVariance] = squares, covered, variances
	}
}
