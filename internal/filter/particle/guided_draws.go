package particle

import (
	"math"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// WhyUnguided says what keeps a normal proposal from hitting the values of the move, or is "". The guided filter then
// draws from the process alone, as SIR does.
func WhyUnguided(m *model.Evaluator) string {
	process := m.Process
	for _, call := range process.Calls() {
		if call.Law.Count {
			return call.String()
		}
	}
	switch {
	case m.Discrete() != "":
		return m.Discrete() + " is discrete"
	case process.Noise.Normal():
		return ""
	case process.Named:
		return "the move is not normal, and is no sum of a mean and its draws"
	case process.Space.Angles() != nil:
		return "the move is not normal, and has an angle"
	}
	return ""
}

// drawBesideProcess ends a proposal for a move that is not normal, whose density is p. The Kalman update q took it by
// its moments, and may miss its tails, so half of the lanes are drawn from p itself. The weight is 2p/(p + q).
func (f *guided) drawBesideProcess(moved *linalg.Matrix, logW []float64) error {
	process, n, lanes := f.model.Process, f.q.Size, f.x.Cols
	direct := f.point.Resize(f.x.Rows, lanes)
	if err := process.Sample(direct, &f.x, f.Rng); err != nil {
		return err
	}
	f.Rng.Normals(f.draws.Resize(n, lanes).Flat())
	vec.Binary(vec.Add, f.draws.Flat(), f.draws.Flat(), f.z.Flat())
	f.precision.SolveTransposed(&f.draws)
	f.stateAt(moved, &f.draws)

	f.work.Resize(3, lanes)
	logP, logQ, chosen := f.work.Row(0), f.work.Row(1), f.work.Row(2)
	f.Rng.Uniforms(chosen)
	vec.Binary(vec.Less, chosen, chosen, []float64{0.5})
	for row := range n {
		vec.Apply(vec.Select, moved.Row(row), chosen, direct.Row(row), moved.Row(row))
	}

	f.proposalLogDensity(logQ, moved, chosen)
	if err := f.processLogDensity(logP, moved); err != nil {
		return err
	}
	for lane := range logW {
		// Without an update the lane is unguided. One that the move cannot reach still needs a valid state.
		unguided, unreached := math.IsNaN(logQ[lane]) || math.IsNaN(logP[lane]), math.IsInf(logP[lane], -1)
		for row := 0; (unguided || unreached) && row < n; row++ {
			moved.Set(row, lane, direct.At(row, lane))
		}
		if !unguided {
			logW[lane] += math.Ln2 - math.Log1p(math.Exp(logQ[lane]-logP[lane]))
		}
	}
	return nil
}

// proposalLogDensity is that of x = centre + L·z, where ε = Cᵀ·z − f.z is standard normal.
func (f *guided) proposalLogDensity(dst []float64, x *linalg.Matrix, epsilon []float64) {
	n, z := f.q.Size, &f.draws
	for row := range n {
		vec.Binary(vec.Sub, z.Row(row), x.Row(row), f.centre.Row(row))
	}
	f.q.Solve(z)

	clear(dst)
	f.precision.SubtractLogDeterminant(dst)
	vec.Scale(dst, -1, dst)
	f.q.SubtractLogDeterminant(dst)
	vec.Shift(dst, -float64(n)*dist.LogRootTwoPi, dst)
	for j := range n {
		vec.Scale(epsilon, -1, f.z.Row(j))
		for k := j; k < n; k++ {
			vec.Apply(vec.MulAdd, epsilon, f.precision.Entry(k, j), z.Row(k), epsilon)
		}
		vec.Binary(vec.Mul, epsilon, epsilon, epsilon)
		vec.AddScaled(dst, -0.5, epsilon)
	}
	vec.Apply(vec.MulAdd, dst, dst, []float64{0}, dst) // so that it is NaN wherever L is singular
}

func (f *guided) processLogDensity(dst []float64, x *linalg.Matrix) error {
	process, mean := f.model.Process, f.results.Resize(x.Rows, x.Cols)
	if err := process.Condition(mean, &f.x); err != nil {
		return err
	}
	for row := len(f.stateRows); row < f.model.Own; row++ {
		f.stateRows = append(f.stateRows, row)
	}
	clear(dst)
	vec.Shift(dst, process.AddLogDensity(dst, mean, x, f.stateRows), dst)
	return nil
}
