package linalg

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomMatrix(rng *rand.Rand, rows, cols int) *Matrix {
	m := New(rows, cols)
	for i := range m.Data {
		m.Data[i] = rng.NormFloat64()
	}
	return m
}

func dense(m *Matrix) *mat.Dense { return mat.NewDense(m.Rows, m.Cols, new(Matrix).Clone(m).Data) }

func outer(factor *Matrix) *Matrix { return new(Matrix).Gram(new(Matrix).Transpose(factor)) }

func checkClose(t *testing.T, name string, got *Matrix, want mat.Matrix, tolerance float64) {
	t.Helper()
	if !mat.EqualApprox(dense(got), want, tolerance) {
		t.Errorf("%s of %d × %d is wrong", name, got.Rows, got.Cols)
	}
}

func TestProductsMatchGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		a := randomMatrix(rng, 1+rng.IntN(60), 1+rng.IntN(60))
		b := randomMatrix(rng, a.Cols, 1+rng.IntN(30))
		var product, gram mat.Dense
		product.Mul(dense(a), dense(b))
		gram.Mul(dense(a).T(), dense(a))
		checkClose(t, "product", new(Matrix).Product(a, b), &product, 1e-12)
		checkClose(t, "Gram matrix", new(Matrix).Gram(a), &gram, 1e-12)
	}
}

func TestRootFindsTheRankAtAnyScale(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		n := 1 + rng.IntN(12)
		factor := randomMatrix(rng, n, 1+rng.IntN(n))
		for i := range n {
			scale := math.Pow(10, float64(rng.IntN(17)-8))
			for j := range factor.Row(i) {
				factor.Row(i)[j] *= scale
			}
		}
		var root Root
		if !root.Compute(outer(factor)) || root.Factor.Cols != factor.Cols {
			t.Fatalf("a matrix of size %d and rank %d got rank %d", n, factor.Cols, root.Factor.Cols)
		}
	}
}

func TestRootTellsRoundingFromIndefiniteness(t *testing.T) {
	smooth := New(300, 300)
	for i := range smooth.Data {
		d := float64(min((i/300-i%300+300)%300, (i%300-i/300+300)%300))
		smooth.Data[i] = math.Exp(-d * d / 400)
	}
	for _, c := range []struct {
		a    *Matrix
		want bool
	}{
		{smooth, true},
		{&Matrix{[]float64{0.333333, 0.5, 0.5, 0.75}, 2, 2, 2}, true},
		{&Matrix{[]float64{0, 0, 0, 1}, 2, 2, 2}, true},
		{&Matrix{[]float64{1, 1.001, 1.001, 1}, 2, 2, 2}, false},
		{&Matrix{[]float64{0, 1, 1, 0}, 2, 2, 2}, false},
		{&Matrix{[]float64{1, 0, 0, -1e-20}, 2, 2, 2}, false},
	} {
		if got := new(Root).Compute(c.a); got != c.want {
			t.Errorf("semi-definite = %v for %v", got, c.a.Data[:4])
		}
	}
}

func TestLaneCholeskyEqualsThePlainOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	const n, lanes = 4, 9
	var many Triangles
	many.Resize(n, lanes)
	var plain [lanes]*Matrix
	for lane := range lanes {
		plain[lane] = outer(randomMatrix(rng, n, n+2))
		for i := range n {
			for j := range i + 1 {
				many.Entry(i, j)[lane] = plain[lane].At(i, j)
			}
		}
	}
	many.Cholesky()
	b := randomMatrix(rng, n, lanes)
	solved := new(Matrix).Clone(b)
	many.Solve(solved)
	whitened := new(Matrix).Clone(solved)
	many.SolveTransposed(solved)
	for lane, a := range plain {
		x, want := solved.Columns(lane, lane+1), b.Columns(lane, lane+1)
		checkClose(t, "a·a⁻¹·b", new(Matrix).Product(a, &x), dense(&want), 1e-10)
		Cholesky(a)
		SolveLower(a, &want)
		got := whitened.Columns(lane, lane+1)
		checkClose(t, "L⁻¹·b", &got, dense(&want), 1e-10)
	}
}

func TestInverseRootAtAnyCondition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var root InverseRoot
	for _, n := range []int{1, 3, 24, 61} {
		for _, scale := range []float64{0, 1e-3, 0.1, 1, 30, 1e3} {
			s := New(n/2+1, n)
			for i := range s.Data {
				s.Data[i] = scale * rng.NormFloat64()
			}
			var c, half, one Matrix
			z := root.Of(c.Gram(s).AddDiagonal(1))
			miss := frobenius(one.Product(half.Product(z, &c), z).AddDiagonal(-1))
			if !(miss < 1e-14*float64(n)*(10+frobenius(&c))) || z.At(0, 0) <= 0 {
				t.Errorf("size %d, scale %v: Z·C·Z misses I by %v", n, scale, miss)
			}
		}
	}
}
