// Package grid is the point-mass filter for one state (Arulampalam et al. 2002, equations 38 and 39).
package grid

import (
	"errors"
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Config places Cells equally spaced centres from Min to Max.
type Config struct {
	Cells    int
	Min, Max float64
}

type gridFilter struct {
	Config
	model          *model.Evaluator
	centres        linalg.Matrix
	mass, forecast []float64 // each cell's probability
	logW           []float64
	predicted      linalg.Matrix
	prior, process *transition
	posterior      filter.Posterior
}

// New builds a grid filter. The model has one state, and its observation has a density.
func New(m *model.Evaluator, c Config) filter.Filter {
	f := &gridFilter{Config: c, model: m, centres: *linalg.New(1, c.Cells)}
	f.mass, f.forecast, f.logW = make([]float64, c.Cells), make([]float64, c.Cells), make([]float64, c.Cells)
	width := (c.Max - c.Min) / float64(c.Cells-1)
	for i := range c.Cells {
		f.centres.Data[i] = c.Min + float64(i)*width
	}
	f.prior = &transition{stage: m.Prior, centres: f.centres.Data, width: width}
	f.process = &transition{stage: m.Process, centres: f.centres.Data, width: width, keep: m.Process.Timeless() && c.Cells <= MostKept}
	f.posterior = filter.Posterior{Mean: make([]float64, 1), Var: make([]float64, 1), Points: &f.centres, Weights: f.mass, Total: 1, ESS: math.NaN()}
	return f
}

func (f *gridFilter) Start(*filter.Stream) error {
	f.posterior.LogLik, f.posterior.Events = 0, filter.Events{}
	return f.spreadPrior(f.mass, f.model.FirstGuess())
}

// spreadPrior sets dst to the prior, moved to centre unless that is nil.
func (f *gridFilter) spreadPrior(dst, centre []float64) error {
	origin := f.centres.Columns(0, 1)
	return f.prior.apply(dst, &origin, []float64{1}, centre)
}

func (f *gridFilter) Step(step *filter.Step) (*filter.Posterior, error) {
	p, x := &f.posterior, f.centres.Data
	tuning, err := f.model.Tuning()
	if err == nil {
		err = f.process.apply(f.forecast, &f.centres, f.mass, nil)
	}
	if err == nil && tuning.Reset() {
		p.Mean[0] = vec.Dot(f.forecast, x) / vec.Sum(f.forecast)
		err = f.spreadPrior(f.forecast, p.Mean)
	}
	if err != nil {
		return nil, err
	}
	inside := vec.Sum(f.forecast)
	if !(inside > 0) {
		return nil, errors.New("all the probability has left the grid; widen min and max")
	}
	vec.Unary(vec.Log, f.logW, f.forecast)
	constant, err := f.weigh(step)
	if err != nil {
		return nil, err
	}
	top := vec.Largest(f.logW)
	sum, _ := vec.ExpWeights(f.mass, f.logW, top)
	if sum != sum {
		return nil, fmt.Errorf("no cell can explain the observation %s", f.model.Unexplained(&f.centres, step.Y, step.Observed))
	}
	vec.Scale(f.mass, 1/sum, f.mass)
	if len(step.Observed) > 0 {
		p.LogLik += constant + top + math.Log(sum)
	}
	if inside < 0.5 || max(f.mass[0], f.mass[len(x)-1]) > 0.5 {
		p.Events.OffGrid++
	}
	p.Mean[0] = vec.Dot(f.mass, x)
	p.Var[0] = vec.WeightedSquares(f.mass, x, p.Mean[0])
	return p, nil
}

// weigh adds the log-likelihood to logW, less a constant that it returns.
func (f *gridFilter) weigh(step *filter.Step) (float64, error) {
	if len(step.Observed) == 0 {
		return 0, nil
	}
	stage, y := f.model.Observation, linalg.Column(step.Y)
	if err := stage.Condition(f.predicted.Resize(stage.Rows, len(f.mass)), &f.centres); err != nil {
		return 0, err
	}
	constant := stage.AddLogDensity(f.logW, &f.predicted, &y, step.Observed)
	if sum := vec.Sum(f.logW); sum < math.Inf(1) {
		return constant, nil
	}
	for i, logW := range f.logW {
		if logW < math.Inf(1) {
			continue
		}
		if f.logW[i] = math.Inf(-1); f.forecast[i] > negligibleMass {
			return 0, noValue(stage, f.centres.Data[i])
		}
	}
	return constant, nil
}

// A formula may lack a value in cells that hold no more than negligibleMass, such as a logarithm at 0.
const negligibleMass = 1e-12

func noValue(stage *model.Stage, centre float64) error {
	err := stage.Explain()
	if err == nil {
		err = errors.New(stage.Noise.At.Key + " has no density")
	}
	return fmt.Errorf("%w in the cell at %.6g; keep min and max to where the model is defined", err, centre)
}
