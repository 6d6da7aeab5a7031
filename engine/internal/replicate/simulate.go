package replicate

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// truthInLanes says which truths are simulated for several replicates at once. Each gets the bits that it gets alone.
var truthInLanes = &filter.FastPath{
	Supports: filter.Basics | filter.Nonlinear | filter.NoiseForms | filter.NonNormal | filter.NoVariance,
	Limits: []filter.Limit{{Refuse: func(m *model.Evaluator, _ filter.Options) string {
		if m.Own > model.MostInLanes {
			return "so many states fill the lanes by themselves"
		}
		for _, noise := range []*model.Noise{m.Process.Noise, m.Observation.Noise} {
			if !noise.SameInLanes() {
				return noise.At.Key + " is not drawn in lanes"
			}
		}
		return ""
	}}},
}

// A simulator draws trajectories.
type simulator struct {
	*trajectories
	seed    uint64
	stop    *atomic.Bool
	inLanes bool

	simulatedInLanes int
	defect           error // a panic in lanes that no replicate had alone

	// For the lanes under way:
	lanes                    laneRange
	process, observation     *random.Stream
	state, previous, results linalg.Matrix
	unsound                  []float64 // NaN where a value has not been finite

	streams                     []random.Stream
	processLanes, observedLanes random.Stream
	other                       random.Stream
	point, origin               linalg.Matrix
}

func newSimulator(w *study.World, seed uint64, stop *atomic.Bool) *simulator {
	s := &simulator{trajectories: newTrajectories(w), seed: seed, stop: stop}
	s.inLanes = truthInLanes.Refusal(w.Model, nil) == ""
	s.point.Resize(w.Model.Own, 1)
	s.origin.Resize(w.Model.Own, 1).Zero()
	return s
}

// simulate draws count replicates from first on, and reports false if it was stopped. A lane in which anything goes
// wrong is drawn again alone, which tells the cause.
func (s *simulator) simulate(first, count int) bool {
	s.resize(first, count)
	s.unsound = linalg.Sized(s.unsound, count)
	vec.Fill(s.unsound, math.NaN())
	var inLanes *record.Failure
	if s.inLanes && count > 1 {
		clear(s.unsound)
		inLanes = s.draw(0, count)
	}

	unexplained := panicked(inLanes)
	for lane := range count {
		if inLanes == nil && s.unsound[lane] == 0 {
			s.simulatedInLanes++
		} else {
			s.failures[lane] = s.draw(lane, lane+1)
		}
		if stopped(s.failures[lane]) {
			s.count = 0
			return false
		}
		unexplained = unexplained && !panicked(s.failures[lane])
		s.lose(lane)
	}
	if unexplained {
		s.defect, s.inLanes = inLanes.Cause, false
	}
	return true
}

// draw simulates some lanes together. The spin-up takes the steps up to 0.
func (s *simulator) draw(from, to int) (failure *record.Failure) {
	k := 0
	fail := func(cause error) *record.Failure {
		return &record.Failure{Step: max(k, 0), Cause: fmt.Errorf("in the truth: %w", cause)}
	}
	defer func() {
		if value := recover(); value != nil {
			failure = fail(panicError{value})
		}
	}()

	if err := s.begin(from, to); err != nil {
		return fail(err)
	}
	for k = -s.world.SpinUp; k <= s.world.Steps; k++ {
		var err error
		if k > -s.world.SpinUp {
			err = s.advance(k)
		}
		if err == nil && k == 0 {
			err = s.guess()
		} else if err == nil && k > 0 {
			err = s.observe(k)
		}
		if err != nil {
			return fail(err)
		}
	}
	return nil
}

