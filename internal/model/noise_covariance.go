package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// maxCorrelated bounds the components of a covariance that is stored whole.
const maxCorrelated = 10_000

// A spread is the scatter of one name: its standard deviation, or a covariance along its ring.
type spread struct {
	node   formula.Node
	layout layout
	count  int
	from   *Formula
}

// buildPart builds the covariance of a distribution, or of a part of a mixture.
func (nb *noiseBuilder) buildPart(d *Distribution) part {
	p := part{weight: absent, offset: absent, sd: absent, at: d.At}
	if d.Matrix != nil || d.Cov.Given() {
		p.at = d.Cov.At
	}
	if d.Matrix != nil {
		nb.buildMatrix(&p, d)
		return p
	}

	var spreads []spread
	for name := range nb.variables {
		spreads = append(spreads, nb.spread(d, name))
	}
	if slices.ContainsFunc(spreads, func(s spread) bool { return s.layout != variances }) {
		nb.emitBlocks(&p, spreads)
	} else {
		nb.emitSDs(&p, spreads)
	}
	return p
}

func (nb *noiseBuilder) emitSDs(p *part, spreads []spread) {
	p.sd = nb.entryRows
	for _, s := range spreads {
		nb.silent = nb.silent && s.node == formula.Zero
		p.singular = p.singular || nb.Holds(s.node, func(sds []float64) bool { return slices.Contains(sds, 0) })
		nb.emit(s.node, s.count, s.from)
	}
}

// emitBlocks gives each name a block of the covariance.
func (nb *noiseBuilder) emitBlocks(p *part, spreads []spread) {
	for name, s := range spreads {
		nb.silent = nb.silent && s.node == formula.Zero
		if s.layout == variances {
			s.node = nb.Mul(s.node, s.node)
		}
		v := nb.variables[name]
		p.typed = p.typed || s.from.isMatrixOf(v)
		p.blocks = append(p.blocks, block{v.First, v.Len, nb.emit(s.node, s.count, s.from), s.layout, v.Cols})
	}
}

// ownSpread is the standard deviation of a name whose dist sets it.
func (nb *noiseBuilder) ownSpread(name int) (formula.Node, bool) {
	if nb.IsCount(nb.variables[name].First) {
		return nb.Op(vec.Sqrt, nb.meanCount(name)), true
	}
	sd, ok := nb.ownSD[name]
	return nb.Constant(sd), ok
}

func (nb *noiseBuilder) spread(d *Distribution, name int) spread {
	v := nb.variables[name]
	s := spread{count: v.Len, from: &Formula{At: d.At}}
	own, hasOwn := nb.ownSpread(name)
	student, isStudent := nb.shapes[v.First].(*dist.Student)
	switch {
	case hasOwn:
		s.node = own
		if d.kind(name) == Poisson {
			s.from = nb.spec.Observe[v.Name]
		}
	case isStudent && d.Scale.Given():
		s.from = d.Scale.of(name)
		s.node = nb.Div(nb.width(s.from, v, "scale"), nb.Constant(student.Scale))
	case d.SD.of(name) != nil:
		s.from = d.SD.of(name)
		s.node = nb.width(s.from, v, "standard deviation")
	case d.Cov.of(name) != nil:
		return nb.covariance(d, name)
	default:
		s.node = nb.unknown()
	}
	return s
}

// width builds a standard deviation or a scale. One that moves with the state or the time may take either sign.
func (nb *noiseBuilder) width(f *Formula, v Variable, what string) formula.Node {
	if f == nil {
		return formula.One
	}
	n := nb.over(v, nb.reach).build(f)
	nb.checkNotNegative(n, f, what)
	if uses := nb.Uses(n); uses.Fixed() && uses&formula.UsesFreeParams != 0 {
		return nb.unlessNegative(n, n) // which is known only when the params are set
	}
	return nb.Op(vec.Abs, n)
}

