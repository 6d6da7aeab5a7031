package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// guided proposes from a Kalman update of each particle (Doucet, Godsill and Andrieu 2000). It works
// on the process noise L·z, with z standard normal, so Q may be singular. Where y ≈ ŷ + A·z + v,
//
//	z | y ~ N(Λ⁻¹·AᵀR⁻¹(y − ŷ), Λ⁻¹),  Λ = I + AᵀR⁻¹A,
//
// and the weight is p(y | x)·N(z; 0, I)/q(z). That is the optimal proposal if the observation is linear.
type guided struct {
	*engine
	q, r, precision linalg.Triangles
	x               linalg.Matrix // the lanes at work
	centre, point   linalg.Matrix // the state at z = 0, and at another z
	noise           linalg.Matrix
	results, slopes linalg.Matrix
	a               linalg.Matrix // row j·m + i is ∂y_i/∂z_j
	bends           linalg.Matrix // laid out as a: the second differences
	residual        linalg.Matrix
	z, draws, work  linalg.Matrix
	slot            []int // each observation's place among those present, or −1
}

// guidedFloats bounds the lanes at work, whose matrices grow with the square of the model's size.
const guidedFloats = 1 << 20

func (e *guided) propose(step *filter.Step) (constant float64, err error) {
	size := e.model.Process.Noise.Size + len(step.Y)
	most := max(16, guidedFloats/(size*size))
	for first, last := range e.chunks {
		pieces := (last - first + most - 1) / most
		for piece := 0; piece < pieces && err == nil; piece++ {
			from, to := first+(last-first)*piece/pieces, first+(last-first)*(piece+1)/pieces
			if err = e.steer(step, from, to); err == nil {
				constant, err = e.weigh(e.logW, step, from, to)
			}
		}
	}
	return constant, err
}

// steer moves lanes, and adds log N(z; 0, I) − log q(z) to their weights.
func (e *guided) steer(step *filter.Step, from, to int) error {
	process, observation, lanes := e.model.Process, e.model.Observation, to-from
	e.x = e.engine.x.Columns(from, to)
	if err := process.Condition(e.centre.Resize(e.x.Rows, lanes), &e.x); err != nil {
		return err
	}
	process.Noise.LaneCovariance(&e.q, nil, 1)
	e.q.Cholesky()
	e.model.AddDrift(&e.centre, e.tuning, e.rng)
	if err := observation.Condition(e.predicted.Resize(observation.Rows, lanes), &e.centre); err != nil {
		return err
	}
	e.residual.Resize(len(step.Observed), lanes)
	for i, row := range step.Observed {
		observation.Space.Subtract(e.residual.Row(i), row, step.Y[row:row+1], e.predicted.Row(row))
	}
	if e.Proposal == GuidedEKF && !process.Named {
		e.differentiate(step)
	} else {
		e.difference(step)
	}
	e.condition()
	e.draw(e.logW[from:to])
	moved := e.moved.Columns(from, to)
	e.stateAt(&moved, &e.z)
	return nil
}

// stateAt sets dst to the new state for the standard noise z.
func (e *guided) stateAt(dst, z *linalg.Matrix) {
	if !e.model.Process.Named {
		dst.CopyFrom(&e.centre)
		e.q.AddProduct(dst, z)
		return
	}
	e.q.AddProduct(e.noise.Resize(z.Rows, z.Cols).Zero(), z)
	e.model.Process.Evaluate(dst, &e.x, &e.noise)
	params, drifted := dst.RowRange(e.model.Own, dst.Rows), e.centre.RowRange(e.model.Own, dst.Rows)
	params.CopyFrom(&drifted)
}

// differentiate sets A = H·L. Whatever all lanes share is computed in one.
func (e *guided) differentiate(step *filter.Step) {
	observation, m := e.model.Observation, len(step.Observed)
	pattern := observation.LaneSlopes(&e.slopes, &e.centre)
	observation.Noise.LaneCovariance(&e.r, step.Observed, 1)
	e.a.Resize(e.q.Size*m, max(e.slopes.Cols, e.q.Lanes(), e.r.Lanes())).Zero()
	e.slot = linalg.Sized(e.slot, len(step.Y))
	for row := range e.slot {
		e.slot[row] = -1
	}
	for i, row := range step.Observed {
		e.slot[row] = i
	}
	for entry, row := range pattern.Row {
		i, state := e.slot[row], int(pattern.Col[entry])
		for j := 0; i >= 0 && state < e.q.Size && j <= state; j++ {
			vec.Apply(vec.MulAdd, e.a.Row(j*m+i), e.slopes.Row(entry), e.q.Entry(state, j), e.a.Row(j*m+i))
		}
	}
}

