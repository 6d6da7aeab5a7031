package filterbench

import (
	"errors"
	"fmt"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Points are many values of a vector, stored by component so that formulas run over arrays.
type Points struct{ matrix linalg.Matrix }

// NewPoints makes count points of some components, all zero.
func NewPoints(components, count int) *Points { return &Points{*linalg.New(components, count)} }

// Len is the number of points.
func (p *Points) Len() int { return p.matrix.Cols }

// Row is one component of every point. It may be written to.
func (p *Points) Row(component int) []float64 { return p.matrix.Row(component) }

// A Model is a scenario's model as one Filter believes it. Its names and angles may be asked for at any
// time, the prior's methods called from Start on, and the rest within Step, where they are at that step.
type Model struct {
	inner   *model.Evaluator
	lane    filter.Lane
	step    *filter.Step
	scratch linalg.Matrix
}

// States names the components of the state.
func (m *Model) States() []string { return m.inner.StateNames() }

// Observations names the components of the observation.
func (m *Model) Observations() []string { return m.inner.ObservationNames() }

// StateAngles lists the components of the state that are angles. Values that lie whole turns apart are the same, and
// a Posterior may give any of them.
func (m *Model) StateAngles() []int { return slices.Clone(m.inner.Process.Space.Angles()) }

// ObservationAngles lists the components of the observation that are angles. The innovation of one is
// math.Remainder(y − predicted, 2π).
func (m *Model) ObservationAngles() []int { return slices.Clone(m.inner.Observation.Space.Angles()) }

// SamplePrior draws each point from the prior.
func (m *Model) SamplePrior(x *Points) error {
	return m.inner.SamplePrior(&x.matrix, m.lane.FirstGuess, m.lane.Rng)
}

// Move replaces each point by a draw of the next state. It is NaN where a formula has no value, as where
// the n of a Binomial is not whole. Under prior_step = 1,
// the first step leaves the points as they are.
func (m *Model) Move(x *Points) error {
	if m.inner.Stays(m.step.K) {
		return nil
	}
	return m.inner.Process.Sample(&x.matrix, m.scratch.Clone(&x.matrix), m.lane.Rng)
}

// Observe sets each point of y to the observation of that point of x, with its noise at its mean.
func (m *Model) Observe(y, x *Points) { m.inner.Observation.Evaluate(&y.matrix, &x.matrix, nil) }

// AddLogLikelihood adds, for each point, the log density of the values that the step has observed.
func (m *Model) AddLogLikelihood(logWeights []float64, x *Points) error {
	stage, y := m.inner.Observation, linalg.Column(m.step.Y)
	if len(m.step.Observed) == 0 {
		return nil
	}
	if why := stage.NoDensity(); why != "" {
		return errors.New("the observation has no density: " + why)
	}
	if err := stage.Condition(m.scratch.Resize(stage.Rows, x.Len()), &x.matrix); err != nil {
		return err
	}
	vec.Shift(logWeights, stage.AddLogDensity(logWeights, &m.scratch, &y, m.step.Observed), logWeights)
	return nil
}

// Prior is the mean and covariance of x₀.
func (m *Model) Prior() (mean []float64, cov [][]float64, err error) {
	mean = make([]float64, m.inner.Size)
	if err := m.inner.PriorMoments(mean, &m.scratch, m.lane.FirstGuess); err != nil {
		return nil, nil, err
	}
	return mean, covariance(&m.scratch), nil
}

// A Linear is a stage of the model near a state x: Value + Jacobian·(x′ − x) + noise of covariance Noise.
// A draw in a formula counts as its mean plus such noise.
// For Student's t with df ≤ 2, which has no variance, its squared scale stands in.
type Linear struct {
	Value           []float64
	Jacobian, Noise [][]float64
}

// Process linearises the move from the state x, with exact derivatives. Under prior_step = 1, that of the first
// step is the identity, without noise.
func (m *Model) Process(x []float64) (Linear, error) {
	if n := m.inner.Size; m.inner.Stays(m.step.K) && len(x) == n {
		return Linear{slices.Clone(x), rows(linalg.New(n, n).Identity(1)), rows(linalg.New(n, n))}, nil
	}
	return m.linearise(m.inner.Process, x)
}

// Observation linearises the observation of the state x, with exact derivatives.
func (m *Model) Observation(x []float64) (Linear, error) { return m.linearise(m.inner.Observation, x) }

func (m *Model) linearise(stage *model.Stage, x []float64) (Linear, error) {
	n := m.inner.Size
	if len(x) != n {
		return Linear{}, fmt.Errorf("the state has %d components, not %d", n, len(x))
	}
	point, value := linalg.Column(x), linalg.New(stage.Rows, 1)
	if err := stage.Noise.Prepare(&point); err != nil {
		return Linear{}, err
	}
	slopes, err := stage.Linearise(value, &point)
	if err != nil {
		return Linear{}, err
	}

	jacobian, noise := linalg.New(stage.Rows, n), stage.Noise.Factor()
	slopes.AddProduct(jacobian, 0, linalg.New(n, n).Identity(1))
	if stage.Named {
		slopes.AddProduct(m.scratch.Resize(stage.Rows, noise.Cols).Zero(), n, noise)
		noise = &m.scratch
	}
	return Linear{value.Data, rows(jacobian), covariance(noise)}, nil
}

func covariance(factor *linalg.Matrix) [][]float64 {
	return rows(new(linalg.Matrix).Cross(factor, factor, new(linalg.Matrix)))
}

func rows(m *linalg.Matrix) [][]float64 {
	all := make([][]float64, m.Rows)
	for i := range all {
		all[i] = m.Row(i)[:m.Cols:m.Cols]
	}
	return all
}
