package kalman

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
)

// dual is the dual filter of Gove and Hollinger (2006). The states' filter takes the params of the step
// before as known. The params' filter takes the states at the last observation as known, carries them
// forward without noise, and sees them through the same observation noise.
type dual struct {
	states, params *core
	posterior      filter.Posterior
}

func newDual(states *core) *dual {
	m := states.model
	f := &dual{states: states, params: newCore(m, states.Config), posterior: states.posterior}
	f.params.noiseless, f.params.Inflation = true, 1
	f.states.dimension, f.params.dimension = m.Own, m.Size-m.Own
	f.posterior.Mean, f.posterior.Var = make([]float64, m.Size), make([]float64, m.Size)
	return f
}

func (f *dual) Start(rng *filter.Stream) error {
	if err := f.states.Start(rng); err != nil {
		return err
	}
	err := f.params.Start(rng)
	f.exchange()
	return err
}

// exchange gives each filter the other's estimate, as a value without variance.
func (f *dual) exchange() {
	m := f.states.model
	copy(f.states.belief.mean[m.Own:], f.params.belief.mean[m.Own:])
	copy(f.params.belief.mean[:m.Own], f.states.belief.mean)
	knownParams, knownStates := f.states.belief.root.RowRange(m.Own, m.Size), f.params.belief.root.RowRange(0, m.Own)
	knownParams.Zero()
	knownStates.Zero()
}

func (f *dual) Step(step *filter.Step) (*filter.Posterior, error) {
	m := f.states.model
	tuning, err := m.Tuning()
	if err == nil {
		err = f.states.advance(step, tuning.WithoutParams())
	}
	if err == nil {
		err = f.forecastParams(tuning)
	}
	if err == nil {
		err = f.params.advance(step, model.Tuning{})
	}
	if err != nil {
		return nil, err
	}
	if len(step.Observed) > 0 {
		f.exchange()
	}
	p := &f.posterior
	p.LogLik, p.Events.Repairs = f.states.posterior.LogLik, f.states.posterior.Events.Repairs+f.params.posterior.Events.Repairs
	copy(p.Mean, f.states.belief.mean)
	if err := summarise(&f.params.posterior, &f.params.belief.root); err != nil {
		return nil, err
	}
	err = summarise(p, &f.states.belief.root)
	copy(p.Var[m.Own:], f.params.posterior.Var[m.Own:])
	return p, err
}

// forecastParams widens the params before they act on the step: (29) and (38) in the paper.
func (f *dual) forecastParams(tuning model.Tuning) error {
	m, belief := f.params.model, &f.params.belief
	if !tuning.Reset() {
		f.params.addDrift(&belief.root, tuning)
		f.params.limitParams(belief, tuning)
		return nil
	}
	err := m.PriorMoments(belief.mean, &belief.root, belief.mean)
	states := belief.root.RowRange(0, m.Own)
	states.Zero()
	return err
}
