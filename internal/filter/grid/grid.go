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

// A grid holds a probability in each of its cells, whose centres are equally spaced from min to max.
type grid struct {
	model          *model.Evaluator
	centres        linalg.Matrix
	mass           []float64
	prior, process *transition
	posterior      filter.Posterior

	inside  float64 // the share of the probability that the latest step left on the grid
	logKept float64 // the log of that share, since the last observation

	moved, logW []float64
	predicted   linalg.Matrix
}

func newGrid(m *model.Evaluator, o filter.Options) *grid {
	cells, first := o.Count(cellsOption), o.Real(minOption)
	width := (o.Real(maxOption) - first) / float64(cells-1)
	f := &grid{model: m, centres: *linalg.New(1, cells), posterior: filter.NewPosterior(1)}
	for i := range cells {
		f.centres.Data[i] = first + float64(i)*width
	}
	f.mass, f.moved, f.logW = make([]float64, cells), make([]float64, cells), make([]float64, cells)
	f.posterior.Points, f.posterior.Weights, f.posterior.Total = &f.centres, f.mass, 1

	f.prior = newTransition(m.Prior, f.centres.Data, width)
	f.process = newTransition(m.Process, f.centres.Data, width)
	f.process.keep = m.Process.Timeless() && cells <= mostKept
	return f
}

func (f *grid) Posterior() *filter.Posterior { return &f.posterior }

func (f *grid) Start(*filter.Stream) error {
	f.inside, f.logKept = 1, 0
	return nil
}

func (f *grid) SetPrior(centre []float64) error {
	origin := f.centres.Columns(0, 1)
	if err := f.prior.apply(f.moved, &origin, []float64{1}, centre); err != nil {
		return err
	}
	f.takeMoved()
	return nil
}

// Forecast sums p(x | old x) over the cells of the old x.
func (f *grid) Forecast(step *filter.Step) error {
	f.process.goTo(step.K)
	if err := f.process.apply(f.moved, &f.centres, f.mass, nil); err != nil {
		return err
	}
	if step.K > 1 { // the first step also answers for what the prior has lost
		f.inside = 1
	}
	f.takeMoved()
	return f.checkInside()
}

// takeMoved makes the moved probabilities the belief. What has left the grid can explain no later observation.
func (f *grid) takeMoved() {
	kept := vec.Sum(f.moved)
	f.inside *= kept
	f.logKept += math.Log(kept)
	if kept > 0 {
		vec.Scale(f.moved, 1/kept, f.moved)
	}
	copy(f.mass, f.moved)
}

func (f *grid) checkInside() error {
	if !(f.inside > 0) {
		return errors.New("all the probability has left the grid; widen min and max")
	}
	return nil
}

func (f *grid) Settle() error {
	if f.offGrid() {
		f.posterior.Events[filter.OffGrid]++
	}
	return f.checkInside()
}

func (f *grid) offGrid() bool { return f.inside < 0.5 || max(f.mass[0], f.mass[len(f.mass)-1]) > 0.5 }

// Update multiplies each cell's probability by p(y | x) at its centre.
func (f *grid) Update(step *filter.Step) error {
	counted := f.offGrid()
	constant, err := f.weigh(step)
	if err != nil {
		return err
	}
	top := vec.Largest(f.logW)
	sum, _ := vec.ExpWeights(f.mass, f.logW, top)
	if math.IsNaN(sum) {
		unexplained := f.model.Unexplained(&f.centres, step.Y, step.Observed)
		return fmt.Errorf("no cell can explain the observation %s", unexplained)
	}
	vec.Scale(f.mass, 1/sum, f.mass)

	f.posterior.LogLik += f.logKept + constant + top + math.Log(sum)
	f.logKept = 0
	if f.offGrid() && !counted {
		f.posterior.Events[filter.OffGrid]++
	}
	return nil
}

// weigh sets logW to the log of each cell's probability times its likelihood, less a constant that it returns.
func (f *grid) weigh(step *filter.Step) (float64, error) {
	stage, y := f.model.Observation, linalg.Column(step.Y)
	if err := stage.Condition(f.predicted.Resize(stage.Rows, len(f.mass)), &f.centres); err != nil {
		return 0, err
	}
	vec.Unary(vec.Log, f.logW, f.mass)
	constant := stage.AddLogDensity(f.logW, &f.predicted, &y, step.Observed)
	if vec.Sum(f.logW) < math.Inf(1) {
		return constant, nil
	}

	for i, logW := range f.logW {
		if logW < math.Inf(1) {
			continue
		}
		if f.mass[i] > negligibleMass {
			return 0, noValue(stage, f.centres.Data[i])
		}
		f.logW[i] = math.Inf(-1)
	}
	return constant, nil
}

func (f *grid) Summarise() error {
	f.posterior.MeasurePoints(f.model.Process.Space)
	return nil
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
