package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// mostWrittenOut is the size up to which a covariance matrix has a term for each entry, so that its zeros fold away.
const mostWrittenOut = 32

// writeOutMatrix turns a cov that names a matrix for all the components into one that is written in full. A large
// one for a single name stays as it is.
func (b *builder) writeOutMatrix(d *Distribution, names []Variable) {
	n, f := total(names), d.Cov.of(0)
	if len(names) > 1 && d.Cov.PerName || len(names) == 1 && n > mostWrittenOut || len(d.Cov.Items) != 1 {
		return
	}
	if shape, _ := b.entryShape(f); !slices.Equal(shape, Shape{n, n}) || f.Elements != nil {
		return
	}
	d.Matrix = make([][]*Formula, n)
	for place := range n * n {
		d.Matrix[place/n] = append(d.Matrix[place/n], placed(f, Shape{n, n}, place))
	}
	d.Cov.Items, d.SD = nil, List{}
}

// isMatrixOf reports whether a formula is the covariance matrix of a variable's components.
func (f *Formula) isMatrixOf(v Variable) bool {
	return f.placement != nil && v.Len > 1 && slices.Equal(f.placement.shape, Shape{v.Len, v.Len})
}

// matrixSpread is the covariance of one name, given as a matrix. One that is diagonal becomes standard deviations.
func (nb *noiseBuilder) matrixSpread(f *Formula, v Variable, kind string) spread {
	entries := func(places []float64) formula.Node {
		s := nb.scope(nb.reach)
		s.index = places
		return s.build(f.own())
	}
	all := count(v.Len * v.Len)
	isDiagonal := func(place float64) bool { return int(place)%(v.Len+1) == 0 }
	variances := entries(slices.DeleteFunc(slices.Clone(all), func(place float64) bool { return !isDiagonal(place) }))
	nb.checkNotNegative(variances, f, "variance")

	switch {
	case f.Elements != nil:
		nb.problems.Add(f.Elements[0].At, "%s has a covariance matrix, so put this variance in that", v.Name)
	case entries(slices.DeleteFunc(slices.Clone(all), isDiagonal)) == formula.Zero:
	case kind != Normal:
		nb.problems.Add(f.At, `only normal components may be correlated; make it diagonal, or use dist = "normal"`)
	case nb.Size > maxCorrelated:
		nb.problems.Add(f.At, "a covariance among %d components would not fit in memory; give variances", nb.Size)
	default:
		return spread{entries(all), whole, len(all), f}
	}
	return nb.spreadOfVariances(variances, v, f)
}
