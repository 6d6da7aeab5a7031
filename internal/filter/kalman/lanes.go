package kalman

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

const (
	// Beyond this size the general filter is as fast, since lanes pay for every zero of a matrix.
	mostRowsInLanes = 6
	mostLanes       = 72
)

// inLanes is the fast path of the KF and EKF. One step of one small filter is too little work to fill the processor.
var inLanes = &filter.FastPath{
	Supports: filter.MissingValues | filter.Ahead | filter.SeveralStates | filter.Rings | filter.Inputs |
		filter.UnevenTimes | filter.Angles | filter.Nonlinear | filter.CorrelatedNoise | filter.StateDependentNoise |
		filter.NonNormal,
	Limits: []filter.Limit{{
		Summary: fmt.Sprintf("At most %d states and %[1]d observations", mostRowsInLanes),
		Refuse: func(m *model.Evaluator, _ filter.Options) string {
			if max(m.Size, m.Observation.Rows) > mostRowsInLanes {
				return fmt.Sprintf("there are more than %d states or observations", mostRowsInLanes)
			}
			return ""
		},
	}, {
		Concerns: filter.CorrelatedNoise | filter.StateDependentNoise | filter.Mixture | filter.Empirical,
		Summary:  "Observation noise must be independent and unmixed, as must process noise that depends on the state",
		Refuse: func(m *model.Evaluator, _ filter.Options) string {
			process, observation := m.Process.Noise, m.Observation.Noise
			switch {
			case process.DependsOnState() && !process.HasSDs():
				return process.At.Key + " depends on the state, and is correlated or a mixture"
			case !observation.HasSDs():
				return observation.At.Key + " is correlated or a mixture"
			}
			return m.Observation.NoDensity()
		},
	}},
	Build: func(m *model.Evaluator, _ filter.Options) filter.Filter { return newLanes(m) },
}

// lanes is a filter with a trajectory in each lane of a laneStep.
type lanes struct {
	laneStep
	prior   belief
	present []float64

	estimates filter.Estimates
}

func newLanes(m *model.Evaluator) *lanes {
	f := &lanes{laneStep: newLaneStep(m), present: make([]float64, mostLanes)}
	f.prior.init(m)
	return f
}

func (f *lanes) Lanes() int { return mostLanes }

func (f *lanes) Start(lanes []filter.Lane) error {
	f.resize(len(lanes))
	if f.model.Prior.HasLaneParams() {
		err := f.loadPrior()
		for i, lane := range lanes {
			for row, guess := range lane.FirstGuess {
				f.mean(row)[i] = guess
			}
		}
		return err
	}

	if err := f.prior.SetPrior(nil); err != nil {
		return err
	}
	f.prior.narrow()
	for i, lane := range lanes {
		copy(f.prior.mean, lane.FirstGuess)
		f.load(i, &f.prior.gaussian)
	}
	return nil
}

func (f *lanes) Step(steps *filter.Steps) (*filter.Estimates, error) {
	if err := f.move(); err != nil {
		return nil, err
	}
	predicted := false
	for _, row := range f.order {
		y := steps.Y.Row(row)
		present, some := f.findPresent(y)
		if !some {
			continue
		}
		if !predicted {
			if err := f.predict(); err != nil {
				return nil, err
			}
			predicted = true
		}
		f.observe(row, y, present)
	}
	return f.summarise(), nil
}

// findPresent marks the values that are not missing, with nil for all.
func (f *lanes) findPresent(y []float64) (present []float64, some bool) {
	if vec.Finite(y) {
		return nil, true
	}
	present = f.present[:len(y)]
	for lane, value := range y {
		present[lane] = 0
		if value == value {
			present[lane], some = 1, true
		}
	}
	return present, some
}

func (f *lanes) summarise() *filter.Estimates {
	n, e := f.n, &f.estimates
	e.Mean, e.Root, e.LogLik = f.state.RowRange(0, n), f.state.RowRange(n, n+n*n), f.logLik()
	e.Var.Resize(n, f.lanes)
	e.Unsound = linalg.Sized(e.Unsound, f.lanes)
	vec.Scale(e.Unsound, 0, e.LogLik) // NaN where anything is not finite
	for i := range n {
		dotRows(e.Var.Row(i), &e.Root, i*n, i*n, n)
		vec.AddScaled(e.Unsound, 0, e.Var.Row(i))
		vec.AddScaled(e.Unsound, 0, f.mean(i))
	}
	return e
}

// oneLane is a filter that the fast path could run, when it runs alone. It takes the same step, and so gets the same
// bits, but leaves to the general recursion a step that needs a branch.
type oneLane struct {
	*kalman
	step laneStep
}

func newOneLane(general *kalman) *oneLane {
	return &oneLane{general, newLaneStep(general.model)}
}

func (f *oneLane) ForecastAndUpdate(step *filter.Step, _ *filter.Drift) (done bool, err error) {
	s := &f.step
	f.narrow()
	s.resize(1)
	s.load(0, &f.gaussian)
	s.logLik()[0] = f.posterior.LogLik

	err = s.move()
	if err == nil && len(step.Observed) > 0 {
		err = s.predict()
	}
	if err != nil {
		return false, nil // the general step will meet it too
	}
	for _, row := range step.Observed {
		f.posterior.ForecastMean[row] = s.predicted.Data[row]
		f.posterior.ForecastVar[row] = f.forecastVariance(row)
	}
	for _, row := range s.order {
		if !math.IsNaN(step.Y[row]) {
			s.observe(row, step.Y[row:row+1], nil)
		}
	}
	if !vec.Finite(s.state.Data) {
		return false, nil
	}

	f.resize(s.n, s.n)
	copy(f.mean, s.state.Data)
	copy(f.root.Data, s.state.Data[s.n:])
	f.posterior.LogLik = s.logLik()[0]
	return true, nil
}

// Summarise adds up the variances in the order of the lanes.
func (f *oneLane) Summarise() error {
	err := f.kalman.Summarise()
	for i := range f.posterior.Var {
		columns := linalg.Column(f.root.Row(i))
		if columns.Rows > 0 {
			dotRows(f.posterior.Var[i:i+1], &columns, 0, 0, columns.Rows)
		}
	}
	return err
}

// forecastVariance is H·P·Hᵀ + R, before any observation of the step.
func (f *oneLane) forecastVariance(row int) float64 {
	s := &f.step
	sd := f.model.Observation.Noise.SDs(row)[0]
	variance := sd * sd
	for j := range s.n {
		sum := 0.0
		for e, r := range s.jacobian.Row {
			if int(r) == row {
				sum += s.slopes.Data[e] * s.root(int(s.jacobian.Col[e]), j)[0]
			}
		}
		variance += sum * sum
	}
	return variance
}
