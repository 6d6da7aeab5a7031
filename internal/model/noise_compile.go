package model

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// maxCorrelated bounds the components of a covariance that is stored whole.
const maxCorrelated = 10_000

// A noiseBuilder compiles one distribution.
type noiseBuilder struct {
	*builder
	*Noise
	reach     *reach
	meanCount func(name int) formula.Node // nil where counts are not allowed
	rows      int
	// What a table or a mixture for one name gives, in place of mean and cov.
	ownMean, ownSD map[int]float64
}

func compileNoise(b *builder, d *Distribution, variables []Variable, r *reach, scalars []float64, meanCount func(int) formula.Node) *Noise {
	n := &Noise{Size: total(variables), At: d.At, variables: variables, scalars: scalars, allNormal: true, silent: true}
	nb := &noiseBuilder{builder: b, Noise: n, reach: r, meanCount: meanCount, ownMean: map[int]float64{}, ownSD: map[int]float64{}}
	nb.checkSizes(d)
	mistakes := b.problems.Count()
	for i, v := range variables {
		s := nb.shape(d, i)
		n.shapes = append(n.shapes, slices.Repeat([]shape{s}, v.Len)...)
		n.allNormal = n.allNormal && s == normalShape{}
	}
	if !d.KindsPerName && d.kind(0) == Mixture && len(d.Parts) > 0 {
		nb.mixture(d)
	} else {
		n.meanOf = func(at *scope, i int) formula.Node {
			return b.Add(nb.item(at, d.Mean, i, formula.Zero), b.Constant(nb.ownMean[i]))
		}
		n.parts = []part{nb.part(d)}
	}
	n.entries.program, n.values.Rows = b.Compile(n.entries.outputs), nb.rows
	if b.problems.Count() == mistakes && n.entries.program.Uses&^formula.UsesIndex == 0 {
		if err := n.Prepare(nil); err != nil {
			n.report(err, b.problems)
		}
	}
	return n
}

func (d *Distribution) kind(name int) string {
	if len(d.Kinds) == 0 {
		return Normal
	}
	return d.Kinds[min(name, len(d.Kinds)-1)]
}

func (nb *noiseBuilder) checkSizes(d *Distribution) {
	names := make([]string, len(nb.variables))
	for i, v := range nb.variables {
		names[i] = v.Name
	}
	const remedy = "give one value, or a list of %d, one for each of %.200s"
	for _, l := range []List{d.Mean, d.Cov, d.SD, d.Scale, d.DF} {
		if l.PerName && len(l.Items) != len(names) {
			nb.problems.Add(l.At, "the list has %d values; "+remedy, len(l.Items), len(names), strings.Join(names, ", "))
		}
	}
	if d.KindsPerName && len(d.Kinds) != len(names) {
		nb.problems.Add(d.At, "dist has %d values; "+remedy, len(d.Kinds), len(names), strings.Join(names, ", "))
	}
	if len(d.Values) > 1 && len(d.Values) != len(names) {
		nb.problems.Add(d.At, "values has %d tables; give one for all, or one for each of %.200s", len(d.Values), strings.Join(names, ", "))
	}
	for _, p := range d.Parts {
		nb.checkSizes(p)
	}
}

func (l List) of(name int) *Formula {
	if len(l.Items) == 0 {
		return nil
	}
	return l.Items[min(name, len(l.Items)-1)]
}

func (nb *noiseBuilder) item(at *scope, l List, name int, otherwise formula.Node) formula.Node {
	if f := l.of(name); f != nil {
		return at.build(f)
	}
	return otherwise
}

// emit gives a term rows in Noise.values, and returns the first.
func (nb *noiseBuilder) emit(n formula.Node, count int, from *Formula) int {
	nb.entries.add(formula.Output{Node: n, Row: nb.rows, Count: count}, from)
	nb.rows += count
	return nb.rows - count
}

// checkNotNegative reports a term that is known to be negative or not finite.
func (nb *noiseBuilder) checkNotNegative(n formula.Node, f *Formula, what string) {
	for _, value := range nb.Values(n) {
		if !(value >= 0) || math.IsInf(value, 0) {
			nb.problems.Add(f.At, "the %s is %v; give one that is finite and not negative", what, value)
			return
		}
	}
}