func (nb *noiseBuilder) covariance(d *Distribution, name int) spread {
	v, f := nb.variables[name], d.Cov.of(name)
	if f.isMatrixOf(v) {
		return nb.matrixSpread(f, v, d.kind(name))
	}
	at := nb.over(v, nb.reach)
	if v.Ring || hasRing(nb.variables) && !d.Cov.PerName {
		at.distance = []float64{0}
	}
	variance := at.build(f)
	nb.checkNotNegative(variance, f, "variance")

	switch {
	case !at.usedDistance || v.Len == 1:
	case d.kind(name) != Normal:
		nb.problems.Add(f.At, `only normal components may be correlated; leave out distance, or use dist = "normal"`)
	case f.Elements != nil:
		nb.problems.Add(f.Elements[0].At, "the cov of %s is a formula of distance, so put this variance in that", v.Name)
	case nb.Size > maxCorrelated || at.usedIndex && v.Len > maxCorrelated/4:
		nb.problems.Add(f.At, "a covariance among %d components would not fit in memory; "+
			"use a smaller ring, or leave out distance", nb.Size)
	case at.usedIndex || f.placement != nil:
		pairs := at.apart(v.Shape(), nil)
		for pair := range v.Len * v.Len {
			pairs.index = append(pairs.index, float64(pair/v.Len))
			pairs.distance = append(pairs.distance, math.Hypot(v.offsets(pair/v.Len, pair%v.Len)))
		}
		return spread{pairs.build(f), whole, v.Len * v.Len, f}
	default:
		distances := nb.scope(nb.reach)
		distances.distance = v.distances()
		return spread{distances.build(f), byDistance, len(distances.distance), f}
	}
	return nb.spreadOfVariances(variance, v, f)
}

func (nb *noiseBuilder) spreadOfVariances(variance formula.Node, v Variable, f *Formula) spread {
	return spread{nb.Op(vec.Sqrt, variance), variances, v.Len, f}
}

// buildMatrix builds a covariance that is written in full. One that is diagonal becomes standard deviations.
func (nb *noiseBuilder) buildMatrix(p *part, d *Distribution) {
	n := nb.Size
	entries := make([][]formula.Node, len(d.Matrix))
	square := len(d.Matrix) == n
	diagonal := true
	for i, row := range d.Matrix {
		square = square && len(row) == n
		for j, f := range row {
			entry := nb.scope(nb.reach)
			entry.oneEntry = true
			entries[i] = append(entries[i], entry.build(f))
			diagonal = diagonal && (i == j || entries[i][j] == formula.Zero)
		}
	}
	if !square {
		nb.problems.Add(p.at, "the matrix has the wrong size; give %d rows of %d values, one for each component", n, n)
		nb.emitSDs(p, []spread{{nb.unknown(), variances, n, &Formula{At: p.at}}})
		return
	}

	spreads := make([]spread, n)
	for i, row := range entries {
		spreads[i] = nb.checkMatrixRow(p, row, d.Matrix[i], i)
	}
	if diagonal {
		nb.emitSDs(p, spreads)
		return
	}

	nb.silent = false
	p.typed = true
	p.blocks = []block{{0, n, nb.entryRows, whole, 0}}
	for i, row := range entries {
		for j, entry := range row {
			nb.emit(entry, 1, d.Matrix[i][j])
		}
	}
}

// checkMatrixRow returns the standard deviation of component i. A dist that sets its variance replaces row[i].
func (nb *noiseBuilder) checkMatrixRow(p *part, row []formula.Node, formulas []*Formula, i int) spread {
	nb.checkNotNegative(row[i], formulas[i], "variance")
	sd := nb.Op(vec.Sqrt, row[i])
	name := owner(nb.variables, i)
	own, hasOwn := nb.ownSpread(name)
	if hasOwn && own != formula.Zero && nb.variables[name].Ring {
		nb.problems.Add(p.at, "a ring whose dist sets its variance cannot share a matrix; give a list of variances")
	} else if hasOwn {
		sd = own
		row[i] = nb.Mul(own, own)
	}

	for j, entry := range row {
		if i != j && entry != formula.Zero && (hasOwn || nb.shapes[i] != (dist.Normal{})) {
			nb.problems.Add(formulas[j].At, "only normal components may be correlated; make this 0")
		}
	}
	return spread{sd, variances, 1, formulas[i]}
}
