package kalman

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// reduced is the UKF with points on the leading eigenvectors alone, after Ambadan and Tang (2009). Its
// covariance is root·rootᵀ + diag(rest). The rest stays where it is while the points move.
type reduced struct {
	*core
	rest      []float64
	truncator truncator

	byRow                [][]int // the entries of the observation's Jacobian
	point, scratch       linalg.Matrix
	s, precision, turned linalg.Matrix
	d, shift, moved      []float64
}

func newReduced(m *model.Evaluator, c Config) *reduced {
	f := &reduced{core: newCore(m, c), rest: make([]float64, m.Size), moved: make([]float64, m.Size)}
	f.dimension = c.Rank
	return f
}

func (f *reduced) Start(*filter.Stream) error {
	f.posterior.LogLik, f.posterior.Events = 0, filter.Events{}
	return f.fromPrior(nil)
}

// fromPrior moves to the rest each column of the prior's factor that touches one state alone.
func (f *reduced) fromPrior(centre []float64) error {
	if err := f.model.PriorMoments(f.belief.mean, &f.scratch, centre); err != nil {
		return err
	}
	clear(f.rest)
	columns, kept := f.turned.Transpose(&f.scratch), 0
	for j := range columns.Rows {
		column, touched, last := columns.Row(j), 0, 0
		for i, v := range column {
			if v != 0 {
				touched, last = touched+1, i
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
	f.belief.root.Transpose(&shared)
	return nil
}

func (f *reduced) Step(step *filter.Step) (*filter.Posterior, error) {
	tuning, err := f.model.Tuning()
	if err == nil {
		err = f.forecast(tuning)
	}
	if err == nil && len(step.Observed) > 0 {
		err = f.analyse(step)
	}
	if err == nil {
		err = summarise(&f.posterior, &f.belief.root)
	}
	vec.Binary(vec.Add, f.posterior.Var, f.posterior.Var, f.rest)
	return &f.posterior, err
}

// carryLeading sets f.image from points on the leading eigenvectors.
func (f *reduced) carryLeading(stage *model.Stage) error {
	mean := linalg.Column(f.belief.mean)
	if err := stage.Noise.Prepare(&mean); err != nil {
		return err
	}
	f.truncator.truncateStates(&f.belief.root, f.rest, f.model.Own, f.Rank)
	return f.carrySigmaPoints(stage)
}

func (f *reduced) forecast(tuning model.Tuning) error {
	m, noise, root := f.model, f.model.Process.Noise, &f.belief.root
	if err := f.carryLeading(m.Process); err != nil {
		return err
	}
	copy(f.belief.mean, f.image.mean)
	if *root, f.image.root = f.image.root, *root; tuning.Reset() {
		return f.fromPrior(f.belief.mean)
	}
	if !noise.Independent() {
		columns := root.Widen(noise.Factor().Cols)
		columns.CopyFrom(noise.Factor())
	}
	for i := 0; noise.Independent() && i < m.Own; i++ {
		f.rest[i] += noise.SD(i, 0) * noise.SD(i, 0)
	}
	for j := range tuning.Params() {
		i := m.Own + j
		variance := vec.Dot(root.Row(i), root.Row(i)) + f.rest[i]
		added := f.addedVariance(tuning, j, f.belief.mean[i], variance)
		if f.rest[i] += added; variance+added > tuning.MaxVar(j, f.belief.mean[i]) {
			share := tuning.MaxVar(j, f.belief.mean[i]) / (variance + added)
			vec.Scale(root.Row(i), math.Sqrt(share), root.Row(i))
			f.rest[i] *= share
		}
	}
	return nil
}

// analyse writes the state as mean + root·z + e, with z standard normal and e of variance rest, and sees
// e through the Jacobian H. Each observation in turn fixes e given z; then all together fix z.
func (f *reduced) analyse(step *filter.Step) error {
	stage, root, bends := f.model.Observation, &f.belief.root, &f.image.root
	if err := f.carryLeading(stage); err != nil {
		return err
	}
	mean := linalg.Column(f.belief.mean)
	h, err := stage.Linearise(f.point.Resize(stage.Rows, 1), &mean)
	if err != nil {
		return err
	}
	if f.byRow == nil {
		f.byRow = make([][]int, stage.Rows)
		for e, row := range h.Row {
			f.byRow[row] = append(f.byRow[row], e)
		}
	}
	if !stage.Noise.Independent() {
		columns := bends.Widen(stage.Noise.Factor().Cols)
		columns.CopyFrom(stage.Noise.Factor())
	}
	root.Widen(bends.Cols - root.Cols)
	for _, row := range step.Observed {
		noise := f.noiseVariance(row)
		f.posterior.ForecastMean[row], f.posterior.ForecastVar[row] = f.image.mean[row], vec.Dot(bends.Row(row), bends.Row(row))+noise
		for _, e := range f.byRow[row] {
			vec.AddScaled(bends.Row(row), -h.Value[e], root.Row(int(h.Col[e]))) // what H·root leaves unexplained
			f.posterior.ForecastVar[row] += h.Value[e] * h.Value[e] * f.rest[h.Col[e]]
		}
	}
	clear(f.moved)
	f.s.Resize(len(step.Observed), bends.Cols)
	f.d = linalg.Sized(f.d, len(step.Y))[:len(step.Observed)]
	for i, row := range step.Observed {
		if !f.fixRest(i, row, step.Y[row], h) {
			return fmt.Errorf("the observation %s = %v differs from a forecast that has no variance", f.model.ObservationName(row), step.Y[row])
		}
	}
	f.fixLeading()
	return nil
}

// noiseVariance is that of an observation's noise, unless it is among the columns.
func (f *reduced) noiseVariance(row int) float64 {
	if noise := f.model.Observation.Noise; noise.Independent() {
		return noise.SD(row, 0) * noise.SD(row, 0)
	}
	return 0
}

// fixRest conditions e on one observation, and leaves in f.s and f.d what that says of z: d = s·z + N(0, 1).
func (f *reduced) fixRest(i, row int, y float64, h *linalg.Sparse) (possible bool) {
	root, s := &f.belief.root, f.s.Row(i)
	miss, noise := y-f.image.mean[row], f.noiseVariance(row)
	if least := 1e-12 * f.posterior.ForecastVar[row]; noise < least { // so that it can be divided by
		if noise > 0 {
			f.posterior.Events.Repairs++
		}
		noise = least
	}
	variance := noise
	if copy(s, f.image.root.Row(row)); f.model.Observation.Space.IsAngle(row) {
		miss = linalg.WrapAngle(miss)
	}
	for _, e := range f.byRow[row] {
		state, slope := int(h.Col[e]), h.Value[e]
		vec.AddScaled(s, slope, root.Row(state))
		miss, variance = miss-slope*f.moved[state], variance+slope*slope*f.rest[state]
	}
	if variance == 0 {
		f.d[i] = 0
		return math.Abs(miss) <= 1e-9*max(math.Abs(y), 1)
	}
	for _, e := range f.byRow[row] {
		state := int(h.Col[e])
		gain := h.Value[e] * f.rest[state] / variance
		vec.AddScaled(root.Row(state), -gain, s)
		f.moved[state], f.rest[state] = f.moved[state]+gain*miss, f.rest[state]*max(1-gain*h.Value[e], noise/variance)
	}
	vec.Scale(s, 1/math.Sqrt(variance), s)
	f.d[i] = miss / math.Sqrt(variance)
	f.posterior.LogLik -= math.Log(2*math.Pi*variance) / 2
	return true
}

// fixLeading conditions z, whose precision becomes I + sᵀ·s.
func (f *reduced) fixLeading() {
	root := &f.belief.root
	if rank, _ := linalg.Cholesky(f.precision.Gram(&f.s).AddDiagonal(1)); rank < f.precision.Rows {
		f.posterior.Events.Repairs++
	}
	f.shift = linalg.Sized(f.shift, root.Cols)
	z := linalg.Column(f.shift)
	clear(f.shift)
	for i, d := range f.d {
		vec.AddScaled(f.shift, d, f.s.Row(i))
	}
	linalg.SolveFactored(&f.precision, &z)
	misfit := vec.Dot(f.shift, f.shift)
	for i, d := range f.d {
		d -= vec.Dot(f.s.Row(i), f.shift)
		misfit += d * d
	}
	f.posterior.LogLik -= (linalg.LogDeterminant(&f.precision) + misfit) / 2
	for i := range f.belief.mean {
		f.belief.mean[i] += f.moved[i] + vec.Dot(root.Row(i), f.shift)
	}
	linalg.SolveLower(&f.precision, f.turned.Transpose(root))
	vec.Scale(root.Transpose(&f.turned).Flat(), f.Inflation, root.Flat())
	vec.Scale(f.rest, f.Inflation*f.Inflation, f.rest)
}
