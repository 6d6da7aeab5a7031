// Package particle is the particle filters of Arulampalam et al. (2002). One engine weighs and
// resamples; a method only says how particles are proposed.
package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Proposal is a way to move the particles at a step with an observation.
type Proposal uint8

const (
	Bootstrap       Proposal = iota // from the process: SIS, SIR and RPF
	AuxiliarySample                 // ASIR, looking ahead to a draw
	AuxiliaryMean                   // ASIR, looking ahead to the mean
	GuidedEKF
	GuidedUKF
	Likelihood
)

// Config chooses a particle filter.
type Config struct {
	Particles  int
	Proposal   Proposal
	Resampling Resampling
	Threshold  float64 // resample when ESS < Threshold·Particles; always at 1, never at 0
	Kernel     Kernel
	Bandwidth  float64 // times the optimal
	Shrinkage  float64 // of estimated params at each resampling
	Smooth     bool
	Lag        int
}

// A proposer fills e.moved and adds to e.logW, less a constant that it returns.
type proposer interface {
	propose(step *filter.Step) (constant float64, err error)
}

type engine struct {
	Config
	model    *model.Evaluator
	rng      *filter.Stream
	proposer proposer
	tuning   model.Tuning

	chunk    int // lanes
	x, moved linalg.Matrix
	views    [2]linalg.Matrix
	logW, w  []float64 // w = exp(logW − top)
	top, sum float64   // sum = Σw
	before   float64   // the sum when the step began
	equal    bool      // all weights are 1, and neither array says so yet
	retuned  bool      // this step was moveAndRetune
	due      bool      // resample before the next move

	parents   []int32 // of this step's particles; nil if each is the child of the one in its lane
	resampler resampler
	jitter    jitter
	predicted linalg.Matrix
	scratch   []float64
	posterior filter.Posterior
}

// New builds a particle filter. The model's observation must have a density.
func New(m *model.Evaluator, c Config) filter.Filter {
	if c.Smooth {
		return newSmoother(newEngine(m, c))
	}
	return newEngine(m, c)
}

func newEngine(m *model.Evaluator, c Config) *engine {
	n := c.Particles
	e := &engine{Config: c, model: m, logW: make([]float64, n), w: make([]float64, n), resampler: newResampler(c.Resampling, n)}
	chunks := (n + cachedLanes - 1) / cachedLanes
	e.chunk = min((n+chunks-1)/chunks+7, cachedLanes) &^ 7
	e.x.Resize(m.Size, n)
	e.moved.Resize(m.Size, n)
	e.posterior = filter.Posterior{Mean: make([]float64, m.Size), Var: make([]float64, m.Size), Points: &e.x, Weights: e.w}
	switch c.Proposal {
	case Bootstrap:
		e.proposer = bootstrap{e}
	case AuxiliarySample, AuxiliaryMean:
		e.proposer = &auxiliary{engine: e, ahead: make([]float64, n)}
	case GuidedEKF, GuidedUKF:
		e.proposer = &guided{engine: e}
	case Likelihood:
		e.proposer = &likelihood{engine: e}
	}
	return e
}

func (e *engine) Start(rng *filter.Stream) error {
	e.rng, e.equal, e.due = rng, true, false
	e.posterior.LogLik, e.posterior.Events = 0, filter.Events{}
	for j, l := range e.model.Learned {
		e.posterior.Mean[e.model.Own+j], e.posterior.Var[e.model.Own+j] = l.Mean, l.Var
	}
	return e.model.SamplePrior(&e.x, nil, rng)
}

func (e *engine) Step(step *filter.Step) (_ *filter.Posterior, err error) {
	if e.model.Tuned() {
		if e.tuning, err = e.model.Tuning(); err != nil {
			return nil, err
		}
	}
	e.begin()
	var constant float64
	switch e.retuned = e.tuning.Reset() || e.capped(); {
	case e.retuned:
		constant, err = e.moveAndRetune(step)
	case len(step.Observed) > 0:
		constant, err = e.proposer.propose(step)
	default:
		constant, err = bootstrap{e}.propose(step)
	}
	if err != nil {
		return nil, err
	}
	e.x, e.moved = e.moved, e.x
	if err := e.summarise(step); err != nil {
		return nil, err
	}
	e.end(step, constant)
	return &e.posterior, nil
}

// begin resamples if that is due, and readies the log weights.
func (e *engine) begin() {
	if e.parents = nil; e.due {
		e.resample()
	}
	if e.equal {
		clear(e.logW)
		e.top, e.sum = 0, float64(e.Particles)
	} else {
		vec.Shift(e.logW, -e.top, e.logW) // so that they never grow beyond their precision
	}
	e.before = e.sum
}