func (nb *noiseBuilder) shape(d *Distribution, name int) shape {
	switch kind := d.kind(name); {
	case kind == Laplace:
		return laplaceShape{}
	case kind == Uniform:
		return uniformShape{}
	case kind == StudentT && d.DF.of(name) != nil:
		return nb.student(d, name)
	case kind == Empirical && len(d.Values) > 0:
		return nb.table(d.Values[min(name, len(d.Values)-1)], name)
	case kind == Mixture && d.KindsPerName && len(d.Parts) > 0:
		return nb.separateMixture(d, name)
	case kind == Poisson && nb.meanCount != nil:
		if mean, ok := nb.Value(nb.item(nb.over(nb.variables[name], nb.reach), d.Mean, name, formula.Zero)); !ok || mean != 0 {
			nb.problems.Add(d.Mean.At, "counts take their mean from observe; put this term there")
		}
		return countShape{}
	case kind == Poisson:
		nb.problems.Add(d.At, "poisson is only for observation_noise without names; choose another dist")
	}
	return normalShape{}
}

func (nb *noiseBuilder) student(d *Distribution, name int) shape {
	f := d.DF.of(name)
	df, ok := nb.number(f)
	switch {
	case !ok:
	case df <= 0 || df > 1e6:
		nb.problems.Add(f.At, "df is %v; give a value above 0 and up to 1e6", df)
	case df <= 2 && !d.Scale.Given():
		nb.problems.Add(f.At, "Student's t has no variance at df = %v; give scale instead of cov or sd", df)
	default:
		return newStudentShape(df)
	}
	return newStudentShape(3)
}

func (nb *noiseBuilder) table(formulas []*Formula, name int) shape {
	values := make([]float64, len(formulas))
	for i, f := range formulas {
		values[i], _ = nb.number(f)
	}
	mean, sd := stat.PopMeanStdDev(values, nil)
	if !(sd > 0) {
		sd = 0
	}
	for i := range values {
		values[i] = (values[i] - mean) / max(sd, 1e-300)
	}
	nb.ownMean[name], nb.ownSD[name] = mean, sd
	return &tableShape{values}
}

func (nb *noiseBuilder) separateMixture(d *Distribution, name int) shape {
	s := &mixtureShape{}
	constant := func(f *Formula) float64 {
		if f == nil {
			return 0
		}
		value, _ := nb.number(f)
		return value
	}
	for _, p := range d.Parts {
		if p.Matrix != nil {
			nb.problems.Add(p.At, "with a list in dist, each name is mixed by itself; give variances, or write dist = \"mixture\"")
		}
		weight, sd := constant(p.Weight), constant(p.SD.of(name))
		if p.Cov.Given() {
			sd = math.Sqrt(constant(p.Cov.of(name)))
		}
		if !(sd >= 0 && weight >= 0) {
			nb.problems.Add(p.At, "give a weight and a variance that are not negative")
		}
		s.weights, s.means, s.sds = append(s.weights, weight), append(s.means, constant(p.Mean.of(name))), append(s.sds, sd)
	}
	if !(vec.Sum(s.weights) > 0) {
		nb.problems.Add(d.At, "the weights add up to 0; make one positive")
	}
	vec.Scale(s.weights, 1/vec.Sum(s.weights), s.weights)
	mean, variance := vec.Dot(s.weights, s.means), 0.0
	for j, weight := range s.weights {
		s.means[j] -= mean
		variance += weight * (s.sds[j]*s.sds[j] + s.means[j]*s.means[j])
	}
	nb.ownMean[name], nb.ownSD[name] = mean, math.Sqrt(variance)
	vec.Scale(s.means, 1/max(math.Sqrt(variance), 1e-300), s.means)
	vec.Scale(s.sds, 1/max(math.Sqrt(variance), 1e-300), s.sds)
	return s
}

