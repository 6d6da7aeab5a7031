// Package kalman is the Gaussian filters. They keep a factor of the covariance, never the covariance
// itself, so it stays symmetric and semi-definite at any scale. They differ only in how they carry a
// Gaussian through a stage of the model.
package kalman

import (
	"errors"
	"math"

	"github.com/filterbench/filterbench/filter"
	"github.com/filterbench/filterbench/internal/linalg"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/vec"
)

// A Rule is a way to carry a Gaussian through a stage.
type Rule uint8

const (
	Linearised Rule = iota // KF, EKF and optimal interpolation
	Unscented
	CentralDifference
)

// Config chooses a Gaussian filter.
type Config struct {
	Rule               Rule
	Inflation          float64
	Alpha, Beta, Kappa float64
	Augmented          bool
	Delta              float64
	Background         float64 // if positive, the forecast covariance is always this times the prior's
}

// A gaussian has covariance root·rootᵀ.
type gaussian struct {
	mean []float64
	root linalg.Matrix
}

func (g *gaussian) clone(from *gaussian) {
	g.mean = append(g.mean[:0], from.mean...)
	g.root.Clone(&from.root)
}

type core struct {
	Config
	model      *model.Model
	dimension  int  // of the space that sigma points span, before noise
	noiseless  bool // leave the process noise out
	belief     gaussian
	image      image
	joint      gaussian // of the state and the observed components
	background linalg.Matrix
	variances  []float64 // of independent noise on the observed components
	reflector  []float64
	sigma      sigmaScratch
	factors    linalg.Factoriser
	link       func(before *linalg.Matrix, after *image) // lets a smoother see each forecast
	posterior  filter.Posterior
}

// New builds a Gaussian filter. The model's distributions must have variances.
func New(m *model.Model, c Config) filter.Filter { return newCore(m, c) }

func newCore(m *model.Model, c Config) *core {
	f := &core{Config: c, model: m, dimension: m.Size}
	f.belief.mean = make([]float64, m.Size)
	f.posterior = filter.Posterior{Mean: f.belief.mean, Var: make([]float64, m.Size), Root: &f.belief.root, ESS: math.NaN()}
	return f
}

func (f *core) Start(*filter.Stream) error {
	f.posterior.LogLik, f.posterior.Events = 0, filter.Events{}
	if err := f.model.PriorMoments(f.belief.mean, &f.belief.root, nil); err != nil {
		return err
	}
	if f.Background > 0 {
		vec.Scale(f.background.Clone(&f.belief.root).Flat(), math.Sqrt(f.Background), f.belief.root.Flat())
	}
	return nil
}

func (f *core) Step(step *filter.Step) (*filter.Posterior, error) {
	tuning, err := f.model.Tuning()
	if err == nil {
		err = f.advance(step, tuning)
	}
	if err != nil {
		return nil, err
	}
	return &f.posterior, summarise(&f.posterior, &f.belief.root)
}

func (f *core) advance(step *filter.Step, tuning model.Tuning) error {
	if f.Augmented && len(step.Observed) > 0 && !tuning.Reset() && !tuning.Limited() {
		return f.advanceAugmented(step, tuning)
	}
	if err := f.predict(tuning); err != nil || len(step.Observed) == 0 {
		return err
	}
	if err := f.carry(f.model.Observation); err != nil {
		return err
	}
	return f.update(step, &f.belief.root, f.belief.mean, 0)
}

func summarise(p *filter.Posterior, root *linalg.Matrix) error {
	check := 0.0
	for i := range p.Var {
		row := root.Row(i)
		p.Var[i] = vec.Dot(row, row)
		check += (p.Var[i] + p.Mean[i]) * 0
	}
	if check != 0 {
		return errors.New("the estimate or its variance has grown beyond the range of numbers")
	}
	return nil
}

// An image is a Gaussian carried through a stage. Its first columns answer to the columns of the
// belief's root, and the rest are independent of the belief.
type image struct {
	gaussian
	excess []float64 // if not empty, the covariance is less excess·excessᵀ
}

// carry sets f.image to the belief's image under a stage, without added noise. It prepares the noise.
func (f *core) carry(stage *model.Stage) error {
	mean := linalg.Column(f.belief.mean)
	if err := stage.Noise.Prepare(&mean); err != nil {
		return err
	}
	f.image.mean, f.image.excess = linalg.Sized(f.image.mean, stage.Rows), f.image.excess[:0]
	if f.Rule != Linearised {
		return f.carrySigmaPoints(stage)
	}
	result := linalg.Column(f.image.mean)
	jacobian, err := stage.Linearise(&result, &mean)
	if err != nil {
		return err
	}
	root := &f.belief.root
	jacobian.AddProduct(f.image.root.Resize(stage.Rows, root.Cols).Zero(), 0, root)
	if f.hasNamedNoise(stage) {
		factor := stage.Noise.Factor()
		columns := f.image.root.Widen(factor.Cols)
		jacobian.AddProduct(&columns, f.model.Size, factor)
	}
	return nil
}

func (f *core) hasNamedNoise(stage *model.Stage) bool {
	return stage.Named && !(f.noiseless && stage == f.model.Process)
}

func (f *core) predict(tuning model.Tuning) error {
	process := f.model.Process
	if f.Background > 0 {
		mean, result := linalg.Column(f.belief.mean), f.image.root.Resize(f.model.Size, 1)
		process.Evaluate(result, &mean, nil)
		err := process.Check(result)
		copy(f.belief.mean, result.Data)
		f.belief.root.Clone(&f.background)
		return err
	}
	if err := f.carry(process); err != nil {
		return err
	}
	forecast := &f.image
	if !process.Named && !f.noiseless {
		factor := process.Noise.Factor()
		columns := forecast.root.Widen(factor.Cols)
		columns.CopyFrom(factor)
	}
	addDrift(f.model, &forecast.gaussian, tuning)
	if tuning.Reset() {
		forecast.excess = forecast.excess[:0]
		f.belief.root.Zero() // nothing links the new covariance to the old
		if err := f.model.PriorMoments(forecast.mean, &forecast.root, forecast.mean); err != nil {
			return err
		}
	}
	if f.link != nil {
		f.link(&f.belief.root, forecast)
	}
	copy(f.belief.mean, forecast.mean)
	if forecast.root.Cols > forecast.root.Rows || len(forecast.excess) > 0 {
		f.triangularise(&f.belief.root, &forecast.root, forecast.excess)
	} else {
		f.belief.root, forecast.root = forecast.root, f.belief.root
	}
	return nil
}

func (f *core) triangularise(dst, wide *linalg.Matrix, excess []float64) {
	if repaired := f.factors.Triangularise(dst, wide, excess); repaired {
		f.posterior.Events.Repairs++
	}
}

// addDrift lets the estimated params drift, within their limits.
func addDrift(m *model.Model, g *gaussian, tuning model.Tuning) {
	for j := range m.Learned {
		if drift := tuning.Drift(j); drift > 0 {
			column := g.root.Widen(1)
			column.Set(m.Own+j, 0, math.Sqrt(drift))
		}
		row := g.root.Row(m.Own + j)
		if variance, limit := vec.Dot(row, row), tuning.MaxVar(j, g.mean[m.Own+j]); variance > limit {
			vec.Scale(row, math.Sqrt(limit/variance), row)
		}
	}
}
