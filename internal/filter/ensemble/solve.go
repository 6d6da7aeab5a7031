package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A change takes members with anomalies A to members + A·W. W is leftᵀ·right, or right if left is nil,
// so it has members-by-members elements only where that is the smaller form.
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

// A solver finds the change that an analysis makes.
type solver struct {
	change
	c, factor, gaps linalg.Matrix
	w               []float64
	root            linalg.InverseRoot
	events          *filter.Events
}

// solve takes s and d as innovation has them, with standard normal noise. It also returns the log density
// of d. With C = I + s·sᵀ among the observations, and D = (d + noise)/√(N − 1),
//
//	W = sᵀ·C⁻¹·(D − s)                       perturbed, Evensen (2009), (63)
//	W = sᵀ·C⁻¹·D + (I + sᵀ·s)^(−1/2) − I     transform, (64) and (75), without the noise.
//
// It works among the observations or among the members, whichever are fewer.
func (v *solver) solve(scheme Scheme, s *linalg.Matrix, d []float64, rng *filter.Stream) (_ *change, logDensity float64) {
	if scheme != Transform {
		rng.Normals(v.gaps.Resize(s.Rows, s.Cols).Flat())
		perturbedGaps(&v.gaps, s, d)
	}
	var misfit float64
	if s.Rows < s.Cols {
		misfit = v.amongObservations(scheme, s, d)
	} else {
		misfit = v.amongMembers(scheme, s, d)
	}
	return &v.change, -(float64(len(d))*math.Log(2*math.Pi) + misfit) / 2
}

// perturbedGaps turns draws of the noise into D − s. Centring them leaves the mean's update exact.
func perturbedGaps(draws, s *linalg.Matrix, d []float64) {
	scale := 1 / math.Sqrt(float64(s.Cols-1))
	for i := range s.Rows {
		row := draws.Row(i)
		vec.Shift(row, d[i]-vec.Sum(row)/float64(len(row)), row)
		vec.Scale(row, scale, row)
		vec.AddScaled(row, -1, s.Row(i))
	}
}

// factorise adds I to v.c and factors it, and returns its log determinant.
func (v *solver) factorise() float64 {
	if rank, _ := linalg.Cholesky(v.factor.Clone(v.c.AddDiagonal(1))); rank < v.c.Rows {
		v.events.Repairs++
	}
	return linalg.LogDeterminant(&v.factor)
}

func (v *solver) amongObservations(scheme Scheme, s *linalg.Matrix, d []float64) (misfit float64) {
	v.c.Cross(s, s, &v.scratch)
	misfit = v.factorise()
	v.w = append(v.w[:0], d...)
	whitened := linalg.Column(v.w)
	linalg.SolveLower(&v.factor, &whitened)
	if v.left = s; scheme == Transform {
		// (I + sᵀ·s)^(−1/2) − I = −sᵀ·C⁻¹·(I + C^(−1/2))⁻¹·s
		sum := v.root.Of(&v.c).AddDiagonal(1)
		linalg.Cholesky(sum)
		linalg.SolveFactored(sum, v.right.Clone(s))
		for i := range s.Rows {
			vec.Scale(v.right.Row(i), -1, v.right.Row(i))
			vec.Shift(v.right.Row(i), d[i]/math.Sqrt(float64(s.Cols-1)), v.right.Row(i))
		}
	} else {
		v.right, v.gaps = v.gaps, v.right
	}
	linalg.SolveFactored(&v.factor, &v.right)
	return misfit + vec.Dot(v.w, v.w)
}

func (v *solver) amongMembers(scheme Scheme, s *linalg.Matrix, d []float64) (misfit float64) {
	n := s.Cols
	v.c.Gram(s)
	misfit = v.factorise()
	v.w = linalg.Sized(v.w, n)
	clear(v.w)
	for i, value := range d {
		vec.AddScaled(v.w, value, s.Row(i))
	}
	w := linalg.Column(v.w)
	linalg.SolveFactored(&v.factor, &w)
	for i, value := range d {
		value -= vec.Dot(s.Row(i), v.w)
		misfit += value * value
	}
	if v.left = nil; scheme == Transform {
		root := v.root.Of(&v.c).AddDiagonal(-1)
		v.right.Resize(n, n)
		for i, weight := range v.w {
			vec.Shift(v.right.Row(i), weight/math.Sqrt(float64(n-1)), root.Row(i))
		}
	} else {
		linalg.AddTransposedProduct(v.right.Resize(n, n).Zero(), s, &v.gaps)
		linalg.SolveFactored(&v.factor, &v.right)
	}
	return misfit + vec.Dot(v.w, v.w)
}
