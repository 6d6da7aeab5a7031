// Package algebra is the linear algebra of small Gaussians, on the terms of a formula.Graph. It computes nothing: it
// writes out every multiplication, and those by a known 0 or 1 fold away. The terms then compile to one loop over
// lanes. Nothing here changes its arguments.
package algebra

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

type (
	// A Term is one number in each lane. Its zero value is the number 0.
	Term = formula.Node
	// A Vector is some terms.
	Vector = []Term
	// A Matrix is a vector for each row.
	Matrix []Vector
)

// The terms that fold away.
const (
	Zero = formula.Zero
	One  = formula.One
)

// An Algebra adds terms to a graph.
type Algebra struct{ *formula.Graph }

// NewMatrix is all zeros.
func NewMatrix(rows, columns int) Matrix {
	m := make(Matrix, rows)
	for i := range m {
		m[i] = make(Vector, columns)
	}
	return m
}

// Identity is the matrix of that name.
func Identity(size int) Matrix {
	m := NewMatrix(size, size)
	for i := range m {
		m[i][i] = One
	}
	return m
}

// Ones is a vector of them.
func Ones(size int) Vector { return slices.Repeat(Vector{One}, size) }

// Column is column j.
func (m Matrix) Column(j int) Vector {
	column := make(Vector, len(m))
	for i, row := range m {
		column[i] = row[j]
	}
	return column
}

// Padded is a copy with zeros up to some size.
func (m Matrix) Padded(rows, columns int) Matrix {
	padded := NewMatrix(rows, columns)
	for i, row := range m {
		copy(padded[i], row)
	}
	return padded
}

// Rows are some consecutive rows of a source.
func (a Algebra) Rows(source, first, count int) Vector {
	rows := make(Vector, count)
	for i := range rows {
		rows[i] = a.Row(source, first+i)
	}
	return rows
}

// MulAdd is x·y + z, rounded once.
func (a Algebra) MulAdd(x, y, z Term) Term { return a.Op(vec.MulAdd, x, y, z) }

// MulSub is z − x·y, rounded once.
func (a Algebra) MulSub(x, y, z Term) Term { return a.Op(vec.MulSub, x, y, z) }

// Times is number·x.
func (a Algebra) Times(number float64, x Term) Term { return a.Mul(a.Constant(number), x) }

// Difference is x − y, and Zero if they are the same term.
func (a Algebra) Difference(x, y Term) Term {
	if x == y {
		return Zero
	}
	return a.Sub(x, y)
}

// Sum adds up x.
func (a Algebra) Sum(x Vector) Term { return a.Dot(x, Ones(len(x))) }

// Dot is Σ x·y, over the length of x.
func (a Algebra) Dot(x, y Vector) (sum Term) {
	for i := range x {
		sum = a.MulAdd(x[i], y[i], sum)
	}
	return sum
}

// Scaled is factor·x.
func (a Algebra) Scaled(factor Term, x Vector) Vector {
	return a.AddScaled(make(Vector, len(x)), factor, x)
}

// AddScaled is y + factor·x.
func (a Algebra) AddScaled(y Vector, factor Term, x Vector) Vector {
	sum := slices.Clone(y)
	for i := range x {
		sum[i] = a.MulAdd(factor, x[i], y[i])
	}
	return sum
}

// SubScaled is y − factor·x.
func (a Algebra) SubScaled(y Vector, factor Term, x Vector) Vector {
	rest := slices.Clone(y)
	for i := range x {
		rest[i] = a.MulSub(factor, x[i], y[i])
	}
	return rest
}

// Products is x·y, element by element.
func (a Algebra) Products(x, y Vector) Vector {
	products := make(Vector, len(x))
	for i := range x {
		products[i] = a.Mul(x[i], y[i])
	}
	return products
}

// AddApplied is y + m·x.
func (a Algebra) AddApplied(y Vector, m Matrix, x Vector) Vector {
	sum := slices.Clone(y)
	for i, row := range m {
		for j, entry := range row {
			sum[i] = a.MulAdd(entry, x[j], sum[i])
		}
	}
	return sum
}

// Product is left·right.
func (a Algebra) Product(left, right Matrix) Matrix {
	product := NewMatrix(len(left), len(right[0]))
	for i, row := range left {
		for k, entry := range row {
			product[i] = a.AddScaled(product[i], entry, right[k])
		}
	}
	return product
}

// Wrap moves an angle by whole turns into [−π, π).
func (a Algebra) Wrap(angle Term) Term {
	turns := a.Op(vec.Floor, a.MulAdd(angle, a.Constant(1/(2*math.Pi)), a.Constant(0.5)))
	return a.MulSub(turns, a.Constant(2*math.Pi), angle)
}

// Log1p is log(1 + x), with what the sum rounds off put back.
func (a Algebra) Log1p(x Term) Term {
	sum := a.Add(One, x)
	lost := a.Sub(x, a.Sub(sum, One))
	return a.Add(a.Op(vec.Log, sum), a.Div(lost, sum))
}

// LogNormal is the log density of an innovation with some variance.
func (a Algebra) LogNormal(innovation, variance Term) Term {
	logs := a.Add(a.Op(vec.Log, variance), a.Constant(math.Log(2*math.Pi)))
	return a.Times(-0.5, a.MulAdd(innovation, a.Mul(innovation, a.Div(One, variance)), logs))
}
