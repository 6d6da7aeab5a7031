package algebra_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/filterbench/filterbench/internal/model/algebra"
	"github.com/filterbench/filterbench/internal/model/formula"
)

// The tests work on constants, which the graph folds to the results.
var a = algebra.Algebra{Graph: formula.NewGraph()}

func value(term algebra.Term) float64 {
	number, _ := a.Value(term)
	return number
}

func constants(rows ...[]float64) (m algebra.Matrix) {
	for _, row := range rows {
		terms := make(algebra.Vector, len(row))
		for j, number := range row {
			terms[j] = a.Constant(number)
		}
		m = append(m, terms)
	}
	return m
}

func randomFactor(rows, columns int) algebra.Factor {
	rng := rand.New(rand.NewPCG(1, 2))
	f := algebra.Factor{L: algebra.NewMatrix(rows, columns), D: make(algebra.Vector, columns)}
	for j := range f.D {
		f.D[j] = a.Constant(rng.ExpFloat64())
		for _, row := range f.L {
			row[j] = a.Constant(rng.NormFloat64())
		}
	}
	return f
}

func covariance(f algebra.Factor) *mat.Dense {
	cov := mat.NewDense(len(f.L), len(f.L), nil)
	cov.Apply(func(i, j int, _ float64) float64 { return value(a.Dot(a.Products(f.L[i], f.D), f.L[j])) }, cov)
	return cov
}

func TestTriangulariseKeepsTheCovarianceOfAnyRank(t *testing.T) {
	for columns := 1; columns <= 8; columns++ {
		f := randomFactor(6, columns)
		head, rest := a.Triangularise(f, 4)
		if !mat.EqualApprox(covariance(head.Plus(rest, 4)), covariance(f), 1e-13) {
			t.Errorf("%d columns have another covariance", columns)
		}
		for i, row := range head.L[:4] {
			if !slices.Equal(row[i:], algebra.Identity(4)[i][i:]) {
				t.Errorf("row %d is not that of a unit lower triangle", i)
			}
		}
	}
}

func TestObserveIsTheKalmanUpdate(t *testing.T) {
	const n, innovation = 4, 0.7
	f := a.Triangular(randomFactor(n+1, 7))
	g, cov := algebra.Gaussian{Mean: make(algebra.Vector, n+1), Factor: f}, covariance(f)

	given, variance := a.Observe(g, a.Constant(innovation), algebra.One)
	s, got := cov.At(n, n), covariance(given.Factor)
	misses := []float64{value(variance) - s}
	for i := range n {
		misses = append(misses, value(given.Mean[i])-cov.At(i, n)*innovation/s)
		for j := range n {
			misses = append(misses, got.At(i, j)-cov.At(i, j)+cov.At(i, n)*cov.At(j, n)/s)
		}
	}
	if slices.ContainsFunc(misses, func(miss float64) bool { return !(math.Abs(miss) < 1e-13) }) {
		t.Errorf("the update misses by %v", misses)
	}

	same, _ := a.Observe(g, a.Constant(innovation), algebra.Zero)
	if !mat.Equal(covariance(same.Factor), covariance(f.Rows(0, n))) || !slices.Equal(same.Mean, g.Mean[:n]) {
		t.Error("an absent value changes the Gaussian")
	}
}

func TestCholeskyTellsSingularFromIndefinite(t *testing.T) {
	singular := a.Cholesky(constants([]float64{0.1, 0.3, 0.2}, []float64{0.3, 0.9, 0.6}, []float64{0.2, 0.6, 1}))
	if !mat.EqualApprox(covariance(singular), mat.NewDense(3, 3, []float64{.1, .3, .2, .3, .9, .6, .2, .6, 1}), 1e-15) {
		t.Error("a singular covariance is changed")
	}
	for _, rows := range [][][]float64{{{1, 2}, {2, 1}}, {{0, 1}, {1, 1}}, {{-1, 0}, {0, 1}}} {
		if !math.IsNaN(value(a.Sum(a.Cholesky(constants(rows...)).D))) {
			t.Errorf("%v has a factor", rows)
		}
	}
}
