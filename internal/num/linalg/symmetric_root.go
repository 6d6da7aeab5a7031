package linalg

import (
	"math"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// A SymmetricRoot holds the scratch for Of.
type SymmetricRoot struct {
	a, vectors   Matrix
	values, work []float64
}

// Of is the symmetric root of Z·Zᵀ for a square Z, and is valid until the next call. It comes from the singular values
// of Z, since the product would lose those below 10⁻⁸ of the largest.
func (r *SymmetricRoot) Of(z *Matrix) *Matrix {
	n := z.Rows
	r.values, r.work = Sized(r.values, n), Sized(r.work, 70*n+1)
	r.a.Transpose(z)
	r.vectors.Resize(n, n)
	if z.FirstNonFinite() >= 0 || !(gonum.Implementation{}).Dgesvd(lapack.SVDNone, lapack.SVDAll, n, n,
		r.a.Data, max(n, 1), r.values, nil, 1, r.vectors.Data, max(n, 1), r.work, len(r.work)) {
		vec.Fill(r.values, math.NaN())
	}
	for i, value := range r.values {
		vec.Scale(r.vectors.Row(i), math.Sqrt(value), r.vectors.Row(i))
	}
	return r.a.Gram(&r.vectors)
}
