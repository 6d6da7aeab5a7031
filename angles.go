package filterbench

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
)

// provesAngles tries a filter that does not say that it handles angles, so that one which is right all the same keeps
// running. It must make the same of observed angles that are a whole turn apart. With none observed that shows nothing,
// and it must have weighted points, whose angles the Model and the adapter look after.
func (a *adapter) provesAngles() (proven bool) {
	defer func() { proven = recover() == nil && proven }()
	m := a.model.inner
	observedAngles := m.Observation.Space.Angles()

	y, err := a.simulateTrial()
	if err != nil {
		return false
	}
	first, err := a.filterTrial(y)
	if err != nil || observedAngles == nil && a.posterior.Weights == nil {
		return false
	}

	for _, row := range observedAngles {
		for k := range y.Cols {
			y.Row(row)[k] += 2 * math.Pi
		}
	}
	second, err := a.filterTrial(y)
	if err != nil {
		return false
	}
	for row, mean := range first.Mean {
		tolerance := 1e-6*math.Sqrt(first.Var[row]) + 1e-12*math.Abs(mean)
		if math.Abs(m.Process.Space.Difference(row, second.Mean[row], mean)) > tolerance {
			return false
		}
	}
	return !(math.Abs(second.LogLik-first.LogLik) > 1e-6)
}

const trialSteps = 4

// enterTrialStep moves the model to step k of a trial, whose inputs are all 1.
func (a *adapter) enterTrialStep(k int) filter.Steps {
	m := a.model.inner
	step := filter.Steps{K: k, T: m.T0 + float64(k)*m.Dt, Dt: m.Dt, Inputs: slices.Repeat([]float64{1}, m.InputCount())}
	m.Start(m.T0, m.Dt, step.Inputs)
	m.At(k, step.T, step.Dt, step.Inputs)
	return step
}

// simulateTrial gives observations, with a column for each step.
func (a *adapter) simulateTrial() (*linalg.Matrix, error) {
	m := a.model.inner
	var rng random.Stream
	rng.Seed(0, 0, random.TruthNoise)
	x, moved := linalg.New(m.Size, 1), linalg.New(m.Size, 1)
	one, all := linalg.New(m.Observation.Rows, 1), linalg.New(m.Observation.Rows, trialSteps)

	a.enterTrialStep(1)
	err := m.SamplePrior(x, nil, &rng)
	for k := 1; k <= trialSteps && err == nil; k++ {
		a.enterTrialStep(k)
		err = m.Process.Sample(moved, x, &rng)
		x, moved = moved, x
		if err == nil {
			err = m.Observation.Sample(one, x, &rng)
		}
		column := all.Columns(k-1, k)
		column.CopyFrom(one)
	}
	return all, err
}

// filterTrial gives the last posterior's moments.
func (a *adapter) filterTrial(y *linalg.Matrix) (Estimate, error) {
	var rng random.Stream
	rng.Seed(0, 0, random.Filter)
	a.enterTrialStep(1)
	err := a.Start([]filter.Lane{{Rng: &rng}})
	for k := 1; k <= trialSteps && err == nil; k++ {
		step := a.enterTrialStep(k)
		step.Y = y.Columns(k-1, k)
		_, err = a.Step(&step)
	}
	p := &a.posterior
	return Estimate{Mean: slices.Clone(p.Mean), Var: slices.Clone(p.Var), LogLik: p.LogLik}, err
}
