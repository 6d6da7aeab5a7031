package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/problem"
)

// Preimages are the values of a single state that give a value of one observation.
type Preimages struct {
	At          problem.Place
	Observation int // the row that they invert
	Count       int

	model     *Evaluator
	program   *formula.Program
	bias      series // the mean of that observation's noise
	predicted linalg.Matrix
}

func (m *Evaluator) compilePreimages(b *builder) *Preimages {
	if len(b.spec.Preimages) == 0 {
		return nil
	}
	p := &Preimages{At: b.spec.Preimages[0].At, Count: len(b.spec.Preimages), model: m}
	r := &reach{time: true, inputs: true, lets: true, only: map[string]formula.Node{}}
	for _, v := range m.Observations {
		if !v.Ring {
			r.only[v.Name] = b.Row(sourceExtra, v.First)
		}
	}
	var outputs []formula.Output
	var used []int
	failed := false
	for j, f := range b.spec.Preimages {
		n := b.scope(r).build(f)
		outputs, failed = append(outputs, formula.Output{Node: n, Row: j, Count: 1}), failed || b.failed(n)
		for _, leaf := range b.Leaves(n) {
			if source, row := b.Locate(leaf, 0); source == sourceExtra && !slices.Contains(used, row) {
				used = append(used, row)
			}
		}
	}
	if len(used) == 1 {
		p.Observation = used[0]
	} else if !failed {
		b.problems.Add(p.At, "the preimages use %d observations; write them all in terms of one", len(used))
	}
	p.program = b.Compile(outputs)
	bias := formula.Zero
	if i := slices.IndexFunc(m.Observations, func(v Variable) bool { return v.First == p.Observation }); i >= 0 && !m.Observation.Named {
		bias = m.Observation.Noise.meanOf(b.over(m.Observations[i], &dynamic), i)
	}
	if b.Uses(bias)&^formula.UsesScalar != 0 {
		bias = formula.Zero // the preimages must then undo it
	}
	p.bias = newSeries(b.Graph, []formula.Node{bias})
	return p
}

// Evaluate sets row j of dst to preimage j of each value, or to NaN where that does not give the
// value. Values are results of the observation stage before noise, so they include the noise's mean.
func (p *Preimages) Evaluate(dst *linalg.Matrix, values []float64) {
	s := p.model.Observation
	p.predicted.Resize(s.Rows+2, len(values))
	shifted := linalg.Matrix{Data: p.predicted.Row(s.Rows), Rows: s.Rows, Cols: len(values)} // every row is the same
	vec.Shift(shifted.Data, -p.bias.at(s.scalars)[0], values)
	p.program.Run(dst.Resize(p.Count, len(values)), s.scalars, &formula.Inputs{sourceExtra: &shifted})
	tolerance := p.predicted.Row(s.Rows + 1)
	vec.Unary(vec.Abs, tolerance, values)
	vec.Apply(vec.MulAdd, tolerance, tolerance, []float64{1e-9}, []float64{1e-6 * s.Noise.SD(p.Observation, 0)})
	for j := range p.Count {
		states, results := dst.RowRange(j, j+1), p.predicted.RowRange(0, s.Rows)
		s.Evaluate(&results, &states, nil)
		misses := results.Row(p.Observation)
		s.Space.Subtract(misses, p.Observation, misses, values)
		vec.Unary(vec.Abs, misses, misses)
		vec.Binary(vec.LessEq, misses, misses, tolerance)
		vec.Apply(vec.Select, states.Row(0), misses, states.Row(0), []float64{math.NaN()})
	}
}