// mixture compiles parts among which all components choose together. Weights are relative.
func (nb *noiseBuilder) mixture(d *Distribution) {
	weights, sum := make([]formula.Node, len(d.Parts)), formula.Zero
	for j, p := range d.Parts {
		weights[j] = nb.scope(nb.reach).build(p.Weight)
		nb.checkNotNegative(weights[j], p.Weight, "weight")
		sum = nb.Graph.Add(sum, weights[j])
	}
	if sum == formula.Zero {
		nb.problems.Add(d.At, "the weights add up to 0; make one positive")
	}
	for j, weight := range weights {
		weights[j] = nb.Op(vec.Select, nb.Op(vec.Less, weight, formula.Zero), nb.Constant(math.NaN()), nb.Div(weight, sum))
	}
	partsMean := func(at *scope, name int) formula.Node {
		first, mean := nb.item(at, d.Parts[0].Mean, name, formula.Zero), formula.Zero
		for j, p := range d.Parts {
			if own := nb.item(at, p.Mean, name, formula.Zero); own != first {
				mean = nb.Graph.Add(mean, nb.Mul(weights[j], nb.Sub(own, first)))
			}
		}
		return nb.Graph.Add(first, mean)
	}
	nb.meanOf = func(at *scope, name int) formula.Node {
		return nb.Graph.Add(nb.item(at, d.Mean, name, formula.Zero), partsMean(at, name))
	}
	for j, spec := range d.Parts {
		p := nb.part(spec)
		p.weight = nb.emit(weights[j], 1, spec.Weight)
		first := nb.rows
		for i, v := range nb.variables {
			at := nb.over(v, nb.reach)
			offset := formula.Zero
			if own, mean := nb.item(at, spec.Mean, i, formula.Zero), partsMean(at, i); own != mean {
				offset, p.offset, nb.silent = nb.Sub(own, mean), first, false
			}
			nb.emit(offset, v.Len, &Formula{At: spec.At})
		}
		nb.parts = append(nb.parts, p)
	}
}

// A spread is the scatter of one name: its standard deviation, or a covariance along its ring.
type spread struct {
	node   formula.Node
	layout layout
	count  int
	from   *Formula
}

func (nb *noiseBuilder) part(d *Distribution) part {
	p := part{weight: -1, offset: -1, sd: -1, at: d.At}
	if d.Matrix != nil || d.Cov.Given() {
		p.at = d.Cov.At
	}
	var spreads []spread
	if d.Matrix != nil {
		if spreads = nb.matrix(d, &p); spreads == nil {
			return p
		}
	} else {
		for i := range nb.variables {
			spreads = append(spreads, nb.spread(d, i))
		}
	}
	correlated := slices.ContainsFunc(spreads, func(s spread) bool { return s.layout != variances })
	if !correlated {
		p.sd = nb.rows
	}
	first := 0
	for i, s := range spreads {
		nb.silent = nb.silent && s.node == formula.Zero
		if correlated {
			if s.layout == variances {
				s.node = nb.Mul(s.node, s.node)
			}
			p.blocks = append(p.blocks, block{first, nb.variables[i].Len, nb.rows, s.layout})
			first += nb.variables[i].Len
		} else {
			p.singular = p.singular || slices.Contains(nb.Values(s.node), 0)
		}
		nb.emit(s.node, s.count, s.from)
	}
	return p
}

// ownSpread is the standard deviation of a name whose dist sets it.
func (nb *noiseBuilder) ownSpread(name int) (formula.Node, bool) {
	if nb.shapes[nb.variables[name].First] == (countShape{}) {
		return nb.Op(vec.Sqrt, nb.meanCount(name)), true
	}
	sd, ok := nb.ownSD[name]
	return nb.Constant(sd), ok
}

