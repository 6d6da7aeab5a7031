package kalman

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// small is the KF and EKF of a small model, with a replicate in each lane. One step of one such filter is too
// little work to fill the processor. It is the same square-root filter, written without branches; a step
// that this cannot do is left to the general one.
type small struct {
	*core
	n, lanes int

	state            linalg.Matrix // the rows of the mean, of the n × n root, and the log-likelihood
	forecast, values linalg.Matrix
	slopes, wide     linalg.Matrix
	work, results    linalg.Matrix
	before           []float64 // the forecast's root, in a single lane
}

// Beyond this size the general filter is as fast, since lanes pay for every zero of a matrix.
const mostSmall = 6

func fitsLanes(m *model.Evaluator, c Config) bool {
	process, observation := m.Process, m.Observation
	return c.Rule == Linearised && c.Background == 0 && c.Inflation == 1 && m.Learned == nil && !m.Resets &&
		m.Size <= mostSmall && observation.Rows <= mostSmall && process.HasLaneSlopes() && observation.HasLaneSlopes() &&
		(process.Noise.HasSDs() || !process.Noise.DependsOnState()) && observation.Noise.HasSDs() && observation.NoDensity() == ""
}

func newSmall(general *core) *small { return &small{core: general, n: general.model.Size} }

func (f *small) mean(i int) []float64    { return f.state.Row(i) }
func (f *small) root(i, j int) []float64 { return f.state.Row(f.n + i*f.n + j) }
func (f *small) logLik() []float64       { return f.state.Row(f.n + f.n*f.n) }

// fromGeneral puts the general filter's belief in every lane.
func (f *small) fromGeneral() {
	if f.belief.root.Cols > f.n {
		f.orient()
	}
	f.state.Resize(f.n+f.n*f.n+1, f.lanes).Zero()
	for i, mean := range f.belief.mean {
		vec.Fill(f.mean(i), mean)
		for j, value := range f.belief.root.Row(i) {
			vec.Fill(f.root(i, j), value)
		}
	}
	vec.Fill(f.logLik(), f.posterior.LogLik)
}

func (f *small) Start(*filter.Stream) error { return f.StartLanes(1, nil) }

func (f *small) StartLanes(count int, guesses *filter.Matrix) error {
	if err := f.core.Start(nil); err != nil {
		return err
	}
	f.lanes = count
	if f.fromGeneral(); guesses != nil {
		f.state.CopyFrom(guesses)
	}
	return nil
}

func (f *small) Step(step *filter.Step) (*filter.Posterior, error) {
	n, p, y := f.n, &f.posterior, linalg.Column(step.Y)
	if f.StepLanes(f.results.Resize(2*n+1, 1), &y, nil, step.Observed) != nil || !vec.Finite(f.results.Data) {
		_, err := f.core.Step(step) // from the belief before
		f.fromGeneral()
		return p, err
	}
	copy(p.Mean, f.results.Data)
	copy(p.Var, f.results.Data[n:])
	copy(f.belief.root.Resize(n, n).Data, f.state.Data[n:])
	p.LogLik = f.results.Data[2*n]
	return p, nil
}

func (f *small) StepLanes(out, y, present *filter.Matrix, observed []int) error {
	if err := f.predictLanes(); err != nil {
		return err
	}
	if len(observed) > 0 {
		stage := f.model.Observation
		if err := stage.Condition(f.values.Resize(stage.Rows, f.lanes), &f.forecast); err != nil {
			return err
		}
		pattern := stage.LaneSlopes(&f.slopes, &f.forecast)
		if f.lanes == 1 {
			f.before = append(f.before[:0], f.state.Data[f.n:]...)
		}
		for _, row := range observed {
			f.observeLanes(row, pattern, y, present)
		}
	}
	for i := range f.n {
		copy(out.Row(i), f.mean(i))
		dotLanes(out.Row(f.n+i), &f.state, f.n+i*f.n, f.n+i*f.n, f.n)
	}
	copy(out.Row(2*f.n), f.logLik())
	return nil
}

// dotLanes sets dst to the sum of the products of count rows from a on with those from b on.
func dotLanes(dst []float64, m *linalg.Matrix, a, b, count int) {
	vec.Binary(vec.Mul, dst, m.Row(a), m.Row(b))
	for j := 1; j < count; j++ {
		vec.Apply(vec.MulAdd, dst, m.Row(a+j), m.Row(b+j), dst)
	}
}

var one = []float64{1}

