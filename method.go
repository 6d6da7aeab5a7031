package filterbench

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/filterbench/filterbench/internal/build"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/catalog"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/results"
)

// A Filter is a method of one's own. One goroutine uses it, for many replicates in turn.
type Filter interface {
	// Start forgets all observations. For results that can be repeated, all randomness comes from rng or
	// from the Model.
	Start(rng *rand.Rand) error
	// Step moves to the next state and takes in its observation. An error or a panic fails the replicate.
	Step(step Step) (Posterior, error)
}

// A Step is what is known at step K, which counts from 1 and ends at time T. Its slices are shared with
// other filters, and must not be changed or kept.
type Step struct {
	K        int
	T, Dt    float64
	Inputs   []float64
	Y        []float64 // NaN where missing
	Observed []int     // the components of Y that are present
}

// A Posterior is a Filter's belief: either Points, or Mean and Var.
type Posterior struct {
	Mean, Var []float64 // of each state

	// With Weights, which need not add up to 1, the points are scored as particles. Without, they are
	// scored as an ensemble, by their mean and variance.
	Points  *Points
	Weights []float64

	LogLik float64 // of all the observations so far; 0 if the filter has none
}

// A Method makes a Filter available to scenarios, as method = Name.
type Method struct {
	Name string
	// Options are numbers that a scenario may set, list or sweep, with their defaults. One that a built-in
	// method has too, such as particles, keeps its range.
	Options map[string]float64
	// Version must change whenever the filter's results would, so that old ones are not resumed. If it is
	// empty, every build of the program counts as another version.
	Version string
	// New builds a filter. It is also called when a scenario is checked, where an error refuses the model.
	New func(m *Model, options map[string]float64) (Filter, error)
}

// Register adds a method. Call it before any scenario is loaded, as from main.
func Register(m Method) error {
	if m.Name == "" || m.New == nil {
		return errors.New("a method needs a Name and a New")
	}
	for name := range m.Options {
		if results.IsColumn(name) {
			return fmt.Errorf("%s: the option %q has the name of a table's column; rename it", m.Name, name)
		}
	}
	defaults := maps.Clone(m.Options)
	construct := func(inner *model.Evaluator, o catalog.Options) (*adapter, error) {
		options, a := maps.Clone(defaults), &adapter{model: &Model{inner: inner}}
		for name := range options {
			options[name] = o.Number(name)
		}
		a.own, a.err = m.New(a.model, options)
		return a, a.err
	}
	return catalog.Register(&catalog.Method{
		Name: m.Name, Options: slices.Sorted(maps.Keys(defaults)), Defaults: defaults, Version: cmp.Or(m.Version, build.ID()),
		Refuse: func(inner *model.Evaluator, o catalog.Options) string {
			if inner.Size > inner.Own || inner.Resets {
				return "estimate and reset are for the built-in methods; remove them"
			} else if !inner.Sound || len(o) < len(defaults) {
				return "" // the mistakes are reported already
			} else if _, err := construct(inner, o); err != nil {
				return err.Error()
			}
			return ""
		},
		Floats: func(*model.Evaluator, catalog.Options, int) float64 { return 0 },
		Build: func(inner *model.Evaluator, o catalog.Options) filter.Filter {
			a, _ := construct(inner, o)
			return a
		},
	})
}

// A Function is a part of a model that is written in Go, and that formulas call as Name(a, b, …).
type Function struct {
	Name      string
	Arguments int
	Version   string // as for a Method
	// Evaluate depends on its arguments alone, and is called from many goroutines at once. Filters that
	// need its slopes take central differences.
	Evaluate func(args []float64) float64
}

// RegisterFunction adds a function. Call it before any scenario is loaded, as from main.
func RegisterFunction(f Function) error {
	if f.Arguments < 1 || f.Evaluate == nil {
		return errors.New("a function needs at least one argument, and an Evaluate")
	}
	return formula.Register(f.Name, &formula.Function{Arity: f.Arguments, Version: cmp.Or(f.Version, build.ID()), Evaluate: f.Evaluate})
}

// An adapter checks a user's posteriors, and completes them for the scores.
type adapter struct {
	own           Filter
	err           error
	model         *Model
	posterior     filter.Posterior
	ones, scratch []float64
}

func (a *adapter) Start(rng *filter.Stream) error {
	if a.model.rng = rng; a.err != nil {
		return a.err
	}
	return a.own.Start(rand.New(rng))
}

func (a *adapter) Step(step *filter.Step) (*filter.Posterior, error) {
	a.model.step = step
	got, err := a.own.Step(Step(*step))
	if err != nil {
		return nil, err
	}
	p, n := &a.posterior, a.model.inner.Size
	p.Mean, p.Var, p.Points, p.Weights = linalg.Sized(p.Mean, n), linalg.Sized(p.Var, n), nil, nil
	p.ESS, p.LogLik = math.NaN(), cmp.Or(got.LogLik, math.NaN())
	switch {
	case got.Points != nil && got.Mean == nil && got.Var == nil:
		err = a.summarise(&got.Points.matrix, got.Weights)
	case got.Points != nil || got.Weights != nil || len(got.Mean) != n || len(got.Var) != n:
		err = fmt.Errorf("a posterior has either Points, or a Mean and a Var of %d values", n)
	default:
		copy(p.Mean, got.Mean)
		copy(p.Var, got.Var)
	}
	if err == nil && (!vec.Finite(p.Mean) || !vec.Finite(p.Var) || slices.Min(p.Var) < 0) {
		err = errors.New("the posterior has a mean or variance that is not finite, or a negative variance")
	}
	return p, err
}

func (a *adapter) summarise(points *linalg.Matrix, weights []float64) error {
	p, count := &a.posterior, points.Cols
	if points.Rows != len(p.Mean) || count == 0 || weights != nil && (len(weights) != count || !(slices.Min(weights) >= 0)) {
		return fmt.Errorf("a posterior's points have %d rows, and each has a weight that is not negative or none has", len(p.Mean))
	}
	p.Points, p.Weights, a.scratch = points, weights, linalg.Sized(a.scratch, count)
	total, divisor := float64(count), float64(count-1)
	if weights == nil {
		a.ones = linalg.Sized(a.ones, count)
		weights = a.ones
		vec.Fill(weights, 1)
	} else {
		total = vec.Sum(weights)
		vec.Scale(a.scratch, 1/total, weights)
		divisor, p.Total, p.ESS = total, total, 1/vec.Dot(a.scratch, a.scratch)
	}
	for i := range p.Mean {
		if a.model.inner.Process.Space.IsAngle(i) {
			a.model.inner.Process.Space.Gather(i, points.Row(i), weights)
		}
		p.Mean[i] = vec.Dot(weights, points.Row(i)) / total
		p.Var[i] = vec.WeightedSquares(weights, points.Row(i), p.Mean[i]) / divisor
	}
	return nil
}
