package kalman

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// This file is the exact diffuse start (Durbin and Koopman 2012, chapter 5), on roots. The state is
//
//	x = mean + root·z + diffuse·δ,
//
// where z is standard normal, and the variance κ of each δ tends to infinity. So their P∗ is root·rootᵀ, and their P∞
// is diffuse·diffuseᵀ. A value that depends on δ settles one of them. Without any, the filter is the usual one.

var diffuseLimit = filter.Limit{
	Concerns: filter.Diffuse,
	Explains: filter.Nonlinear | filter.StateDependentNoise,
	Summary:  "A linear model without angles. No `rank` or dual estimation, and no smoothing with `inflation` or `clip`",
	Refuse: func(m *model.Evaluator, o filter.Options) string {
		const wide = "give the states a normal prior that is wide but realistic"
		asked := filter.FeaturesOf(m, o)
		switch {
		case !asked.Has(filter.Diffuse):
			return ""
		case asked.Has(filter.Angles):
			return "a diffuse prior lies on a line, and the model has angles; " + wide
		case !isLinear(m.Prior) || !isLinear(m.Process) || !isLinear(m.Observation):
			return "a diffuse prior has no mean to linearise about, and the model is not linear; " + wide +
				", and use ekf, ukf or sir"
		case hasLowRank(m, o) || isDual(m, o):
			return "a diffuse prior needs the whole covariance; use kf, without a rank or dual estimation"
		case o.Smooths() && asked.Has(filter.Inflation|filter.Clip):
			return "its smoother cannot go back over inflation or a clip where the variance is infinite; " +
				"remove that, or " + wide
		}
		return ""
	},
}

func isLinear(s *model.Stage) bool {
	return s.AllLinear() && s.Nonlinear() == nil && !s.Noise.DependsOnState()
}

// cancelled is the share of its terms below which a sum is taken for rounding. Whether a variance is infinite thus does
// not depend on the units of any state.
const cancelled = 1e-11

// unlessCancelled is a sum whose terms have some total size, or else 0.
func unlessCancelled(sum, size float64) float64 {
	if math.Abs(sum) < cancelled*size {
		return 0
	}
	return sum
}

// A product is a matrix product in which what cancels is exactly 0.
type product struct{ sums, sizes linalg.Matrix }

func (p *product) begin(rows, columns int) {
	p.sums.Resize(rows, columns).Zero()
	p.sizes.Resize(rows, columns).Zero()
}

// add adds factor·x to a row.
func (p *product) add(row int, factor float64, x []float64) {
	sums, sizes := p.sums.Row(row), p.sizes.Row(row)
	for j, value := range x {
		sums[j] += factor * value
		sizes[j] += math.Abs(factor * value)
	}
}

func (p *product) end(dst *linalg.Matrix) {
	dst.Resize(p.sums.Rows, p.sums.Cols)
	for i, sum := range p.sums.Flat() {
		dst.Data[i] = unlessCancelled(sum, p.sizes.Data[i])
	}
}

// ofSlopes sets dst to slopes·right. Slopes along named noise are passed over.
func (p *product) ofSlopes(dst *linalg.Matrix, rows int, slopes *linalg.Sparse, right *linalg.Matrix) {
	p.begin(rows, right.Cols)
	for e, slope := range slopes.Value {
		if j := int(slopes.Col[e]); j < right.Rows {
			p.add(int(slopes.Row[e]), slope, right.Row(j))
		}
	}
	p.end(dst)
}

// of sets dst, which may be right, to left·right.
func (p *product) of(dst, left, right *linalg.Matrix) {
	p.begin(left.Rows, right.Cols)
	for i := 0; right.Cols > 0 && i < left.Rows; i++ {
		for j, factor := range left.Row(i) {
			p.add(i, factor, right.Row(j))
		}
	}
	p.end(dst)
}

func (g *gaussian) isDiffuse() bool { return g.diffuse.Cols > 0 }

func isNotZero(x float64) bool { return x != 0 }