// difference finds A from the points z = ±γ·e_j. The unscented proposal (van der Merwe et al. 2000)
// also moves ŷ by the second differences and adds their scatter to R. With named noise, the EKF
// proposal is the limit of a small γ.
func (e *guided) difference(step *filter.Step) {
	observation, m, n, lanes := e.model.Observation, len(step.Observed), e.q.Size, e.x.Cols
	gamma := math.Sqrt(max(float64(n), 3))
	if e.Proposal == GuidedEKF {
		gamma = 1e-4
	}
	observation.Noise.LaneCovariance(&e.r, step.Observed, lanes)
	e.a.Resize(n*m, lanes).Zero()
	e.bends.Resize(n*m, lanes).Zero()
	change := e.work.Resize(1, lanes).Data
	for j := range n {
		for _, sign := range [...]float64{1, -1} {
			vec.Fill(e.z.Resize(n, lanes).Zero().Row(j), sign*gamma)
			e.stateAt(e.point.Resize(e.x.Rows, lanes), &e.z)
			observation.Evaluate(e.results.Resize(observation.Rows, lanes), &e.point, nil)
			for i, row := range step.Observed {
				observation.Space.Subtract(change, row, e.results.Row(row), e.predicted.Row(row))
				vec.AddScaled(e.a.Row(j*m+i), sign/(2*gamma), change)
				vec.AddScaled(e.bends.Row(j*m+i), 1/(2*gamma), change)
			}
		}
		for i := 0; e.Proposal == GuidedUKF && i < m; i++ {
			vec.AddScaled(e.residual.Row(i), -1/gamma, e.bends.Row(j*m+i))
			for k := range i + 1 {
				vec.Apply(vec.MulAdd, e.r.Entry(i, k), e.bends.Row(j*m+i), e.bends.Row(j*m+k), e.r.Entry(i, k))
			}
		}
	}
}

// condition sets e.precision to the factor C of Λ, and e.z to C⁻¹·AᵀR⁻¹(y − ŷ).
func (e *guided) condition() {
	m, n := e.residual.Rows, e.q.Size
	e.r.Cholesky()
	e.r.Solve(&e.residual)
	e.precision.Resize(n, e.a.Cols)
	e.z.Resize(n, e.x.Cols).Zero()
	for j := range n {
		column := e.a.RowRange(j*m, (j+1)*m)
		e.r.Solve(&column)
		for k := range j + 1 {
			entry := e.precision.Entry(j, k)
			if clear(entry); k == j {
				vec.Fill(entry, 1)
			}
			for i := range m {
				vec.Apply(vec.MulAdd, entry, column.Row(i), e.a.Row(k*m+i), entry)
			}
		}
		for i := range m {
			vec.Apply(vec.MulAdd, e.z.Row(j), column.Row(i), e.residual.Row(i), e.z.Row(j))
		}
	}
	e.precision.Cholesky()
	e.precision.Solve(&e.z)
}

// draw turns e.z into a draw from the proposal, and adds log N(z; 0, I) − log q(z) to logW.
func (e *guided) draw(logW []float64) {
	n, lanes := e.z.Rows, e.z.Cols
	e.rng.Normals(e.draws.Resize(n, lanes).Flat())
	e.work.Resize(3, lanes)
	ratio, u, square := e.work.Row(0), e.work.Row(1), e.work.Row(2)
	normal := e.model.Observation.Noise.Normal()
	if !normal {
		e.defend(u)
	}
	vec.Binary(vec.Add, e.z.Flat(), e.z.Flat(), e.draws.Flat())
	e.precision.SolveTransposed(&e.z)
	clear(ratio)
	e.precision.SubtractLogDeterminant(ratio)
	for j := range n {
		vec.Binary(vec.Mul, square, e.draws.Row(j), e.draws.Row(j))
		vec.Apply(vec.MulSub, square, e.z.Row(j), e.z.Row(j), square)
		vec.AddScaled(ratio, 0.5, square)
	}
	if !normal { // log p/((p + q)/2)
		vec.Scale(ratio, -1, ratio)
		vec.Unary(vec.Exp, ratio, ratio)
		vec.Apply(vec.MulAdd, ratio, ratio, []float64{0.5}, []float64{0.5})
		vec.Unary(vec.Log, ratio, ratio)
		vec.Scale(ratio, -1, ratio)
	}
	if !vec.Finite(e.z.Flat()) {
		e.unsteer(ratio)
	}
	vec.Binary(vec.Add, logW, logW, ratio)
}

// defend draws half the lanes from the process itself (Hesterberg 1995), because a normal update
// chases outliers that heavy-tailed noise would ignore. It rewrites their draws ε as Cᵀ·ε − e.z.
func (e *guided) defend(u []float64) {
	e.rng.Uniforms(u)
	vec.Binary(vec.Less, u, u, []float64{0.5})
	direct := e.work.Row(2)
	for j := range e.z.Rows {
		vec.Scale(direct, -1, e.z.Row(j))
		for k := j; k < e.z.Rows; k++ {
			vec.Apply(vec.MulAdd, direct, e.precision.Entry(k, j), e.draws.Row(k), direct)
		}
		vec.Apply(vec.Select, e.draws.Row(j), u, direct, e.draws.Row(j))
	}
}

// unsteer draws from the process in the lanes where the update has no value.
func (e *guided) unsteer(ratio []float64) {
	for lane, v := range ratio {
		for j := range e.z.Rows {
			v += e.z.At(j, lane)
		}
		for j := 0; v != v && j < e.z.Rows; j++ {
			e.z.Set(j, lane, e.rng.Normal())
			ratio[lane] = 0
		}
	}
}
