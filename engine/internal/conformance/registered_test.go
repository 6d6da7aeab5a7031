package conformance_test

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/filterbench/filterbench"
	"github.com/filterbench/filterbench/internal/filter"
)

// Two textbook filters on the public API join the catalogue, and so go through every test here.
func init() {
	for _, method := range []filterbench.Method{
		{Name: "own_ekf", Version: "1", Angles: true, New: newOwnEKF},
		{Name: "own_sir", Version: "1", Angles: true, New: newOwnSIR, Options: map[string]float64{"particles": 1000}},
	} {
		must(method, filterbench.Register(method))
	}
}

// declared is what the method says of itself, or what a registered one would if it could.
func (v variant) declared() (filter.Family, filter.Answer) {
	switch v.method.Name {
	case "own_ekf":
		return filter.Gaussian, filter.Kalman
	case "own_sir":
		return filter.Particle, filter.Bayes
	}
	return v.method.Family, v.method.Answer
}

type ownEKF struct {
	model  *filterbench.Model
	mean   []float64
	cov    *mat.Dense
	logLik float64
}

func newOwnEKF(m *filterbench.Model, _ map[string]float64) (filterbench.Filter, error) {
	return &ownEKF{model: m}, nil
}

func dense(rows [][]float64) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

func (f *ownEKF) Start(*rand.Rand) error {
	mean, cov, err := f.model.Prior()
	if err != nil {
		return err
	}
	f.mean = mean
	f.cov = dense(cov)
	f.logLik = 0
	return nil
}

func (f *ownEKF) Step(step filterbench.Step) (filterbench.Posterior, error) {
	move, err := f.model.Process(f.mean)
	if err != nil {
		return filterbench.Posterior{}, err
	}
	jacobian := dense(move.Jacobian)
	f.mean = move.Value
	f.cov = plus(times(times(jacobian, f.cov), jacobian.T()), dense(move.Noise))

	if len(step.Observed) > 0 {
		err = f.update(step.Y, step.Observed)
	}

	posterior := filterbench.Posterior{Mean: f.mean, LogLik: f.logLik}
	for i := range f.mean {
		posterior.Cov = append(posterior.Cov, f.cov.RawRowView(i))
	}
	return posterior, err
}

func (f *ownEKF) update(y []float64, observed []int) error {
	seen, err := f.model.Observation(f.mean)
	if err != nil {
		return err
	}
	innovation := floats.SubTo(make([]float64, len(y)), y, seen.Value)
	for _, row := range f.model.ObservationAngles() {
		innovation[row] = wrap(innovation[row])
	}
	innovation = pick(innovation, observed)

	h := dense(pick(seen.Jacobian, observed))
	pxy := times(f.cov, h.T())
	noise := block(dense(seen.Noise), observed, observed)
	pyy := plus(times(h, pxy), noise)
	gain := times(pxy, inverse(pyy))

	floats.Add(f.mean, product(gain, repeated(innovation, 1)).column(0))
	kept := times(gain, h) // becomes I − K·H, for Joseph's form
	kept.Apply(func(i, j int, value float64) float64 { return indicator(i == j) - value }, kept)
	f.cov = plus(times(times(kept, f.cov), kept.T()), times(times(gain, noise), gain.T()))
	f.logLik += logNormalDensity(innovation, pyy)
	return nil
}

type ownSIR struct {
	model     *filterbench.Model
	particles *filterbench.Points
	weights   []float64
	rng       *rand.Rand
	logLik    float64
}

func newOwnSIR(m *filterbench.Model, options map[string]float64) (filterbench.Filter, error) {
	return &ownSIR{model: m, particles: filterbench.NewPoints(len(m.States()), int(options["particles"]))}, nil
}

func (f *ownSIR) Start(rng *rand.Rand) error {
	f.rng = rng
	f.logLik = 0
	f.weights = slices.Repeat([]float64{1}, f.particles.Len())
	return f.model.SamplePrior(f.particles)
}

func (f *ownSIR) Step(filterbench.Step) (filterbench.Posterior, error) {
	parents := systematic(f.weights, f.rng)
	for i := range f.model.States() {
		copy(f.particles.Row(i), pick(f.particles.Row(i), parents))
	}
	if err := f.model.Move(f.particles); err != nil {
		return filterbench.Posterior{}, err
	}

	clear(f.weights)
	err := f.model.AddLogLikelihood(f.weights, f.particles)
	apply(math.Exp, f.weights)
	f.logLik += math.Log(floats.Sum(f.weights) / float64(len(f.weights)))
	return filterbench.Posterior{Points: f.particles, Weights: f.weights, LogLik: f.logLik}, err
}