// predictLanes makes the root the triangular factor of [F·root, √Q], by modified Gram–Schmidt on its rows.
func (f *small) predictLanes() error {
	stage, n, mean := f.model.Process, f.n, f.state.RowRange(0, f.n)
	if err := stage.Condition(f.forecast.Resize(n, f.lanes), &mean); err != nil {
		return err
	}
	pattern, width := stage.LaneSlopes(&f.slopes, &mean), 2*n
	if !stage.Noise.HasSDs() {
		width = n + stage.Noise.Factor().Cols
	}
	f.wide.Resize(n*width, f.lanes).Zero()
	for e, row := range pattern.Row {
		for j := range n {
			sum := f.wide.Row(int(row)*width + j)
			vec.Apply(vec.MulAdd, sum, f.slopes.Row(e), f.root(int(pattern.Col[e]), j), sum)
		}
	}
	for i := range n {
		if stage.Noise.HasSDs() {
			vec.Unary(vec.Copy, f.wide.Row(i*width+n+i), stage.Noise.SDs(i))
			continue
		}
		for j, value := range stage.Noise.Factor().Row(i) {
			vec.Fill(f.wide.Row(i*width+n+j), value)
		}
	}
	mean.CopyFrom(&f.forecast)
	f.work.Resize(2*n+6, f.lanes)
	left, along := f.work.Row(0), f.work.Row(1)
	for i := range n {
		dotLanes(left, &f.wide, i*width, i*width, width)
		if vec.Unary(vec.Sqrt, f.root(i, i), left); i < n-1 {
			vec.Apply(vec.Select, left, left, left, one) // a row of zeros takes nothing from the others
		}
		for k := i + 1; k < n; k++ {
			clear(f.root(i, k))
			dotLanes(along, &f.wide, k*width, i*width, width)
			vec.Binary(vec.Div, along, along, left)
			vec.Binary(vec.Mul, f.root(k, i), along, f.root(i, i))
			for j := range width {
				vec.Apply(vec.MulSub, f.wide.Row(k*width+j), along, f.wide.Row(i*width+j), f.wide.Row(k*width+j))
			}
		}
	}
	return nil
}

// observeLanes takes in one observation. With a = H·root, rotations clear a in
//
//	[sd  a   ]      [√S    0   ]
//	[0   root]  to  [gain  root],
//
// and the mean moves by gain·miss/√S.
func (f *small) observeLanes(row int, pattern *linalg.Sparse, y, present *linalg.Matrix) {
	stage, n, work := f.model.Observation, f.n, f.work.Zero()
	miss, length, cos, sin, spare, constant := work.Row(0), work.Row(1), work.Row(2), work.Row(3), work.Row(4), work.Row(5)
	a, gain := work.RowRange(6, 6+n), work.RowRange(6+n, 6+2*n)
	stage.Space.Subtract(miss, row, y.Row(row), f.values.Row(row))
	vec.Unary(vec.Copy, length, stage.Noise.SDs(row))
	vec.Fill(constant, math.Log(2*math.Pi)/2)
	for e, r := range pattern.Row {
		if state, slope := int(pattern.Col[e]), f.slopes.Row(e); int(r) == row {
			for j := range n {
				vec.Apply(vec.MulAdd, a.Row(j), slope, f.root(state, j), a.Row(j))
			}
			if row > 0 { // earlier observations may have moved the mean
				vec.Binary(vec.Sub, spare, f.mean(state), f.forecast.Row(state))
				vec.Apply(vec.MulSub, miss, slope, spare, miss)
			}
		}
	}
	if f.lanes == 1 {
		f.posterior.ForecastMean[row], f.posterior.ForecastVar[row] = f.values.Data[row], f.forecastVariance(row, pattern)
	}
	if present != nil {
		for _, values := range [...][]float64{miss, constant} {
			vec.Binary(vec.Mul, values, values, present.Row(row))
		}
		for j := range n {
			vec.Binary(vec.Mul, a.Row(j), a.Row(j), present.Row(row))
		}
		vec.Apply(vec.Select, length, present.Row(row), length, one)
	}
	for j := range n {
		vec.Binary(vec.Mul, spare, length, length)
		vec.Apply(vec.MulAdd, spare, a.Row(j), a.Row(j), spare)
		vec.Unary(vec.Sqrt, spare, spare)
		vec.Binary(vec.Div, cos, length, spare)
		vec.Binary(vec.Div, sin, a.Row(j), spare)
		length, spare = spare, length
		for i := range n {
			vec.Binary(vec.Mul, spare, sin, f.root(i, j))
			if vec.Binary(vec.Mul, f.root(i, j), cos, f.root(i, j)); j > 0 {
				vec.Apply(vec.MulSub, f.root(i, j), sin, gain.Row(i), f.root(i, j))
			}
			vec.Apply(vec.MulAdd, gain.Row(i), cos, gain.Row(i), spare)
		}
	}
	vec.Binary(vec.Div, miss, miss, length)
	for i := range n {
		vec.Apply(vec.MulAdd, f.mean(i), gain.Row(i), miss, f.mean(i))
	}
	vec.Unary(vec.Log, length, length)
	vec.Binary(vec.Add, length, length, constant)
	vec.AddSquares(length, miss, 0, 0.5)
	vec.Binary(vec.Sub, f.logLik(), f.logLik(), length)
}

// forecastVariance is H·P·Hᵀ + R in a single lane, before any observation of the step.
func (f *small) forecastVariance(row int, pattern *linalg.Sparse) float64 {
	variance := math.Pow(f.model.Observation.Noise.SDs(row)[0], 2)
	for j := range f.n {
		sum := 0.0
		for e, r := range pattern.Row {
			if int(r) == row {
				sum += f.slopes.Data[e] * f.before[int(pattern.Col[e])*f.n+j]
			}
		}
		variance += sum * sum
	}
	return variance
}
