package model

import (
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A noiseBuilder builds the terms of one distribution.
type noiseBuilder struct {
	*builder
	*noiseCode
	distribution *Distribution
	reach        *reach
	meanCount    func(name int) formula.Node // nil where counts are not allowed
	weights      []formula.Node              // of a mixture's parts

	// What a table or a mixture for one name gives, in place of mean and cov.
	ownMean, ownSD map[int]float64
}

func buildNoise(b *builder, d *Distribution, names []Variable, r *reach, count func(int) formula.Node) *noiseBuilder {
	d = b.resolve(d, names)
	nb := &noiseBuilder{
		builder:      b,
		noiseCode:    &noiseCode{Size: total(names), At: d.At, variables: names, allNormal: true, silent: true},
		distribution: d,
		reach:        r,
		meanCount:    count,
		ownMean:      map[int]float64{},
		ownSD:        map[int]float64{},
	}
	nb.latestRoots = new(atomic.Pointer[savedRoots])
	nb.traits = dist.Traits{HasVariance: true, HasDensity: true, Smooth: true}
	nb.checkSizes(d)

	mistakes := b.problems.Count()
	mixesWhole := !d.KindsPerName && d.kind(0) == Mixture && len(d.Parts) > 0
	if mixesWhole && len(d.Parts) > 1 {
		nb.kinds = []string{Mixture}
	}
	for name := range names {
		nb.addShape(name)
	}
	if mixesWhole {
		nb.buildMixture()
	} else {
		nb.parts = []part{nb.buildPart(d)}
	}
	nb.sound = b.problems.Count() == mistakes
	return nb
}

func (nb *noiseBuilder) checkSizes(d *Distribution) {
	names := make([]string, len(nb.variables))
	for i, v := range nb.variables {
		names[i] = v.Name
	}
	listed := strings.Join(names, ", ")

	const remedy = "give one value, or a list of %d, one for each of %.200s"
	for _, l := range []List{d.Mean, d.Cov, d.SD, d.Scale, d.DF} {
		if l.PerName && len(l.Items) != len(names) {
			nb.problems.Add(l.At, "the list has %d values; "+remedy, len(l.Items), len(names), listed)
		}
	}
	if d.KindsPerName && len(d.Kinds) != len(names) {
		nb.problems.Add(d.At, "dist has %d values; "+remedy, len(d.Kinds), len(names), listed)
	}
	if len(d.Values) > 1 && len(d.Values) != len(names) {
		nb.problems.Add(d.At,
			"values has %d tables; give one for all, or one for each of %.200s", len(d.Values), listed)
	}
	for _, p := range d.Parts {
		nb.checkSizes(p)
	}
}

// item is the term for one name in a list, or 0 if the list is not given.
func item(at *scope, l List, name int) formula.Node {
	if f := l.of(name); f != nil {
		return at.build(f)
	}
	return formula.Zero
}

// mean is the term for the mean of one name.
func (nb *noiseBuilder) mean(at *scope, name int) formula.Node {
	stated := item(at, nb.distribution.Mean, name)
	if kind := nb.distribution.kind(name); kind == Diffuse || kind == Stationary {
		return nb.givenMean(name, stated)
	}
	if nb.weights != nil {
		return nb.Add(stated, nb.partsMean(at, name))
	}
	return nb.Add(stated, nb.Constant(nb.ownMean[name]))
}

// emit gives a term rows in Noise.values, and returns the first.
func (n *noiseCode) emit(term formula.Node, count int, from *Formula) int {
	first := n.entryRows
	n.entries.add(formula.Output{Node: term, Row: first, Count: count}, from)
	n.entryRows += count
	return first
}

// checkNotNegative reports a term that is known to be negative or not finite.
func (nb *noiseBuilder) checkNotNegative(n formula.Node, f *Formula, what string) {
	if value, found := nb.firstBad(n, func(v float64) bool { return v < 0 || notFinite(v) }); found {
		nb.problems.Add(f.At, "the %s is %v; give one that is finite and not negative", what, value)
	}
}

// unlessNegative is value, or NaN where test is negative.
func (nb *noiseBuilder) unlessNegative(test, value formula.Node) formula.Node {
	return nb.Op(vec.Select, nb.Op(vec.Less, test, formula.Zero), nb.Constant(math.NaN()), value)
}

// buildMixture builds parts among which all components choose together. Weights are relative.
func (nb *noiseBuilder) buildMixture() {
	d := nb.distribution
	sum := formula.Zero
	for _, p := range d.Parts {
		weight := nb.scope(nb.reach).build(p.Weight)
		nb.checkNotNegative(weight, p.Weight, "weight")
		nb.weights = append(nb.weights, weight)
		sum = nb.Add(sum, weight)
	}
	if sum == formula.Zero {
		nb.problems.Add(d.At, noWeight)
	}
	for j, weight := range nb.weights {
		nb.weights[j] = nb.unlessNegative(weight, nb.Div(weight, sum))
	}

	for j, spec := range d.Parts {
		p := nb.buildPart(spec)
		p.weight = nb.emit(nb.weights[j], 1, spec.Weight)
		firstOffset := nb.entryRows
		for name, v := range nb.variables {
			at := nb.over(v, nb.reach)
			offset := nb.difference(item(at, spec.Mean, name), nb.partsMean(at, name))
			if offset != formula.Zero {
				p.offset = firstOffset
				nb.silent = false
			}
			nb.emit(offset, v.Len, &Formula{At: spec.At})
		}
		nb.parts = append(nb.parts, p)
	}
}

const noWeight = "the weights add up to 0; make one positive"

// partsMean is Σ weight·mean over a mixture's parts, written so that it is their very mean if they all agree.
func (nb *noiseBuilder) partsMean(at *scope, name int) formula.Node {
	parts := nb.distribution.Parts
	first := item(at, parts[0].Mean, name)
	shift := formula.Zero
	for j, p := range parts {
		shift = nb.Add(shift, nb.Mul(nb.weights[j], nb.difference(item(at, p.Mean, name), first)))
	}
	return nb.Add(first, shift)
}

// difference is a − b, and the constant 0 if they are alike.
func (nb *noiseBuilder) difference(a, b formula.Node) formula.Node {
	if nb.Same(a, b) {
		return formula.Zero
	}
	return nb.Sub(a, b)
}

// addShape gives the components of one name their shape.
func (nb *noiseBuilder) addShape(name int) {
	shape, kind := nb.shape(name)
	nb.shapes = append(nb.shapes, slices.Repeat([]dist.Shape{shape}, nb.variables[name].Len)...)
	nb.allNormal = nb.allNormal && kind == Normal
	if !slices.Contains(nb.kinds, kind) {
		nb.kinds = append(nb.kinds, kind)
	}
	if shape == nil {
		return
	}

	traits := shape.Traits()
	if !traits.HasDensity && nb.traits.HasDensity {
		nb.degenerate = nb.At.Key + " is " + kind
		if kind == Mixture {
			nb.degenerate = "a part of " + nb.At.Key + " has no variance"
		}
	}
	nb.traits.HasDensity = nb.traits.HasDensity && traits.HasDensity
	nb.traits.HasVariance = nb.traits.HasVariance && traits.HasVariance
	nb.traits.Smooth = nb.traits.Smooth && traits.Smooth
}
