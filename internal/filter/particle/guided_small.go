package particle

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/algebra"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A smallProposal is guided's proposal, written out as one loop over the particles. With e = y − ŷ and S = A·Aᵀ + R, it
// draws z₀ and a noise v from their priors, and corrects the first (Matheron's rule):
//
//	z = z₀ + AᵀS⁻¹(e − A·z₀ − v),  q(z)/N(z; 0, I) = N(e − A·z; 0, R)/N(e; 0, S).
type smallProposal struct {
	routines             [2]*model.BoundRoutine // for steps that lack some values, and for the others
	draws, data, results linalg.Matrix
}

func hasSmallProposal(m *model.Evaluator) bool {
	const mostRows = 40
	return m.Size+m.Observation.Rows <= mostRows && !m.Process.Named
}

// What its routine reads. It gives the moved state, and then log N(z; 0, I) − log q(z).
const (
	parentSource = iota
	centreSource
	drawSource // z₀, the standard draws for v, and a uniform
	dataSource // y, and then 1 for each value that is present and 0 for each that is not
)

type proposalCode struct {
	unscented, complete bool
	share               float64
}

func newSmallProposal(f *guided) *smallProposal {
	p := &smallProposal{}
	for i, complete := range []bool{false, true} {
		code := proposalCode{f.unscented, complete, f.share}
		routine := model.Shared(f.model.Model, code, func() *model.Routine { return code.compile(f.model.Model) })
		p.routines[i] = routine.Bind(f.model)
	}
	return p
}

// propose moves some lanes from f.centre. It declines if the update has no value for one of them.
func (p *smallProposal) propose(f *guided, step *filter.Step, from, to int) (done bool, err error) {
	n, m, lanes := f.model.Process.Noise.Size, len(step.Y), to-from
	p.draws.Resize(n+m+1, lanes)
	f.Rng.Normals(p.draws.Data[:(n+m)*lanes])
	if f.share > 0 {
		f.Rng.Uniforms(p.draws.Row(n + m))
	}

	routine := p.routines[1]
	p.data.Resize(2*m, lanes)
	if len(step.Observed) < m {
		routine = p.routines[0]
		p.data.Zero()
		for _, row := range step.Observed {
			vec.Fill(p.data.Row(m+row), 1)
		}
	}
	for _, row := range step.Observed {
		vec.Fill(p.data.Row(row), step.Y[row])
	}

	inputs := formula.Inputs{parentSource: &f.x, centreSource: &f.centre, drawSource: &p.draws, dataSource: &p.data}
	err = routine.Run(p.results.Resize(f.x.Rows+1, lanes), &inputs)
	if err != nil || !vec.Finite(p.results.Flat()) {
		return false, err
	}
	moved, states := f.moved.Columns(from, to), p.results.RowRange(0, f.x.Rows)
	moved.CopyFrom(&states)
	vec.Binary(vec.Add, f.logW[from:to], f.logW[from:to], p.results.Row(f.x.Rows))
	return true, nil
}

// A linearModel says that a residual is slopes·z + noise, for a standard normal z.
type linearModel struct {
	residual algebra.Vector
	slopes   algebra.Matrix
	noise    algebra.Factor
}

func (c proposalCode) compile(of *model.Model) *model.Routine {
	u := of.Unroll()
	centre := u.Rows(centreSource, 0, of.Size)
	root := u.Root(u.Process.Noise(u.Rows(parentSource, 0, of.Size)))
	n, m := len(root), u.Observation.Rows
	root = root.Padded(of.Size, n)

	linear := c.linearise(u, centre, root)
	if !c.complete {
		linear = linear.whereObserved(u, u.Rows(dataSource, m, m))
	}
	noise := u.Triangular(linear.noise)
	innovation := u.Triangular(algebra.Factor{L: linear.slopes, D: algebra.Ones(n)}.Plus(linear.noise, 0))

	z := u.Rows(drawSource, 0, n)
	miss := u.AddApplied(linear.unexplained(u, z), u.Root(noise), u.Rows(drawSource, n, m)) // −v is as good as v
	pull := u.Solve(innovation, miss)
	if c.share > 0 {
		pull = u.Scaled(u.Op(vec.Less, u.Constant(c.share), u.Row(drawSource, n+m)), pull)
	}
	for i, slopes := range linear.slopes {
		z = u.AddScaled(z, pull[i], slopes)
	}

	logRatio := u.LogNormalRatio(linear.unexplained(u, z), noise, linear.residual, innovation) // of q to the prior
	if c.share > 0 {
		logRatio = u.AddInLogs(u.Constant(math.Log(c.share)), u.Add(logRatio, u.Constant(math.Log1p(-c.share))))
	}
	return u.Compile(append(u.AddApplied(centre, root, z), u.Neg(logRatio)))
}

// linearise does so by derivatives or, as guided.difference does, by sigma points.
func (c proposalCode) linearise(u *model.Unrolling, centre algebra.Vector, root algebra.Matrix) linearModel {
	observation := u.Observation
	subtract := func(a, b algebra.Vector) algebra.Vector {
		difference := u.SubScaled(a, algebra.One, b)
		for _, row := range observation.Space.Angles() {
			difference[row] = u.Wrap(difference[row])
		}
		return difference
	}
	y := u.Rows(dataSource, 0, observation.Rows)
	if !c.unscented {
		predicted, slopes := observation.Linearise(centre, root)
		return linearModel{subtract(y, predicted), slopes, observation.Noise(centre)}
	}

	n := len(root[0])
	gamma, predicted := unscentedSpacing(n), observation.Values(model.Point{X: centre})[0]
	linear := linearModel{residual: subtract(y, predicted), slopes: algebra.NewMatrix(len(y), n)}
	curvature := algebra.NewMatrix(len(y), n)
	for j := range n {
		change := func(along float64) algebra.Vector {
			point := model.Point{X: u.AddScaled(centre, u.Constant(along), root.Column(j))}
			return subtract(observation.Values(point)[0], predicted)
		}
		up, down := change(gamma), change(-gamma)
		for i := range y {
			linear.slopes[i][j] = u.Times(0.5/gamma, u.Difference(up[i], down[i]))
			curvature[i][j] = u.Times(0.5/gamma, u.Add(up[i], down[i]))
		}
		linear.residual = u.SubScaled(linear.residual, u.Constant(1/gamma), curvature.Column(j))
	}
	linear.noise = observation.Noise(centre).Plus(algebra.Factor{L: curvature, D: algebra.Ones(n)}, 0)
	return linear
}

// unexplained is the residual less slopes·z.
func (l linearModel) unexplained(u *model.Unrolling, z algebra.Vector) algebra.Vector {
	return u.SubScaled(l.residual, algebra.One, u.AddApplied(make(algebra.Vector, len(l.residual)), l.slopes, z))
}

// whereObserved makes each absent value a 0 that has a standard noise, and no bearing on z.
func (l linearModel) whereObserved(u *model.Unrolling, present algebra.Vector) linearModel {
	masked := func(m algebra.Matrix) algebra.Matrix {
		m = slices.Clone(m)
		for i := range m {
			m[i] = u.Scaled(present[i], m[i])
		}
		return m
	}
	absent := u.SubScaled(algebra.Ones(len(present)), algebra.One, present)
	noise := algebra.Factor{L: masked(l.noise.L), D: l.noise.D}.Plus(algebra.Independent(absent), 0)
	return linearModel{u.Products(present, l.residual), masked(l.slopes), noise}
}
