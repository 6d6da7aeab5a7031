package kalman

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

var rankOption = filter.CountOption("rank", nil, 1)

func hasLowRank(m *model.Evaluator, o filter.Options) bool {
	return o.Has(rankOption) && o.Count(rankOption) < m.Size
}

var lowRankLimit = filter.Limit{
	Concerns: filter.NamedNoise | filter.Smoothing | filter.DualEstimation,
	Summary:  "Not with a `rank`",
	Refuse: func(m *model.Evaluator, o filter.Options) string {
		rank, params, w := o.Count(rankOption), len(m.Learned), unscentedWeights(o)
		switch {
		case !hasLowRank(m, o):
			return ""
		case o.Flag(augmentedOption) || m.Process.Named || m.Observation.Named:
			return "with a rank its points span the state alone, so the noise must be added, not named or augmented; " +
				"remove rank"
		case rank <= params:
			return fmt.Sprintf("each estimated param takes one direction of the rank, "+
				"which leaves none for the states; give at least %d", params+1)
		case o.Smooths() || isDual(m, o):
			return "with a rank it keeps no full covariance, which smoothing and dual estimation need; " +
				"remove rank, or use etkf"
		case w.beta*float64(rank)+w.alpha*w.alpha*w.kappa < 0:
			return "with a rank, beta·rank + alpha²·kappa must not be negative; raise beta or kappa"
		}
		return ""
	},
}

// lowRank is the UKF with points on the leading eigenvectors alone, after Ambadan and Tang (2009). Its covariance is
// root·rootᵀ + diag(rest). The rest stays where it is while the points move.
type lowRank struct {
	*kalman
	points    *sigmaPoints
	rest      []float64
	truncator truncator

	byRow           [][]int // the entries of the observation's Jacobian
	value, prior    linalg.Matrix
	s, turned       linalg.Matrix
	stacked, factor linalg.Matrix
	d, moved        []float64
}

func newLowRank(k *kalman) *lowRank {
	n := k.model.Size
	return &lowRank{kalman: k, points: k.rule.(*sigmaPoints), rest: make([]float64, n), moved: make([]float64, n)}
}

// SetPrior moves to the rest each column of the prior's root that touches one state alone.
func (f *lowRank) SetPrior(centre []float64) error {
	if err := f.model.PriorMoments(f.mean, &f.prior, centre); err != nil {
		return err
	}
	clear(f.rest)
	columns, kept := f.turned.Transpose(&f.prior), 0
	for j := range columns.Rows {
		column, touched, last := columns.Row(j), 0, 0
		for i, value := range column {
			if value != 0 {
				touched++
				last = i
			}
		}
		if touched > 1 {
			copy(columns.Row(kept), column)
			kept++
		} else {
			f.rest[last] += column[last] * column[last]
		}
	}
	shared := columns.RowRange(0, kept)
	f.root.Transpose(&shared)
	return nil
}

func (f *lowRank) Summarise() error {
	err := f.kalman.Summarise()
	vec.Binary(vec.Add, f.posterior.Var, f.posterior.Var, f.rest)
	return err
}

func (f *lowRank) Scale(row int, factor float64) {
	f.kalman.Scale(row, factor)
	f.rest[row] *= factor * factor
}

// Settle leaves the root wide, since it is truncated before each use.
func (f *lowRank) Settle() error { return nil }

// carryLeading sets f.image from points on the leading eigenvectors.
func (f *lowRank) carryLeading(stage *model.Stage) error {
	mean := linalg.Column(f.mean)
	if err := stage.Noise.Prepare(&mean); err != nil {
		return err
	}
	f.truncator.truncateStates(&f.root, f.rest, f.model.Own, f.dimensions)
	return f.points.carryAlongRoot(&f.image, &f.gaussian, stage, nil)
}

func (f *lowRank) Forecast(*filter.Step) error {
	if err := f.carryLeading(f.model.Process); err != nil {
		return err
	}
	f.moveTo(&f.image)

	noise := f.model.Process.Noise
	if !noise.Independent() {
		f.addNoise(noise.Factor())
		return nil
	}
	for i := range f.model.Own {
		f.rest[i] += noise.SD(i, 0) * noise.SD(i, 0)
	}
	return nil
}

