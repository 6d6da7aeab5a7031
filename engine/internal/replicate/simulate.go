// Package replicate runs one replicate: it simulates a trajectory, and filters and scores it.
package replicate

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A Trajectory is a truth and its observations. Simulate fills it anew for each replicate.
type Trajectory struct {
	Series
	Steps     []filter.Step
	Truth     linalg.Matrix // a row for each step: the states, then the params that are estimated
	Simulated int           // the steps before a failure, or all

	world                       *study.World
	all, some                   []int // lists of observed components
	unobserved                  []bool
	y, state, previous, result  linalg.Matrix
	truthNoise, obsNoise, other random.Stream
}

// NewTrajectory makes room for the trajectories of a world.
func NewTrajectory(w *study.World) *Trajectory {
	m := w.Model
	observations, inputs := m.Observation.Rows, len(m.Inputs())
	t := &Trajectory{world: w, Steps: make([]filter.Step, w.Steps), unobserved: make([]bool, w.Steps)}
	t.Series = Series{T0: m.T0, Len: w.Steps, At: func(i int) *filter.Step { return &t.Steps[i] }}
	t.Truth.Resize(w.Steps, m.Own+len(m.Tracked()))
	t.state.Resize(m.Own, 1)
	t.previous.Resize(m.Own, 1)
	y, u := t.y.Resize(w.Steps, observations), linalg.New(w.Steps, inputs)
	for i := range t.Steps {
		k := i + 1
		t.Steps[i] = filter.Step{K: k, T: t.time(k), Dt: m.Dt, Y: y.Row(i), Inputs: u.Row(i)}
		copy(u.Row(i), t.enter(k))
		t.unobserved[i] = k%w.ObserveEvery != 0
	}
	for _, gap := range w.Gaps {
		for k := max(gap[0], 1); k <= min(gap[1], w.Steps); k++ {
			t.unobserved[k-1] = true
		}
	}
	for row := range observations {
		t.all = append(t.all, row)
	}
	for i, unobserved := range t.unobserved {
		if !unobserved {
			t.Steps[i].Observed = t.all
		}
	}
	if w.MissingRate > 0 {
		t.some = make([]int, 0, w.Steps*observations)
	}
	if w.FirstGuess {
		t.FirstGuess = make([]float64, m.Own)
	}
	return t
}

func (t *Trajectory) time(k int) float64 { return t.world.Model.T0 + float64(k)*t.world.Model.Dt }

// enter moves the truth's model to step k, and returns the inputs there.
func (t *Trajectory) enter(k int) []float64 {
	m := t.world.Model
	m.At(k, t.time(k), m.Dt, nil)
	inputs := m.Inputs()
	m.At(k, t.time(k), m.Dt, inputs)
	return inputs
}

// errStopped abandons a replicate without a result.
var errStopped = errors.New("stopped")

// Simulate draws a replicate's trajectory. It gives up as soon as stop is set.
func (t *Trajectory) Simulate(seed uint64, replicate int, stop *atomic.Bool) *record.Failure {
	t.Simulated = 0
	t.truthNoise.Seed(seed, replicate, random.TruthNoise)
	t.obsNoise.Seed(seed, replicate, random.ObservationNoise)
	fail := func(k int, err error) *record.Failure {
		return &record.Failure{Step: k, Cause: fmt.Errorf("in the truth: %w", err)}
	}
	if err := t.begin(seed, replicate, stop); err != nil {
		return fail(0, err)
	}
	m := t.world.Model
	defer t.lose(seed, replicate)
	for i := range t.Steps {
		step := &t.Steps[i]
		m.At(step.K, step.T, step.Dt, step.Inputs)
		err := t.advance(stop)
		if err == nil {
			err = t.observe(step)
		}
		if err != nil {
			return fail(step.K, err)
		}
		t.Simulated++
		row := t.Truth.Row(i)
		copy(row[copy(row, t.state.Data):], m.Tracked())
	}
	return nil
}

// begin sets t.state to x₀. The spin-up takes the steps up to 0.
func (t *Trajectory) begin(seed uint64, replicate int, stop *atomic.Bool) error {
	err := t.drawStart(&t.truthNoise)
	for k := 1 - t.world.SpinUp; k <= 0 && err == nil; k++ {
		t.enter(k)
		err = t.advance(stop)
	}
	if err != nil {
		return err
	}
	return t.drawGuess(seed, replicate)
}

// drawStart sets t.state to where the spin-up starts.
func (t *Trajectory) drawStart(rng *random.Stream) error {
	m := t.world.Model
	m.Start(m.T0, m.Dt, t.Steps[0].Inputs, nil)
	if err := m.SamplePrior(&t.state, nil, rng); err != nil {
		return err
	}
	return m.Prior.Check(&t.state)
}

// drawGuess sets the first guess around t.state, if the truth asks for one.
func (t *Trajectory) drawGuess(seed uint64, replicate int) error {
	if t.FirstGuess == nil {
		return nil
	}
	t.other.Seed(seed, replicate, random.FirstGuess)
	guess := linalg.Column(t.FirstGuess)
	t.world.Guesser.Start(t.T0, t.world.Model.Dt, t.Steps[0].Inputs, nil)
	return t.world.Guesser.SamplePrior(&guess, t.state.Data, &t.other)
}

func (t *Trajectory) advance(stop *atomic.Bool) error {
	if stop.Load() {
		return errStopped
	}
	process := t.world.Model.Process
	t.state, t.previous = t.previous, t.state
	if err := process.Sample(&t.state, &t.previous, &t.truthNoise); err != nil {
		return err
	}
	return process.Check(&t.state)
}

// observe draws noise even where nothing is observed, so that cells with other gaps see
// the same values at the steps that they share.
func (t *Trajectory) observe(step *filter.Step) error {
	stage, y := t.world.Model.Observation, step.Y
	t.result = linalg.Column(y)
	err := stage.Sample(&t.result, &t.state, &t.obsNoise)
	if t.unobserved[step.K-1] {
		vec.Fill(y, math.NaN())
	} else if err != nil {
		return err
	} else if err := stage.Check(&t.result); err != nil {
		return err
	}
	for _, row := range stage.Space.Angles() {
		y[row] = linalg.WrapAngle(y[row])
	}
	return nil
}

// lose drops single values at random. It too draws where nothing is observed.
func (t *Trajectory) lose(seed uint64, replicate int) {
	if t.world.MissingRate == 0 {
		return
	}
	t.other.Seed(seed, replicate, random.Losses)
	t.some = t.some[:0]
	for i := range t.Steps[:t.Simulated] {
		step, first := &t.Steps[i], len(t.some)
		for row, value := range step.Y {
			if t.other.Uniform() < t.world.MissingRate {
				step.Y[row] = math.NaN()
			} else if value == value {
				t.some = append(t.some, row)
			}
		}
		step.Observed = t.some[first:]
	}
}
