package conformance_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Short forms of gonum's algebra, each of which gives a new value.

func matrix(rows, cols int, entry func(i, j int) float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	m.Apply(func(i, j int, _ float64) float64 { return entry(i, j) }, m)
	return m
}

// block is some rows and columns of a.
func block(a mat.Matrix, rows, cols []int) *mat.Dense {
	return matrix(len(rows), len(cols), func(i, j int) float64 { return a.At(rows[i], cols[j]) })
}

func times(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Mul(a, b)
	return &m
}

func plus(a, b mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Add(a, b)
	return &m
}

func scaled(factor float64, a mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Scale(factor, a)
	return &m
}

func inverse(a mat.Matrix) *mat.Dense {
	var m mat.Dense
	return must(&m, m.Inverse(a))
}

// noVariance is what rounding may leave of a variance of 0.
const noVariance = 1e-13

// cholesky is the lower triangular L with L·Lᵀ = a. Unlike gonum's it takes a singular a, and then has zero columns.
func cholesky(a mat.Matrix) *mat.Dense {
	n, _ := a.Dims()
	l := mat.NewDense(n, n, nil)
	for j := range n {
		pivot := a.At(j, j) - floats.Dot(l.RawRowView(j), l.RawRowView(j))
		if pivot < noVariance {
			continue
		}
		for i := n - 1; i >= j; i-- {
			l.Set(i, j, (a.At(i, j)-floats.Dot(l.RawRowView(i), l.RawRowView(j)))/math.Sqrt(pivot))
		}
	}
	return l
}

// ofEigenvalues applies a function to a symmetric matrix.
func ofEigenvalues(a *mat.Dense, f func(float64) float64) *mat.Dense {
	var eigen mat.EigenSym
	var vectors mat.Dense
	n, _ := a.Dims()
	eigen.Factorize(mat.NewSymDense(n, a.RawMatrix().Data), true)
	eigen.VectorsTo(&vectors)
	return times(times(&vectors, mat.NewDiagDense(n, apply(f, eigen.Values(nil)))), vectors.T())
}

// logNormalDensity is log N(residual; 0, cov).
func logNormalDensity(residual []float64, cov mat.Matrix) float64 {
	r := mat.NewVecDense(len(residual), residual)
	return -(mat.Inner(r, inverse(cov), r) + math.Log(mat.Det(scaled(2*math.Pi, cov)))) / 2
}

// span lists count numbers from first on.
func span(first, count int) []int {
	all := make([]int, count)
	for i := range all {
		all[i] = first + i
	}
	return all
}

func upTo(count int) []int { return span(0, count) }

func pick[S ~[]T, T any](all S, places []int) S {
	some := make(S, len(places))
	for i, place := range places {
		some[i] = all[place]
	}
	return some
}

func newPoints(rows, count int) points {
	x := make(points, rows)
	for i := range x {
		x[i] = make([]float64, count)
	}
	return x
}

// repeated is count copies of one point.
func repeated(point []float64, count int) points {
	return newPoints(len(point), count).shift(1, point)
}

// product multiplies each point by a.
func product(a mat.Matrix, x points) points {
	rows, _ := a.Dims()
	y := newPoints(rows, len(x[0]))
	for i := range y {
		for j := range x {
			if factor := a.At(i, j); factor != 0 {
				floats.AddScaled(y[i], factor, x[j])
			}
		}
	}
	return y
}

func (x points) clone() points {
	y := make(points, len(x))
	for i := range x {
		y[i] = slices.Clone(x[i])
	}
	return y
}

// add adds factor·y to x, in place.
func (x points) add(factor float64, y points) points {
	for i := range y {
		floats.AddScaled(x[i], factor, y[i])
	}
	return x
}

// shift adds factor·point to each point, in place.
func (x points) shift(factor float64, point []float64) points {
	for i := range point {
		floats.AddConst(factor*point[i], x[i])
	}
	return x
}

func (x points) mean() []float64 {
	mean := make([]float64, len(x))
	for i := range x {
		mean[i] = stat.Mean(x[i], nil)
	}
	return mean
}

func (x points) deviations() points { return x.clone().shift(-1, x.mean()) }

func (x points) column(j int) []float64 {
	point := make([]float64, len(x))
	for i := range x {
		point[i] = x[i][j]
	}
	return point
}

func covariance(x, y points) *mat.Dense {
	meanX, meanY, count := x.mean(), y.mean(), float64(len(x[0]))
	return matrix(len(x), len(y), func(i, j int) float64 {
		return (floats.Dot(x[i], y[j]) - count*meanX[i]*meanY[j]) / (count - 1)
	})
}
