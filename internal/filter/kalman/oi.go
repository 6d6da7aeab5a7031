package kalman

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

var backgroundOption = filter.PositiveOption("background", 1.0, filter.Unbounded)

// OI is optimal interpolation (Wikle 2005): the mean moves by the model, and the forecast covariance is always the
// background, a multiple of the prior's.
var OI = filter.Declare(filter.Method{
	Name:       "oi",
	Family:     filter.Gaussian,
	Answer:     filter.FixedCovariance,
	Options:    []*filter.Option{backgroundOption},
	Linearises: true,
	Supports:   features,
	Lacks: map[filter.Features]string{
		filter.Discrete:   filter.KeepsNoValues,
		filter.NoVariance: filter.UsesCovariances,
		filter.Estimate:   "%s, but its fixed covariance never ties a param to the states, so it learns none; use ekf",
	},
	Floats: floats,
	Build: func(m *model.Evaluator, o filter.Options) filter.Filter {
		f := &interpolation{kalman: newKalman(m, linearised{}, span{m.Size, true}), multiple: o.Real(backgroundOption)}
		return filter.NewDriver(m, o, f, nil)
	},
})

type interpolation struct {
	*kalman
	multiple   float64
	background linalg.Matrix // its root
}

func (f *interpolation) Start(*filter.Stream) error {
	f.certainty.Start()
	err := f.model.PriorMoments(f.mean, &f.background, nil)
	vec.Scale(f.background.Flat(), math.Sqrt(f.multiple), f.background.Flat())
	return err
}

func (f *interpolation) Forecast(*filter.Step) error {
	f.image.resize(f.model.Size, f.background.Cols)
	f.image.root.CopyFrom(&f.background)
	mean, moved := linalg.Column(f.mean), linalg.Column(f.image.mean)
	f.model.Process.Evaluate(&moved, &mean, nil)
	f.moveTo(&f.image)
	return f.model.Process.Check(&moved)
}

// Stay gives the first step the background too.
func (f *interpolation) Stay(*filter.Step) { f.root.Clone(&f.background) }
