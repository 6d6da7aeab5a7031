package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A scheme gives the weights W of an analysis. It works from s, the anomalies of the members' predictions over
// √(N − 1), and d, the observations less the mean prediction.
type scheme interface {
	// weigh sets the solver's change, where the noise is standard normal and the solver has factored its matrix.
	weigh(v *solver, s *linalg.Matrix, d []float64)
	// beginLocal precedes the sites of a localised analysis.
	beginLocal(l *localiser)
	// weighLocal is the change at the site that the localiser is at.
	weighLocal(l *localiser) *change
}

// A change takes members with anomalies A to members + A·W. W is leftᵀ·right, or right if left is nil, so it has
// members-by-members elements only where that is the smaller form.
type change struct {
	left                        *linalg.Matrix
	right                       linalg.Matrix
	anomalies, weights, scratch linalg.Matrix
}

// add adds the change of members to dst, which may be the members themselves.
func (c *change) add(dst, members *linalg.Matrix) {
	const block = 512
	for from := 0; from < members.Rows; from += block {
		out := dst.RowRange(from, min(from+block, members.Rows))
		a := c.anomalies.Resize(out.Rows, members.Cols)
		for i := range a.Rows {
			centre(a.Row(i), members.Row(from+i))
		}
		if c.left != nil {
			a = c.weights.Cross(a, c.left, &c.scratch)
		}
		linalg.AddProduct(&out, a, &c.right)
	}
}

// A solver does the algebra that all schemes share. It works among the observations, with C = I + s·sᵀ, or among the
// members, with C = I + sᵀ·s, whichever are fewer.
type solver struct {
	change
	amongMembers bool
	c, factor    linalg.Matrix // C, and its Cholesky factor
	w            []float64     // among the members, C⁻¹·sᵀ·d

	gaps   linalg.Matrix
	root   linalg.InverseRoot
	rng    *filter.Stream
	events *filter.Events
}

// solve sets the change for whitened observations, and returns the log density of d.
func (v *solver) solve(by scheme, s *linalg.Matrix, d []float64) (logDensity float64) {
	v.amongMembers = s.Rows >= s.Cols
	if v.amongMembers {
		v.c.Gram(s)
	} else {
		v.c.Cross(s, s, &v.scratch)
	}
	rank, _ := linalg.Cholesky(v.factor.Clone(v.c.AddDiagonal(1)))
	if rank < v.c.Rows {
		v.events[filter.Repairs]++
	}

	misfit := linalg.LogDeterminant(&v.factor) + v.distance(s, d)
	by.weigh(v, s, d)
	return -(float64(len(d))*math.Log(2*math.Pi) + misfit) / 2
}

// distance is dᵀ·(I + s·sᵀ)⁻¹·d. Among the members that is |d − s·w|² + |w|².
func (v *solver) distance(s *linalg.Matrix, d []float64) float64 {
	if !v.amongMembers {
		v.w = append(v.w[:0], d...)
		whitened := linalg.Column(v.w)
		linalg.SolveLower(&v.factor, &whitened)
		return vec.Dot(v.w, v.w)
	}

	v.w = linalg.Sized(v.w, s.Cols)
	clear(v.w)
	for i, value := range d {
		vec.AddScaled(v.w, value, s.Row(i))
	}
	w := linalg.Column(v.w)
	linalg.SolveFactored(&v.factor, &w)

	distance := vec.Dot(v.w, v.w)
	for i, value := range d {
		value -= vec.Dot(s.Row(i), v.w)
		distance += value * value
	}
	return distance
}

func (v *solver) drawNoise(dst *linalg.Matrix) { v.rng.Normals(dst.Flat()) }