func (nb *noiseBuilder) spread(d *Distribution, name int) spread {
	v := nb.variables[name]
	at := nb.over(v, nb.reach)
	s := spread{count: v.Len, from: &Formula{At: d.At}}
	student, isStudent := nb.shapes[v.First].(*studentShape)
	if own, ok := nb.ownSpread(name); ok {
		if s.node = own; d.kind(name) == Poisson {
			s.from = nb.spec.Observe[v.Name]
		}
	} else if isStudent && d.Scale.Given() {
		s.from, s.node = d.Scale.of(name), nb.item(at, d.Scale, name, formula.One)
		nb.checkNotNegative(s.node, s.from, "scale")
		s.node = nb.Div(nb.Op(vec.Abs, s.node), nb.Constant(student.scale))
	} else if d.SD.Given() {
		s.from, s.node = d.SD.of(name), nb.item(at, d.SD, name, formula.One)
		nb.checkNotNegative(s.node, s.from, "standard deviation")
		s.node = nb.Op(vec.Abs, s.node)
	} else if d.Cov.of(name) != nil {
		return nb.covariance(d, name)
	} else {
		s.node = nb.unknown()
	}
	return s
}

func (nb *noiseBuilder) covariance(d *Distribution, name int) spread {
	v, f := nb.variables[name], d.Cov.of(name)
	at := nb.over(v, nb.reach)
	if v.Ring || slices.ContainsFunc(nb.variables, func(v Variable) bool { return v.Ring }) && !d.Cov.PerName {
		at.distance = []float64{0}
	}
	variance := at.build(f)
	nb.checkNotNegative(variance, f, "variance")
	switch {
	case !at.usedDistance || v.Len == 1:
	case d.kind(name) != Normal:
		nb.problems.Add(f.At, "only normal components may be correlated; leave out distance, or use dist = \"normal\"")
	case nb.Size > maxCorrelated || at.usedIndex && v.Len > maxCorrelated/4:
		nb.problems.Add(f.At, "a covariance among %d components would not fit in memory; use a smaller ring, or leave out distance", nb.Size)
	case at.usedIndex:
		pairs := nb.scope(nb.reach)
		for pair := range v.Len * v.Len {
			pairs.index = append(pairs.index, float64(pair/v.Len))
			pairs.distance = append(pairs.distance, float64(RingDistance(pair/v.Len, pair%v.Len, v.Len)))
		}
		return spread{pairs.build(f), whole, v.Len * v.Len, f}
	default:
		distances := nb.scope(nb.reach)
		distances.distance = count(v.Len/2 + 1)
		return spread{distances.build(f), byDistance, v.Len/2 + 1, f}
	}
	return spread{nb.Op(vec.Sqrt, variance), variances, v.Len, f}
}

// matrix compiles a full covariance into p, or returns the standard deviations if it is diagonal.
func (nb *noiseBuilder) matrix(d *Distribution, p *part) []spread {
	n := nb.Size
	entries, diagonal := make([][]formula.Node, len(d.Matrix)), true
	square := len(d.Matrix) == n
	for i, row := range d.Matrix {
		square = square && len(row) == n
		for j, f := range row {
			entries[i] = append(entries[i], nb.scope(nb.reach).build(f))
			diagonal = diagonal && (i == j || entries[i][j] == formula.Zero)
		}
	}
	if !square {
		nb.problems.Add(p.at, "the matrix has the wrong size; give %d rows of %d values, one for each component", n, n)
		nb.silent = false
		return []spread{{nb.unknown(), variances, n, &Formula{At: p.at}}}
	}
	spreads := make([]spread, n)
	for i, row := range entries {
		nb.checkNotNegative(row[i], d.Matrix[i][i], "variance")
		spreads[i] = spread{nb.Op(vec.Sqrt, row[i]), variances, 1, d.Matrix[i][i]}
		if own, ok := nb.ownSpread(slices.Index(nb.variables, owner(nb.variables, i))); ok && !owner(nb.variables, i).Ring {
			spreads[i].node, row[i] = own, nb.Mul(own, own)
		} else if ok {
			nb.problems.Add(p.at, "a ring whose dist sets its variance cannot share a matrix; give a list of variances")
		}
		for j, entry := range row {
			if i != j && entry != formula.Zero && nb.shapes[i] != (normalShape{}) {
				nb.problems.Add(d.Matrix[i][j].At, "only normal components may be correlated; make this 0")
			}
		}
	}
	if diagonal {
		return spreads
	}
	p.blocks, nb.silent = []block{{0, n, nb.rows, whole}}, false
	for i, row := range entries {
		for j, entry := range row {
			nb.emit(entry, 1, d.Matrix[i][j])
		}
	}
	return nil
}