// unsettled reports whether a component's variance is infinite.
func (g *gaussian) unsettled(row int) bool {
	return g.isDiffuse() && slices.ContainsFunc(g.diffuse.Row(row), isNotZero)
}

// markUnsettled makes the variances of those components infinite.
func (g *gaussian) markUnsettled(variances []float64) {
	for row := 0; g.isDiffuse() && row < len(variances); row++ {
		if g.unsettled(row) {
			variances[row] = math.Inf(1)
		}
	}
}

// standard makes g the Gaussian of some z, and then of some δ.
func (g *gaussian) standard(zs, deltas int) {
	g.resize(zs+deltas, zs)
	clear(g.mean)
	g.root.Identity(1)
	own := g.diffuse.Resize(zs+deltas, deltas).Zero().RowRange(zs, zs+deltas)
	own.Identity(1)
}

// dropUnused takes out each δ that no component depends on. The columns of the tie, which may be nil, move along.
func dropUnused(diffuse, tie *linalg.Matrix) {
	for j := diffuse.Cols - 1; j >= 0; j-- {
		used := false
		for i := range diffuse.Rows {
			used = used || diffuse.At(i, j) != 0
		}
		if !used {
			turn(diffuse, j, diffuse.Cols-1, 0, 1)
			turn(tie, j, diffuse.Cols-1, 0, 1)
			diffuse.Cols--
		}
	}
}

// turn is a Givens rotation of two columns. It leaves the δ independent, and of variance κ.
func turn(m *linalg.Matrix, j, k int, cos, sin float64) {
	for i := 0; m != nil && j != k && i < m.Rows; i++ {
		x, y := m.At(i, j), m.At(i, k)
		m.Set(i, j, unlessCancelled(cos*x-sin*y, math.Abs(cos*x)+math.Abs(sin*y)))
		m.Set(i, k, unlessCancelled(sin*x+cos*y, math.Abs(sin*x)+math.Abs(cos*y)))
	}
}

// settle takes in the value of a row of the joint that has infinite variance, and gives its term of the diffuse
// log-likelihood. Once the row is r·z + α·δ for the last δ alone, the value only says that
//
//	δ = (innovation − r·z)/α.
//
// The term is −½·log(2π·α²), where α² is their F∞.
func (u *updater) settle(h *history, row int, innovation float64) (logLik float64) {
	joint := &u.joint
	loads, last := joint.diffuse.Row(row), joint.diffuse.Cols-1
	for j := range last {
		if loads[j] == 0 {
			continue
		}
		length := math.Hypot(loads[j], loads[last])
		cos, sin := loads[last]/length, loads[j]/length
		turn(&joint.diffuse, j, last, cos, sin)
		turn(h.diffuseTie(), j, last, cos, sin)
	}

	alpha := loads[last]
	u.settling = append(u.settling[:0], joint.root.Row(row)...)
	joint.substitute(last, alpha, innovation, u.settling)
	if h.tied() {
		h.tie.substitute(last, alpha, innovation, u.settling)
	}
	joint.diffuse.Cols--
	return filter.LogNormal(0, 1) - math.Log(math.Abs(alpha))
}

// substitute puts (innovation − r·z)/α in the place of one δ.
func (g *gaussian) substitute(column int, alpha, innovation float64, r []float64) {
	for i := range g.mean {
		gain := g.diffuse.At(i, column) / alpha
		g.mean[i] += gain * innovation
		vec.AddScaled(g.root.Row(i), -gain, r)
		g.diffuse.Set(i, column, 0)
	}
}

// diffuseTie has a column for each δ of the belief, and then the tie's own. It is nil unless a link is open.
func (h *history) diffuseTie() *linalg.Matrix {
	if !h.tied() {
		return nil
	}
	return &h.tie.diffuse
}

// untieDiffuse makes all the tie's δ its own, as the belief takes on some new ones.
func (h *history) untieDiffuse(count int) {
	if tie := h.diffuseTie(); tie != nil {
		old := h.joint.Clone(tie)
		own := tie.Resize(old.Rows, count+old.Cols).Zero().Columns(count, count+old.Cols)
		own.CopyFrom(old)
	}
}
