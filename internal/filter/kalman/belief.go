package kalman

import (
	"errors"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A gaussian has the covariance root·rootᵀ − excess·excessᵀ. Only sigma points of negative weight leave an excess.
// The variance along each column of diffuse is infinite; see diffuse.go.
type gaussian struct {
	mean    []float64
	root    linalg.Matrix
	excess  []float64
	diffuse linalg.Matrix
}

// resize gives g some components, with arbitrary means, no excess and nothing diffuse.
func (g *gaussian) resize(rows, columns int) {
	g.mean = linalg.Sized(g.mean, rows)
	g.root.Resize(rows, columns)
	g.diffuse.Resize(rows, 0)
	g.excess = g.excess[:0]
}

// set makes g a copy of a Gaussian that has no excess.
func (g *gaussian) set(other *gaussian) {
	g.resize(other.root.Rows, other.root.Cols)
	copy(g.mean, other.mean)
	g.root.CopyFrom(&other.root)
	g.diffuse.Clone(&other.diffuse)
}

// rows views some of the components.
func (g *gaussian) rows(from, to int) gaussian {
	part := gaussian{mean: g.mean[from:to], root: g.root.RowRange(from, to), diffuse: g.diffuse.RowRange(from, to)}
	if len(g.excess) > 0 {
		part.excess = g.excess[from:to]
	}
	return part
}

// addNoise adds independent noise of covariance factor·factorᵀ to the first components.
func (g *gaussian) addNoise(factor *linalg.Matrix) {
	columns := g.root.Widen(factor.Cols)
	columns.CopyFrom(factor)
}

func squaredNorm(x []float64) float64 { return vec.Dot(x, x) }

// A belief is the Gaussian that a filter holds.
type belief struct {
	gaussian
	model     *model.Evaluator
	posterior filter.Posterior
	history   *history // nil without a smoother

	shifts  []float64 // of a clip
	spare   linalg.Matrix
	factors linalg.Factoriser
	product product
}

func (b *belief) init(m *model.Evaluator) {
	b.model = m
	b.posterior = filter.NewPosterior(m.Size)
	b.posterior.Root = &b.root
	b.posterior.ForecastMean = make([]float64, m.Observation.Rows)
	b.posterior.ForecastVar = make([]float64, m.Observation.Rows)
	b.mean = make([]float64, m.Size)
}

func (b *belief) Posterior() *filter.Posterior { return &b.posterior }

var errOverflow = errors.New("the estimate or its variance has grown beyond the range of numbers")

func (b *belief) Summarise() error {
	copy(b.posterior.Mean, b.mean)
	if !b.posterior.MeasureRoot() || b.isDiffuse() && b.diffuse.FirstNonFinite() >= 0 {
		return errOverflow
	}
	b.markUnsettled(b.posterior.Var)
	return nil
}

func (b *belief) SetPrior(centre []float64) error {
	b.excess = b.excess[:0]
	b.history.untie(0)
	b.history.untieDiffuse(len(b.model.DiffuseRows))
	if err := b.model.PriorDiffuse(&b.diffuse); err != nil {
		return err
	}
	return b.model.PriorMoments(b.mean, &b.root, centre)
}

// moveTo takes over a forecast, and leaves other memory in its place.
func (b *belief) moveTo(forecast *gaussian) { b.gaussian, *forecast = *forecast, b.gaussian }

func (b *belief) Settle() error {
	dropUnused(&b.diffuse, b.history.diffuseTie())
	b.narrow()
	return nil
}

// narrow leaves the root no more columns than rows, and no excess.
func (b *belief) narrow() {
	if b.root.Cols > b.root.Rows || len(b.excess) > 0 {
		b.triangularise(&b.gaussian)
	}
}

// triangularise makes g's root the lower Cholesky factor of its covariance. Its first columns must answer to the
// belief's, since the smoother's tie turns with them.
func (b *belief) triangularise(g *gaussian) {
	repaired := false
	if b.history.tied() {
		repaired = b.history.triangularise(&b.spare, g)
	}
	if repaired || !b.history.tied() { // a repair of the tie must not reach the filter
		repaired = b.factors.Triangularise(&b.spare, &g.root, g.excess) || repaired
	}
	if repaired {
		b.posterior.Events[filter.Repairs]++
	}
	g.root, b.spare = b.spare, g.root
	g.excess = g.excess[:0]
}

func (b *belief) AddDrift(drift *filter.Drift) {
	columns := b.root.Widen(drift.Root.Cols)
	params := drift.Params(&columns)
	params.CopyFrom(&drift.Root)
	for j, offset := range drift.Mean {
		b.Shift(drift.First+j, offset)
	}
}

func (b *belief) Scale(row int, factor float64) {
	vec.Scale(b.root.Row(row), factor, b.root.Row(row))
	if b.isDiffuse() {
		vec.Scale(b.diffuse.Row(row), factor, b.diffuse.Row(row))
	}
}

func (b *belief) Shift(row int, offset float64) { b.mean[row] += offset }