// Update writes the state as mean + root·z + e, with z standard normal and e of variance rest, and sees e through
// the Jacobian H. Each observation in turn fixes e given z; then all together fix z.
func (f *lowRank) Update(step *filter.Step) error {
	stage := f.model.Observation
	if err := f.carryLeading(stage); err != nil {
		return err
	}
	h, err := f.observationJacobian()
	if err != nil {
		return err
	}
	if !stage.Noise.Independent() {
		f.image.addNoise(stage.Noise.Factor())
	}
	f.root.Widen(f.image.root.Cols - f.root.Cols)

	// The image's root keeps only what H·root leaves unexplained.
	for _, row := range step.Observed {
		unexplained := f.image.root.Row(row)
		variance := squaredNorm(unexplained) + f.noiseVariance(row)
		for _, e := range f.byRow[row] {
			vec.AddScaled(unexplained, -h.Value[e], f.root.Row(int(h.Col[e])))
			variance += h.Value[e] * h.Value[e] * f.rest[h.Col[e]]
		}
		f.posterior.ForecastMean[row] = f.image.mean[row]
		f.posterior.ForecastVar[row] = variance
	}

	clear(f.moved)
	f.s.Resize(len(step.Observed), f.root.Cols)
	f.d = linalg.Sized(f.d, len(step.Y))[:len(step.Observed)]
	for i, row := range step.Observed {
		possible := f.conditionRest(i, row, step.Y[row], h)
		if !possible {
			return filter.Impossible(f.model, row, step.Y[row])
		}
	}
	f.conditionLeading()
	return nil
}

func (f *lowRank) observationJacobian() (*linalg.Sparse, error) {
	stage, mean := f.model.Observation, linalg.Column(f.mean)
	h, err := stage.Linearise(f.value.Resize(stage.Rows, 1), &mean)
	if err == nil && f.byRow == nil {
		f.byRow = make([][]int, stage.Rows)
		for e, row := range h.Row {
			f.byRow[row] = append(f.byRow[row], e)
		}
	}
	return h, err
}

// noiseVariance is that of an observation's noise, unless it is among the columns.
func (f *lowRank) noiseVariance(row int) float64 {
	if noise := f.model.Observation.Noise; noise.Independent() {
		return noise.SD(row, 0) * noise.SD(row, 0)
	}
	return 0
}

// conditionRest conditions e on one observation, and leaves in f.s and f.d what that says of z: d = s·z + N(0, 1).
func (f *lowRank) conditionRest(i, row int, y float64, h *linalg.Sparse) (possible bool) {
	noise := f.noiseVariance(row)
	if least := 1e-12 * f.posterior.ForecastVar[row]; noise < least { // so that it can be divided by
		if noise > 0 {
			f.posterior.Events[filter.Repairs]++
		}
		noise = least
	}

	s := f.s.Row(i)
	copy(s, f.image.root.Row(row))
	innovation := f.model.Observation.Space.Difference(row, y, f.image.mean[row])
	variance := noise
	for _, e := range f.byRow[row] {
		state, slope := int(h.Col[e]), h.Value[e]
		vec.AddScaled(s, slope, f.root.Row(state))
		innovation -= slope * f.moved[state]
		variance += slope * slope * f.rest[state]
	}
	if variance == 0 {
		f.d[i] = 0
		return filter.WithinRounding(innovation, y)
	}

	for _, e := range f.byRow[row] {
		state := int(h.Col[e])
		gain := h.Value[e] * f.rest[state] / variance
		vec.AddScaled(f.root.Row(state), -gain, s)
		f.moved[state] += gain * innovation
		f.rest[state] *= max(1-gain*h.Value[e], noise/variance)
	}
	vec.Scale(s, 1/math.Sqrt(variance), s)
	f.d[i] = innovation / math.Sqrt(variance)
	f.posterior.LogLik -= math.Log(2*math.Pi*variance) / 2
	return true
}

// conditionLeading conditions z, whose precision becomes C·Cᵀ = I + sᵀ·s. The lower Cholesky factor of W·Wᵀ, where
//
//	W = [I sᵀ]
//	    [0 dᵀ],
//
// has C above a row (uᵀ, r). The mean of z is then C⁻ᵀ·u, and r² is the misfit. Forming sᵀ·s would lose the I beside
// an observation that is nearly exact.
func (f *lowRank) conditionLeading() {
	rank, observed := f.root.Cols, len(f.d)
	f.stacked.Resize(rank+1, rank+observed).Zero()
	for j := range rank {
		f.stacked.Set(j, j, 1)
		for i := range observed {
			f.stacked.Set(j, rank+i, f.s.At(i, j))
		}
	}
	copy(f.stacked.Row(rank)[rank:], f.d)
	f.factors.Triangularise(&f.factor, &f.stacked, nil)

	upper := f.factor.RowRange(0, rank)
	c, u, r := upper.Columns(0, rank), f.factor.Row(rank)[:rank], f.factor.At(rank, rank)
	f.posterior.LogLik -= (linalg.LogDeterminant(&c) + r*r) / 2

	linalg.SolveLower(&c, f.turned.Transpose(&f.root))
	f.root.Transpose(&f.turned)
	for i := range f.mean {
		f.mean[i] += f.moved[i] + vec.Dot(f.root.Row(i), u)
	}
}