// end adds the step's log-likelihood, of which the weights lack a constant.
func (e *engine) end(step *filter.Step, constant float64) {
	e.posterior.LogLik += constant + e.top + math.Log(e.sum/e.before)
	_, resamplesAhead := e.proposer.(*auxiliary)
	e.due = len(step.Observed) > 0 && (!resamplesAhead || e.retuned) && e.degenerate(e.posterior.ESS)
}

func (e *engine) degenerate(ess float64) bool {
	return e.Threshold >= 1 || ess < e.Threshold*float64(e.Particles)
}

// resample replaces the weighted particles by equally weighted ones, and returns their parents.
func (e *engine) resample() []int32 {
	e.jitter.measure(e)
	parents := e.resampler.parents(e.w, e.sum, e.rng)
	for row := range e.x.Rows {
		vec.Gather(e.moved.Row(row), e.x.Row(row), parents)
	}
	e.x, e.moved = e.moved, e.x
	e.jitter.apply(e)
	e.equal, e.due, e.parents = true, false, parents
	return parents
}

// cachedLanes is how many particles are moved and weighed together.
const cachedLanes = 1024

// chunks yields even ranges of lanes, so that none is left with a single one.
func (e *engine) chunks(yield func(from, to int) bool) {
	for from, to := 0, 0; to < e.Particles; from = to {
		if to = from + e.chunk; to >= e.Particles-1 {
			to = e.Particles
		}
		if !yield(from, to) {
			return
		}
	}
}

// move draws lanes of e.moved from the process.
func (e *engine) move(from, to int) error {
	x, moved := e.lanes(from, to)
	err := e.model.Process.Sample(moved, x, e.rng)
	if err == nil && e.tuning.Params() > 0 {
		e.model.AddDrift(moved, e.tuning, e.rng)
	}
	return err
}

// lanes views a chunk of e.x and e.moved.
func (e *engine) lanes(from, to int) (x, moved *linalg.Matrix) {
	if to-from == e.Particles {
		return &e.x, &e.moved
	}
	e.views[0], e.views[1] = e.x.Columns(from, to), e.moved.Columns(from, to)
	return &e.views[0], &e.views[1]
}

// weigh adds the log-likelihood of lanes of e.moved to logW, less a constant that it returns.
func (e *engine) weigh(logW []float64, step *filter.Step, from, to int) (float64, error) {
	if len(step.Observed) == 0 {
		return 0, nil
	}
	_, moved := e.lanes(from, to)
	stage, y := e.model.Observation, linalg.Matrix{Data: step.Y, Rows: len(step.Y), Cols: 1, Stride: 1}
	if err := stage.Condition(e.predicted.Resize(stage.Rows, to-from), moved); err != nil {
		return 0, err
	}
	return stage.AddLogDensity(logW[from:to], &e.predicted, &y, step.Observed), nil
}

type bootstrap struct{ *engine }

func (e bootstrap) propose(step *filter.Step) (constant float64, err error) {
	for from, to := range e.chunks {
		if err = e.move(from, to); err == nil {
			constant, err = e.weigh(e.logW, step, from, to)
		}
		if err != nil {
			break
		}
	}
	return constant, err
}

// capped reports whether max_var may act on the forecast.
func (e *engine) capped() bool {
	if e.Proposal == Bootstrap { // which loses nothing by looking at the forecast itself
		return e.tuning.Limited()
	}
	for j := range e.tuning.Params() {
		mean, variance := e.posterior.Mean[e.model.Own+j], e.posterior.Var[e.model.Own+j]
		if variance+e.tuning.Drift(j, mean, variance) > e.tuning.MaxVar(j, mean) {
			return true
		}
	}
	return false
}

// moveAndRetune is a bootstrap step in which reset or max_var acts on the forecast.
func (e *engine) moveAndRetune(step *filter.Step) (constant float64, err error) {
	nothing := filter.Step{K: step.K}
	if _, err = (bootstrap{e}).propose(&nothing); err != nil {
		return 0, err
	}
	e.x, e.moved = e.moved, e.x
	if err = e.summarise(&nothing); err != nil {
		return 0, err
	}
	e.x, e.moved = e.moved, e.x
	if p := &e.posterior; e.tuning.Reset() {
		vec.Fill(e.logW, e.top+math.Log(e.sum/float64(e.Particles)))
		err = e.model.SamplePrior(&e.moved, p.Mean, e.rng)
	} else {
		e.model.LimitSpread(&e.moved, e.tuning, p.Mean, p.Var)
	}
	for from, to := range e.chunks {
		if err == nil {
			constant, err = e.weigh(e.logW, step, from, to)
		}
	}
	return constant, err
}