// begin seeds the lanes, and draws where their spin-up starts.
func (s *simulator) begin(from, to int) error {
	m, count := s.world.Model, to-from
	s.lanes = laneRange{trajectories: s.trajectories, from: from, to: to}
	s.streams = linalg.Sized(s.streams, 2*count)
	processes, observations := s.streams[:count], s.streams[count:]
	s.process, s.observation = &processes[0], &observations[0]
	if count > 1 {
		s.processLanes.Lanes, s.observedLanes.Lanes = processes, observations
		s.process, s.observation = &s.processLanes, &s.observedLanes
	}

	s.state.Resize(m.Own, count)
	s.previous.Resize(m.Own, count)
	s.results.Resize(m.Observation.Rows, count)
	m.Start(m.T0, m.Dt, s.inputs.Row(0))
	for lane := range count {
		processes[lane].Seed(s.seed, s.first+from+lane, random.TruthNoise)
		observations[lane].Seed(s.seed, s.first+from+lane, random.ObservationNoise)
		if err := m.SamplePrior(&s.point, nil, &processes[lane]); err != nil {
			return err
		}
		for row, value := range s.point.Data {
			s.state.Set(row, lane, value)
		}
	}
	return s.check(m.Prior, &s.state)
}

// check fails a lone lane whose values are not finite. Among several, it only marks them.
func (s *simulator) check(stage *model.Stage, values *linalg.Matrix) error {
	if values.Cols == 1 {
		return stage.Check(values)
	}
	for row := range values.Rows {
		vec.AddScaled(s.unsound, 0, values.Row(row))
	}
	return nil
}

func (s *simulator) advance(k int) error {
	if s.stop.Load() {
		return errStopped
	}
	m := s.world.Model
	if k > 0 {
		m.At(k, s.time(k), m.Dt, s.inputs.Row(k-1))
	} else {
		s.enter(k)
	}

	s.state, s.previous = s.previous, s.state
	if err := m.Process.Sample(&s.state, &s.previous, s.process); err != nil {
		return err
	}
	return s.check(m.Process, &s.state)
}

// guess sets each first guess to x₀ less an error drawn from the prior. Then x₀ is the guess plus such an error, just
// as a filter that centres its prior there believes.
func (s *simulator) guess() error {
	if !s.world.FirstGuess {
		return nil
	}
	guesser := s.world.Guesser
	guesser.Start(s.world.Model.T0, s.world.Model.Dt, s.inputs.Row(0))
	for lane := range s.state.Cols {
		s.other.Seed(s.seed, s.first+s.lanes.from+lane, random.FirstGuess)
		if err := guesser.SamplePrior(&s.point, s.origin.Data, &s.other); err != nil {
			return err
		}
		guess := s.lanes.firstGuess(lane)
		for row, miss := range s.point.Data {
			guess[row] = s.state.At(row, lane) - miss
		}
	}
	return nil
}

// observe draws noise even where nothing is observed, so that cells with other gaps see the same values at the steps
// that they share.
func (s *simulator) observe(k int) error {
	stage := s.world.Model.Observation
	err := stage.Sample(&s.results, &s.state, s.observation)
	switch {
	case err != nil && (s.state.Cols > 1 || !s.unobserved[k-1]):
		return err
	case s.unobserved[k-1]:
		vec.Fill(s.results.Flat(), math.NaN())
	default:
		if err := s.check(stage, &s.results); err != nil {
			return err
		}
		stage.Space.WrapAll(&s.results)
	}

	states, y := s.lanes.statesAt(k), s.lanes.observationsAt(k)
	states.CopyFrom(&s.state)
	y.CopyFrom(&s.results)
	return nil
}

// lose drops a lane's values at random, and all from a failure on. It too draws where nothing is observed.
func (s *simulator) lose(lane int) {
	simulated := s.finished(lane) * s.world.Model.Observation.Rows
	for row := simulated; row < s.y.Rows; row++ {
		s.y.Set(row, lane, math.NaN())
	}
	if s.world.MissingRate == 0 {
		return
	}
	s.other.Seed(s.seed, s.first+lane, random.Losses)
	for row := range simulated {
		if s.other.Uniform() < s.world.MissingRate {
			s.y.Set(row, lane, math.NaN())
		}
	}
}
