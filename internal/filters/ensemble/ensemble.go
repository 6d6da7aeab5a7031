// Package ensemble is the ensemble Kalman filters (Evensen 2009).
package ensemble

import (
	"errors"
	"math"

	"github.com/filterbench/filterbench/filter"
	"github.com/filterbench/filterbench/internal/linalg"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/vec"
)

// Config chooses an ensemble filter.
type Config struct {
	Members int
}

type ensemble struct {
	Config
	model         *model.Model
	rng           *filter.Stream
	x, moved      linalg.Matrix
	ones, scratch []float64
	posterior     filter.Posterior
}

// New builds an ensemble filter.
func New(m *model.Model, c Config) filter.Filter {
	f := &ensemble{Config: c, model: m, ones: make([]float64, c.Members), scratch: make([]float64, c.Members)}
	vec.Fill(f.ones, 1)
	f.x.Resize(m.Size, c.Members)
	f.moved.Resize(m.Size, c.Members)
	f.posterior = filter.Posterior{Mean: make([]float64, m.Size), Var: make([]float64, m.Size), Points: &f.x, ESS: math.NaN()}
	return f
}

func (f *ensemble) Start(rng *filter.Stream) error {
	f.rng, f.posterior.LogLik, f.posterior.Events = rng, math.NaN(), filter.Events{}
	if err := f.model.SamplePrior(&f.x, nil, rng); err != nil {
		return err
	}
	return f.model.Prior.Check(&f.x)
}

func (f *ensemble) Step(step *filter.Step) (*filter.Posterior, error) {
	return &f.posterior, f.forecast()
}

func (f *ensemble) forecast() error {
	m, p := f.model, &f.posterior
	tuning, err := m.Tuning()
	if err == nil {
		err = m.Process.Sample(&f.moved, &f.x, f.rng)
	}
	if err == nil {
		err = m.Process.Check(&f.moved)
	}
	if err != nil {
		return err
	}
	f.x, f.moved = f.moved, f.x
	m.AddDrift(&f.x, tuning, f.rng)
	if err = f.summarise(p, &f.x); err != nil || !tuning.Reset() && !tuning.Limited() {
		return err
	}
	if m.LimitSpread(&f.x, tuning, p.Mean, p.Var); tuning.Reset() {
		if err := m.SamplePrior(&f.x, p.Mean, f.rng); err != nil {
			return err
		}
	}
	return f.summarise(p, &f.x)
}

// summarise sets the moments of members, whose angles it brings together.
func (f *ensemble) summarise(p *filter.Posterior, members *linalg.Matrix) error {
	for _, row := range f.model.Process.Angles {
		linalg.Unwrap(members.Row(row), f.ones, f.scratch)
	}
	for i := range p.Mean {
		p.Mean[i] = vec.Sum(members.Row(i)) / float64(f.Members)
		p.Var[i] = vec.WeightedSquares(f.ones, members.Row(i), p.Mean[i]) / float64(f.Members-1)
	}
	if !vec.Finite(p.Var) {
		return errors.New("the members have spread beyond the range of numbers")
	}
	return nil
}
