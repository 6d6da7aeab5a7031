package linalg

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// An InverseRoot holds the scratch for Of.
type InverseRoot struct {
	z, m, t, a, b Matrix
	eigen         Eigen
}

// Beyond this condition number the eigenvectors are faster, and more accurate.
const illConditioned = 1e5

// Of is the symmetric C^(−1/2), for a packed symmetric C that has no eigenvalue below 1. It is valid
// until the next call.
//
// The Newton–Schulz iteration Z ← Z·T, M ← M·T², with T linear in M, keeps M = C·Z² while it drives M to
// I. It is all matrix products. Each T is the best one for the interval that holds √M (Chen and Chow 2014).
func (r *InverseRoot) Of(c *Matrix) *Matrix {
	n := c.Rows
	top := 1 + frobenius(r.m.Clone(c).AddDiagonal(-1))
	if !(top < illConditioned) {
		return r.byEigenvectors(c)
	}
	// With E = C − I, ‖E²‖ bounds the largest eigenvalue far more tightly than ‖E‖.
	top = 1 + math.Sqrt(frobenius(r.a.SymmetricProduct(&r.m, &r.m)))
	vec.Scale(r.m.Flat(), 1/top, c.Flat())
	r.t.Resize(n, n)
	low, scale, first := 1/math.Sqrt(top), 1/math.Sqrt(top), true
	for low < 0.997 {
		alpha := math.Sqrt(3 / (1 + low + low*low))
		vec.Scale(r.t.Flat(), -alpha*alpha*alpha/2, r.m.Flat())
		r.t.AddDiagonal(1.5 * alpha)
		r.m.SymmetricProduct(r.a.SymmetricProduct(&r.m, &r.t), &r.t)
		r.multiply(&r.t, first)
		low, first = alpha*low*(3-alpha*alpha*low*low)/2, false
	}
	// Now M = centre·(I − E) with ‖E‖ < 0.003, and five terms of the series for (I − E)^(−1/2) remain.
	centre := (1 + low*low) / 2
	e := &r.m
	vec.Scale(e.Flat(), -1/centre, e.Flat())
	square := r.a.SymmetricProduct(e.AddDiagonal(1), e)
	vec.Scale(r.b.Resize(n, n).Flat(), 35.0/128, square.Flat())
	vec.AddScaled(r.b.Flat(), 5.0/16, e.Flat())
	vec.AddScaled(r.t.SymmetricProduct(r.b.AddDiagonal(3.0/8), square).Flat(), 0.5, e.Flat())
	vec.Scale(r.t.Flat(), scale/math.Sqrt(centre), r.t.AddDiagonal(1).Flat())
	r.multiply(&r.t, first)
	return &r.z
}

func (r *InverseRoot) multiply(t *Matrix, first bool) {
	if first {
		r.z.Clone(t)
		return
	}
	r.b.SymmetricProduct(&r.z, t)
	r.z, r.b = r.b, r.z
}

func frobenius(m *Matrix) float64 { return math.Sqrt(vec.Dot(m.Flat(), m.Flat())) }

func (r *InverseRoot) byEigenvectors(c *Matrix) *Matrix {
	for i, value := range r.eigen.Decompose(r.m.Clone(c)) {
		vec.Scale(r.m.Row(i), 1/math.Sqrt(math.Sqrt(max(value, 1))), r.m.Row(i))
	}
	return r.z.Gram(&r.m)
}
