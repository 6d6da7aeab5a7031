package kalman

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A laneStep is the step of the KF and EKF with a Gaussian in each lane. It is the same square-root filter, written
// without branches. A lane that needs one is left without a finite value.
type laneStep struct {
	model    *model.Evaluator
	n, lanes int
	order    []int // of the observations

	state     linalg.Matrix // the rows of the mean, of the n × n root, and the log-likelihood
	forecast  linalg.Matrix // the mean before any observation of the step
	predicted linalg.Matrix // the observation there
	jacobian  *linalg.Sparse
	slopes    linalg.Matrix // its entries

	wide, work linalg.Matrix
}

func newLaneStep(m *model.Evaluator) laneStep {
	rows := make([]int, m.Observation.Rows)
	for row := range rows {
		rows[row] = row
	}
	return laneStep{model: m, n: m.Size, order: m.Observation.Space.AnglesLast(nil, rows)}
}

func (s *laneStep) resize(lanes int) {
	s.lanes = lanes
	s.state.Resize(s.n+s.n*s.n+1, lanes).Zero()
}

func (s *laneStep) mean(i int) []float64    { return s.state.Row(i) }
func (s *laneStep) root(i, j int) []float64 { return s.state.Row(s.n + i*s.n + j) }
func (s *laneStep) logLik() []float64       { return s.state.Row(s.n + s.n*s.n) }

// load puts a Gaussian of at most n columns in a lane.
func (s *laneStep) load(lane int, g *gaussian) {
	for i, mean := range g.mean {
		s.mean(i)[lane] = mean
		for j, value := range g.root.Row(i) {
			s.root(i, j)[lane] = value
		}
	}
}

// addProduct adds a·b to sum in each lane.
func addProduct(sum, a, b []float64) { vec.Apply(vec.MulAdd, sum, a, b, sum) }

// subtractProduct takes a·b from sum in each lane.
func subtractProduct(sum, a, b []float64) { vec.Apply(vec.MulSub, sum, a, b, sum) }

// dotRows sets dst to the sum of the products of count rows from a on with those from b on.
func dotRows(dst []float64, m *linalg.Matrix, a, b, count int) {
	vec.Binary(vec.Mul, dst, m.Row(a), m.Row(b))
	for j := 1; j < count; j++ {
		addProduct(dst, m.Row(a+j), m.Row(b+j))
	}
}

var zero, one = []float64{0}, []float64{1}

// move makes the mean f(mean), and the root the triangular factor of [F·root, √Q].
func (s *laneStep) move() error {
	stage, n, mean := s.model.Process, s.n, s.state.RowRange(0, s.n)
	if err := stage.Condition(s.forecast.Resize(n, s.lanes), &mean); err != nil {
		return err
	}
	jacobian := stage.LaneSlopes(&s.slopes, &mean)
	width := 2 * n
	if hasSharedFactor(stage.Noise) {
		width = n + stage.Noise.Factor().Cols
	}

	s.wide.Resize(n*width, s.lanes).Zero()
	for e, row := range jacobian.Row {
		for j := range n {
			addProduct(s.wide.Row(int(row)*width+j), s.slopes.Row(e), s.root(int(jacobian.Col[e]), j))
		}
	}
	for i := range n {
		copyFactorRow(new(s.wide.RowRange(i*width+n, (i+1)*width)), stage.Noise, i)
	}

	mean.CopyFrom(&s.forecast)
	s.triangularise(width)
	return nil
}

func hasSharedFactor(noise *model.Noise) bool { return !noise.HasSDs() && !noise.VariesByLane() }

// copyFactorRow puts row i of a factor of the noise's covariance in dst, which is zero and has a row for each entry.
func copyFactorRow(dst *linalg.Matrix, noise *model.Noise, i int) {
	switch {
	case noise.HasSDs():
		vec.Unary(vec.Copy, dst.Row(i), noise.SDs(i))
	case hasSharedFactor(noise):
		for j, value := range noise.Factor().Row(i) {
			vec.Fill(dst.Row(j), value)
		}
	default:
		for j := range i + 1 {
			vec.Unary(vec.Copy, dst.Row(j), noise.LaneFactor().Entry(i, j))
		}
	}
}

// loadPrior gives each lane the prior that its own params make.
func (s *laneStep) loadPrior() error {
	prior, n, mean := s.model.Prior, s.n, s.state.RowRange(0, s.n)
	if err := prior.Condition(&mean, s.forecast.Resize(n, s.lanes).Zero()); err != nil {
		return err
	}
	for i := range n {
		copyFactorRow(new(s.state.RowRange(n+i*n, n+(i+1)*n)), prior.Noise, i)
	}
	return nil
}

