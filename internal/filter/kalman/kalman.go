// Package kalman is the Gaussian filters. They keep a factor of the covariance, never the covariance
// itself, so it stays symmetric and semi-definite at any scale. They differ only in how they carry a
// Gaussian through a stage of the model.
package kalman

import (
	"errors"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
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
	Rank               int     // if positive and below the number of states, the eigenvectors that get points
	Dual               bool    // estimated params have a filter of their own
	Forgetting         float64 // their variances are divided by this at each step
	Smooth             bool
	Lag                int
}

// A gaussian has covariance root·rootᵀ.
type gaussian struct {
	mean []float64
	root linalg.Matrix
}

type core struct {
	Config
	model      *model.Evaluator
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
	history    *history // sees each forecast, for a smoother; may be nil
	posterior  filter.Posterior
}

// New builds a Gaussian filter. The model's distributions must have variances.
func New(m *model.Evaluator, c Config) filter.Filter {
	if c.Rank > 0 && c.Rank < m.Size {
		return newReduced(m, c)
	}
	states := newCore(m, c)
	var forward filter.Filter = states
	if c.Dual && m.Size > m.Own {
		forward = newDual(states)
	}
	if c.Smooth {
		return newSmoother(forward, states)
	} else if fitsLanes(m, c) {
		return newSmall(states)
	}
	return forward
}

func newCore(m *model.Evaluator, c Config) *core {
	f := &core{Config: c, model: m, dimension: m.Size}
	f.belief.mean = make([]float64, m.Size)
	f.posterior = filter.Posterior{Mean: f.belief.mean, Var: make([]float64, m.Size), Root: &f.belief.root, ESS: math.NaN(),
		ForecastMean: make([]float64, m.Observation.Rows), ForecastVar: make([]float64, m.Observation.Rows)}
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
	if f.Augmented && len(step.Observed) > 0 && !tuning.Reset() && !f.capped(tuning) {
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

// capped reports whether max_var will act on the forecast, which then needs points of its own.
func (f *core) capped(tuning model.Tuning) bool {
	for j := range tuning.Params() {
		row, mean := f.belief.root.Row(f.model.Own+j), f.belief.mean[f.model.Own+j]
		if variance := vec.Dot(row, row); variance+f.addedVariance(tuning, j, mean, variance) > tuning.MaxVar(j, mean) {
			return true
		}
	}
	return false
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
		f.orient()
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
		if f.belief.root.Clone(&f.background); tuning.Reset() {
			vec.Scale(f.belief.root.Flat(), 1/math.Sqrt(f.Background), f.belief.root.Flat())
		}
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
	if f.addDrift(&forecast.root, tuning); tuning.Reset() {
		if err := f.model.PriorMoments(forecast.mean, &forecast.root, forecast.mean); err != nil {
			return err
		}
		forecast.excess = forecast.excess[:0]
		fixed := forecast.root.RowRange(f.model.Own+tuning.Params(), f.model.Size)
		fixed.Zero()
	} else {
		f.limitParams(&forecast.gaussian, tuning)
	}
	f.history.link(&f.belief, forecast, tuning.Reset())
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

// addedVariance is what drift and forgetting add at one step to estimated param j, of some moments.
func (c *Config) addedVariance(tuning model.Tuning, j int, mean, variance float64) float64 {
	return tuning.Drift(j, mean, variance) + (1/c.Forgetting-1)*variance
}

// addDrift gives root a column for each estimated param whose variance grows at this step.
func (f *core) addDrift(root *linalg.Matrix, tuning model.Tuning) {
	for j := range tuning.Params() {
		row := f.belief.root.Row(f.model.Own + j)
		if added := f.addedVariance(tuning, j, f.belief.mean[f.model.Own+j], vec.Dot(row, row)); added > 0 {
			column := root.Widen(1)
			column.Set(f.model.Own+j, 0, math.Sqrt(added))
		}
	}
}

func (f *core) limitParams(g *gaussian, tuning model.Tuning) {
	for j := range tuning.Params() {
		row := g.root.Row(f.model.Own + j)
		if variance, limit := vec.Dot(row, row), tuning.MaxVar(j, g.mean[f.model.Own+j]); variance > limit {
			vec.Scale(row, math.Sqrt(limit/variance), row)
		}
	}
}
