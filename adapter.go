package filterbench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// An adapter makes a program's own Filter one that the engine can run. It checks and completes its posteriors.
type adapter struct {
	own     Filter
	refusal error // of Method.New
	model   *Model

	step      filter.Step
	posterior filter.Posterior
	estimates filter.Estimates
	cov       linalg.Matrix
	root      linalg.Root
	shares    []float64
}

func newAdapter(method *Method, inner *model.Evaluator, o filter.Options) *adapter {
	a := &adapter{posterior: filter.NewPosterior(inner.Size)}
	a.model = &Model{inner: inner, step: &a.step}
	a.estimates = filter.Lone(&a.posterior)

	var options map[string]float64
	if method.Options != nil {
		options = map[string]float64{}
	}
	for name := range method.Options {
		options[name] = o.Number(name)
	}
	a.own, a.refusal = method.New(a.model, options)
	return a
}

func (a *adapter) Lanes() int { return 1 }

func (a *adapter) Start(lanes []filter.Lane) error {
	if a.refusal != nil {
		return a.refusal
	}
	a.model.lane = lanes[0]
	return a.own.Start(rand.New(lanes[0].Rng))
}

func (a *adapter) Step(steps *filter.Steps) (*filter.Estimates, error) {
	got, err := a.own.Step(Step(*a.step.Take(steps, 0)))
	if err != nil {
		return nil, err
	}

	p := &a.posterior
	p.Points, p.Weights, p.Root = nil, nil, nil
	p.ESS = math.NaN()
	p.LogLik = cmp.Or(got.LogLik, math.NaN())
	hasMoments := got.Mean != nil || got.Var != nil || got.Cov != nil
	if got.Points != nil && !hasMoments {
		err = a.takePoints(&got.Points.matrix, got.Weights)
	} else {
		err = a.takeMoments(&got)
	}
	if err != nil {
		return nil, err
	}

	if !vec.Finite(p.Mean) || !vec.Finite(p.Var) || slices.Min(p.Var) < 0 {
		return nil, errors.New("the posterior has a mean or variance that is not finite, or a negative variance")
	}
	return &a.estimates, nil
}

func (a *adapter) takePoints(points *linalg.Matrix, weights []float64) error {
	p := &a.posterior
	rightShape := points.Rows == len(p.Mean) && points.Cols > 0
	if !rightShape || weights != nil && !(len(weights) == points.Cols && slices.Min(weights) >= 0) {
		return fmt.Errorf("a posterior's points have %d rows, and each has a weight that is not negative or none has",
			len(p.Mean))
	}

	p.Points, p.Weights = points, weights
	if weights != nil {
		p.Total = vec.Sum(weights)
		a.shares = linalg.Sized(a.shares, len(weights))
		vec.Scale(a.shares, 1/p.Total, weights)
		p.ESS = 1 / vec.Dot(a.shares, a.shares)
	}
	p.MeasurePoints(a.model.inner.Process.Space)
	return nil
}

func (a *adapter) takeMoments(got *Posterior) error {
	p, n := &a.posterior, len(a.posterior.Mean)
	hasSpread := len(got.Var) == n || got.Var == nil && got.Cov != nil
	if got.Points != nil || got.Weights != nil || len(got.Mean) != n || !hasSpread {
		return fmt.Errorf("a posterior has either Points, or a Mean and a Var of %d values, with or without a Cov", n)
	}
	copy(p.Mean, got.Mean)
	copy(p.Var, got.Var)
	if got.Cov == nil {
		return nil
	}

	if len(got.Cov) != n || slices.ContainsFunc(got.Cov, func(row []float64) bool { return len(row) != n }) {
		return fmt.Errorf("a posterior's Cov has %d rows of %[1]d values", n)
	}
	a.cov.Resize(n, n)
	for i, row := range got.Cov {
		if got.Var != nil && math.Abs(got.Var[i]-row[i]) > 1e-9*row[i] {
			return errors.New("a posterior's Var is not the diagonal of its Cov; leave Var out")
		}
		p.Var[i] = row[i]
		for j, value := range row { // a textbook update leaves it not quite symmetric
			a.cov.Set(i, j, (value+got.Cov[j][i])/2)
		}
	}
	if !vec.Finite(a.cov.Flat()) || !a.root.Compute(&a.cov) {
		return errors.New("the posterior's Cov is not finite, or not positive semi-definite")
	}
	p.Root = &a.root.Factor
	return nil
}
