package model

import (
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// Params are layers of definitions: the scenario's, a case's, a sweep's, a filter's. A definition
// hides those below it, and its own name means the value that it replaces.
type Params struct {
	below       *Params
	definitions map[string]*Formula
}

// With is p with another layer on top. The nil *Params has no layers.
func (p *Params) With(definitions map[string]*Formula) *Params {
	if len(definitions) == 0 {
		return p
	}
	return &Params{p, definitions}
}

func (p *Params) layerOf(name string) *Params {
	for p != nil && p.definitions[name] == nil {
		p = p.below
	}
	return p
}

// Has reports whether name is a param.
func (p *Params) Has(name string) bool { return p.layerOf(name) != nil }

// Names lists the params in alphabetical order.
func (p *Params) Names() []string {
	for p != nil && p.below != nil {
		p = p.below
	}
	if p == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(p.definitions))
}

// Constants evaluates formulas of the params alone.
type Constants struct{ b *builder }

// NewConstants reports mistakes to problems.
func NewConstants(params *Params, problems *problem.List) Constants {
	return Constants{newBuilder(formula.NewGraph(), params, problems)}
}

// CheckParams reports every param that has no value.
func (c Constants) CheckParams() {
	for _, name := range c.b.params.Names() {
		if value, ok := c.b.Value(c.b.param(name)); ok && math.IsNaN(value) {
			c.b.problems.Add(c.b.params.layerOf(name).definitions[name].At, "this is not a number; look for a root or log of a negative value, or 0/0")
		}
	}
}

// Number is a formula's value, which must be finite. If ok is false, a mistake has been reported.
func (c Constants) Number(f *Formula) (value float64, ok bool) { return c.b.number(f) }

// Whole is a formula's value, which must be a whole number within limits.
func (c Constants) Whole(f *Formula, least, most int) (value int, ok bool) {
	return c.b.whole(f, least, most)
}

func (b *builder) number(f *Formula) (float64, bool) {
	n := b.scope(nil).build(f)
	value, ok := b.Value(n)
	switch {
	case !ok && !b.failed(n):
		b.problems.Add(f.At, "this must be fixed before the run, so it cannot use a param that is estimated or drifts")
	case ok && value-value != 0:
		b.problems.Add(f.At, "this is %v; give a finite number", value)
		return 0, false
	}
	return value, ok
}

func (b *builder) whole(f *Formula, least, most int) (int, bool) {
	value, ok := b.number(f)
	rounded := math.Round(value) // 0.1*30 is meant as 3
	switch {
	case !ok:
	case math.Abs(value-rounded) > 1e-12*math.Abs(value):
		b.problems.Add(f.At, "%v is not a whole number; round it, as with floor( )", value)
	case rounded < float64(least):
		b.problems.Add(f.At, "%.0f is too small; give at least %d", rounded, least)
	case rounded > float64(most):
		b.problems.Add(f.At, "%.15g is too large; give at most %d", rounded, most)
	default:
		return int(rounded), true
	}
	return least, false
}

// Param is a param's value, or NaN after a mistake.
func (c Constants) Param(name string) float64 {
	if value, ok := c.b.Value(c.b.param(name)); ok {
		return value
	}
	return math.NaN()
}
