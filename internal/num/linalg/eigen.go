package linalg

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// An Eigen holds the scratch for Decompose.
type Eigen struct {
	values, work []float64
	vectors      Matrix
}

// Decompose overwrites the symmetric matrix a with its eigenvectors, one in each row, and returns their
// eigenvalues in rising order. They are NaN if a is not finite.
func (e *Eigen) Decompose(a *Matrix) []float64 {
	n := a.Rows
	e.values, e.work = Sized(e.values, n), Sized(e.work, 34*n)
	e.vectors.Clone(a)
	if a.FirstNonFinite() >= 0 ||
		!(gonum.Implementation{}).Dsyev(lapack.EVCompute, blas.Lower, n, e.vectors.Data, max(n, 1),
			e.values, e.work, max(len(e.work), 1)) {
		vec.Fill(e.values, math.NaN())
	}
	a.Transpose(&e.vectors)
	return e.values
}
