package algebra

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// The factors here are unit lower triangular, and every column has some variance.

// decorrelate is L⁻¹·x.
func (a Algebra) decorrelate(f Factor, x Vector) Vector {
	u := slices.Clone(x)
	for i := range u {
		u[i] = a.Sub(x[i], a.Dot(f.L[i][:i], u))
	}
	return u
}

func (a Algebra) precisions(f Factor) Vector {
	inverses := make(Vector, len(f.D))
	for i, variance := range f.D {
		inverses[i] = a.Div(One, variance)
	}
	return inverses
}

// Solve is the covariance's inverse times x.
func (a Algebra) Solve(f Factor, x Vector) Vector {
	solution := a.Products(a.decorrelate(f, x), a.precisions(f))
	for i, row := range slices.Backward(f.L) {
		solution = a.SubScaled(solution, solution[i], row[:i])
	}
	return solution
}

// LogNormalRatio is log N(x; 0, f) − log N(y; 0, g), for two covariances of one size.
func (a Algebra) LogNormalRatio(x Vector, f Factor, y Vector, g Factor) Term {
	squaredDistance := func(x Vector, f Factor) Term {
		u := a.decorrelate(f, x)
		return a.Dot(a.Products(u, a.precisions(f)), u)
	}
	twice := a.Sub(squaredDistance(y, g), squaredDistance(x, f))

	const perLog = 4 // ratios, which are far from overflowing together
	for ratios := range slices.Chunk(a.Products(g.D, a.precisions(f)), perLog) {
		product := One
		for _, ratio := range ratios {
			product = a.Mul(product, ratio)
		}
		twice = a.Add(twice, a.Op(vec.Log, product))
	}
	return a.Times(0.5, twice)
}

// AddInLogs is log(eˣ + eʸ).
func (a Algebra) AddInLogs(x, y Term) Term {
	lesserShare := a.Op(vec.Exp, a.Neg(a.Op(vec.Abs, a.Sub(x, y))))
	return a.Add(a.Op(vec.Max, x, y), a.Op(vec.Log, a.Add(One, lesserShare)))
}