// triangularise sets the root from s.wide, by modified Gram–Schmidt on its rows.
func (s *laneStep) triangularise(width int) {
	s.work.Resize(2, s.lanes)
	square, along := s.work.Row(0), s.work.Row(1)
	for i := range s.n {
		dotRows(square, &s.wide, i*width, i*width, width)
		vec.Unary(vec.Sqrt, s.root(i, i), square)
		if i < s.n-1 {
			vec.Apply(vec.Select, square, square, square, one) // a row of zeros takes nothing from the others
		}

		for k := i + 1; k < s.n; k++ {
			clear(s.root(i, k))
			dotRows(along, &s.wide, k*width, i*width, width)
			vec.Binary(vec.Div, along, along, square)
			vec.Binary(vec.Mul, s.root(k, i), along, s.root(i, i))
			for j := range width {
				subtractProduct(s.wide.Row(k*width+j), along, s.wide.Row(i*width+j))
			}
		}
	}
}

// predict linearises the observation at the forecast.
func (s *laneStep) predict() error {
	stage := s.model.Observation
	if err := stage.Condition(s.predicted.Resize(stage.Rows, s.lanes), &s.forecast); err != nil {
		return err
	}
	s.jacobian = stage.LaneSlopes(&s.slopes, &s.forecast)
	return nil
}

// observe takes in one observation, in the lanes where present is 1, or in all if that is nil. With a = H·root,
// rotations clear a in
//
//	[sd  a   ]      [√S    0   ]
//	[0   root]  to  [gain  root],
//
// and the mean moves by gain·innovation/√S.
func (s *laneStep) observe(row int, y, present []float64) {
	stage, n := s.model.Observation, s.n
	work := s.work.Resize(2*n+6, s.lanes).Zero()
	innovation, length, constant := work.Row(0), work.Row(1), work.Row(2)
	cos, sin, spare := work.Row(3), work.Row(4), work.Row(5)
	a, gain := work.RowRange(6, 6+n), work.RowRange(6+n, 6+2*n)

	stage.Space.Subtract(innovation, row, y, s.predicted.Row(row))
	vec.Unary(vec.Copy, length, stage.Noise.SDs(row))
	if slices.Contains(stage.Noise.SDs(row), 0) { // 0/0 leaves an exact observation to the general step
		vec.Binary(vec.Div, spare, length, length)
		vec.Binary(vec.Mul, length, length, spare)
	}
	vec.Fill(constant, math.Log(2*math.Pi)/2)
	for e, r := range s.jacobian.Row {
		if int(r) != row {
			continue
		}
		state, slope := int(s.jacobian.Col[e]), s.slopes.Row(e)
		for j := range n {
			addProduct(a.Row(j), slope, s.root(state, j))
		}
		if row != s.order[0] { // earlier observations may have moved the mean
			vec.Binary(vec.Sub, spare, s.mean(state), s.forecast.Row(state))
			subtractProduct(innovation, slope, spare)
		}
	}

	if present != nil { // an absent value becomes one that has density 1, and no bearing on the state
		vec.Apply(vec.Select, innovation, present, innovation, zero)
		vec.Apply(vec.Select, constant, present, constant, zero)
		vec.Apply(vec.Select, length, present, length, one)
		for j := range n {
			vec.Apply(vec.Select, a.Row(j), present, a.Row(j), zero)
		}
	}

	for j := range n {
		vec.Binary(vec.Mul, spare, length, length)
		addProduct(spare, a.Row(j), a.Row(j))
		vec.Unary(vec.Sqrt, spare, spare)
		vec.Binary(vec.Div, cos, length, spare)
		vec.Binary(vec.Div, sin, a.Row(j), spare)
		length, spare = spare, length
		for i := range n {
			vec.Binary(vec.Mul, spare, sin, s.root(i, j))
			vec.Binary(vec.Mul, s.root(i, j), cos, s.root(i, j))
			if j > 0 {
				subtractProduct(s.root(i, j), sin, gain.Row(i))
			}
			vec.Apply(vec.MulAdd, gain.Row(i), cos, gain.Row(i), spare)
		}
	}

	if stage.Space.IsAngle(row) {
		s.wrap(row, innovation, length, present)
	}
	vec.Binary(vec.Div, innovation, innovation, length)
	for i := range n {
		addProduct(s.mean(i), gain.Row(i), innovation)
	}

	// The log density is −(log √S + log √2π + innovation²/2S).
	vec.Unary(vec.Log, length, length)
	vec.Binary(vec.Add, length, length, constant)
	vec.AddSquares(length, innovation, 0, 0.5)
	vec.Binary(vec.Sub, s.logLik(), s.logLik(), length)
}

// wrap takes an angle's innovations the shorter way round, and adds the density of its other turns.
func (s *laneStep) wrap(row int, innovation, sd, present []float64) {
	space, logLik := s.model.Observation.Space, s.logLik()
	for lane, value := range innovation {
		variance := sd[lane] * sd[lane]
		if filter.Wraps(value, variance) && (present == nil || present[lane] != 0) {
			innovation[lane] = space.Wrap(row, value)
			logLik[lane] += filter.LogWrapping(innovation[lane], variance)
		}
	}
}
