// Package ensemble is the ensemble Kalman filters (Evensen 2009).
package ensemble

import (
	"errors"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Scheme is a way to bring the members to an observation.
type Scheme uint8

const (
	OpenLoop  Scheme = iota // not at all
	Perturbed               // each to its own perturbed copy: the EnKF
	Transform               // by the symmetric square root: the ETKF and LETKF
	AllAtOnce               // as Perturbed, but after the last step: the ensemble smoother
)

// Config chooses an ensemble filter.
type Config struct {
	Scheme           Scheme
	Members          int
	Inflation        float64
	Adaptive, Rotate bool
	Radius           float64 // 0 for no localisation
	Smooth           bool
	Lag              int
}

type ensemble struct {
	Config
	model         *model.Evaluator
	rng           *filter.Stream
	x, moved      linalg.Matrix
	ones, scratch []float64
	posterior     filter.Posterior

	innovation innovation
	solver     solver
	local      *localiser // nil without a radius
	rotation   rotation
	probes     linalg.Matrix    // for adaptive inflation
	earlier    []*linalg.Matrix // a smoother's members at past steps
	targets    []*linalg.Matrix // all that an analysis updates; row r belongs to state r mod Size
}

// New builds an ensemble filter. Unless it is an open loop, the observation noise must have a variance.
func New(m *model.Evaluator, c Config) filter.Filter {
	f := &ensemble{Config: c, model: m, ones: make([]float64, c.Members), scratch: make([]float64, c.Members)}
	vec.Fill(f.ones, 1)
	f.x.Resize(m.Size, c.Members)
	f.moved.Resize(m.Size, c.Members)
	f.posterior = filter.Posterior{Mean: make([]float64, m.Size), Var: make([]float64, m.Size), Points: &f.x, ESS: math.NaN()}
	if c.Scheme == OpenLoop {
		return f
	}
	f.posterior.ForecastMean, f.posterior.ForecastVar = make([]float64, m.Observation.Rows), make([]float64, m.Observation.Rows)
	f.innovation, f.solver.events = newInnovation(f), &f.posterior.Events
	if c.Radius > 0 {
		f.local = newLocaliser(f)
	}
	if c.Smooth || c.Scheme == AllAtOnce {
		return newSmoother(f)
	}
	return f
}

func (f *ensemble) Start(rng *filter.Stream) error {
	f.rng, f.posterior.LogLik, f.posterior.Events = rng, 0, filter.Events{}
	if f.Scheme == OpenLoop || f.Scheme == AllAtOnce {
		f.posterior.LogLik = math.NaN()
	}
	if err := f.model.SamplePrior(&f.x, nil, rng); err != nil {
		return err
	}
	return f.model.Prior.Check(&f.x)
}

func (f *ensemble) Step(step *filter.Step) (*filter.Posterior, error) {
	err := f.forecast()
	if err == nil && len(step.Observed) > 0 && f.Scheme != OpenLoop {
		err = f.analyse(step)
	} else if err == nil {
		err = f.summarise(&f.posterior, &f.x)
	}
	return &f.posterior, err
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
	if m.AddDrift(&f.x, tuning, f.rng); !tuning.Reset() && !tuning.Limited() {
		f.unwrap(&f.x)
		return nil
	}
	if err = f.summarise(p, &f.x); err != nil {
		return err
	}
	if m.LimitSpread(&f.x, tuning, p.Mean, p.Var); tuning.Reset() {
		return m.SamplePrior(&f.x, p.Mean, f.rng)
	}
	return nil
}

func (f *ensemble) analyse(step *filter.Step) (err error) {
	if f.targets = append(append(f.targets[:0], &f.x), f.earlier...); f.Adaptive {
		f.targets = append(f.targets, f.drawProbes())
	}
	everywhere := step.Observed
	if f.local != nil {
		everywhere, err = f.local.analyse(step)
	}
	if err == nil && len(everywhere) > 0 {
		if err = f.innovation.measure(step.Y, everywhere); err == nil {
			f.posterior.LogLik += f.innovation.whiten()
			f.posterior.LogLik += f.update(&f.innovation.s, f.innovation.d)
		}
	}
	if err != nil {
		return err
	}
	return f.finishAnalysis()
}

// update brings every target to whitened observations, and returns their log density.
func (f *ensemble) update(s *linalg.Matrix, d []float64) float64 {
	change, logDensity := f.solver.solve(f.Scheme, s, d, f.rng)
	for _, target := range f.targets {
		change.add(target, target)
	}
	return logDensity
}

func (f *ensemble) finishAnalysis() error {
	if f.inflate(&f.x); f.Rotate {
		change := f.rotation.draw(&f.x, f.rng)
		for _, target := range f.targets[:1+len(f.earlier)] {
			change.add(target, target)
		}
	}
	return f.summarise(&f.posterior, &f.x)
}

// unwrap brings the members' angles together, so that ordinary means and covariances apply.
func (f *ensemble) unwrap(members *linalg.Matrix) {
	for _, row := range f.model.Process.Space.Angles() {
		f.model.Process.Space.Gather(row, members.Row(row), nil)
	}
}

// centre sets dst to x less its mean, which it returns.
func centre(dst, x []float64) float64 {
	mean := vec.Sum(x) / float64(len(x))
	vec.Shift(dst, -mean, x)
	return mean
}

// summarise sets the moments of members.
func (f *ensemble) summarise(p *filter.Posterior, members *linalg.Matrix) error {
	f.unwrap(members)
	for i := range p.Mean {
		p.Mean[i] = vec.Sum(members.Row(i)) / float64(f.Members)
		p.Var[i] = vec.WeightedSquares(f.ones, members.Row(i), p.Mean[i]) / float64(f.Members-1)
	}
	if !vec.Finite(p.Var) {
		return errors.New("the members have spread beyond the range of numbers")
	}
	return nil
}
