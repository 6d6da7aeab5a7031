package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/problem"
)

// A preimageCode is the part of Preimages that belongs to the Model, and never changes.
type preimageCode struct {
	At          problem.Place
	Observation int // the row that they invert
	Count       int
	function    function
}

// Preimages are the values of a single state that give a value of one observation.
type Preimages struct {
	*preimageCode
	model     *Evaluator
	states    boundFunction
	predicted linalg.Matrix
}

func buildPreimages(observation *stageBuilder) *preimageCode {
	b, formulas := observation.builder, observation.spec.Preimages
	if len(formulas) == 0 {
		return nil
	}
	r := &reach{time: true, inputs: true, lets: true, only: map[string]formula.Node{}}
	for i, v := range observation.variables {
		if !v.Ring {
			r.only[v.Name] = b.Sub(b.Row(sourceExtra, v.First), observation.bias(i))
		}
	}

	p := &preimageCode{At: formulas[0].At, Count: len(formulas)}
	var used []int
	failed := false
	for j, f := range formulas {
		n := b.scope(r).build(f)
		p.function.add(formula.Output{Node: n, Row: j, Count: 1}, f)
		failed = failed || b.failed(n)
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
	return p
}

// bias is the mean of the noise that is added to variable i. One that depends on the state is left for the
// preimages to undo.
func (s *stageBuilder) bias(i int) formula.Node {
	if s.Named {
		return formula.Zero
	}
	mean := s.noiseOf.mean(s.over(s.variables[i], &dynamic), i)
	if s.Uses(mean)&formula.UsesRows != 0 || s.failed(mean) {
		return formula.Zero
	}
	return mean
}

func (p *preimageCode) newPreimages(m *Evaluator) *Preimages {
	if p == nil {
		return nil
	}
	return &Preimages{preimageCode: p, model: m, states: p.function.bind(&m.params)}
}

// Evaluate sets row j of dst to preimage j of each value, or to NaN where that does not give the
// value. Values are results of the observation stage before noise, so they include the noise's mean.
func (p *Preimages) Evaluate(dst *linalg.Matrix, values []float64) {
	s := p.model.Observation
	observed := linalg.Matrix{Data: values, Rows: s.Rows, Cols: len(values)} // every row is the same
	p.states.run(dst.Resize(p.Count, len(values)), s.scalars, &formula.Inputs{sourceExtra: &observed})

	p.predicted.Resize(s.Rows+1, len(values))
	results, tolerance := p.predicted.RowRange(0, s.Rows), p.predicted.Row(s.Rows)
	vec.Unary(vec.Abs, tolerance, values)
	vec.Apply(vec.MulAdd, tolerance, tolerance, []float64{1e-9}, []float64{1e-6 * s.Noise.SD(p.Observation, 0)})
	for j := range p.Count {
		states := dst.RowRange(j, j+1)
		s.Evaluate(&results, &states, nil)
		hits := results.Row(p.Observation)
		s.Space.Subtract(hits, p.Observation, hits, values)
		vec.Unary(vec.Abs, hits, hits)
		vec.Binary(vec.LessEq, hits, hits, tolerance)
		vec.Apply(vec.Select, states.Row(0), hits, states.Row(0), []float64{math.NaN()})
	}
}

// check reports it unless likely states come back, once each, from their own observations.
func (p *Preimages) check(problems *problem.List) {
	const draws = 200
	m := p.model
	var rng random.Stream
	rng.Seed(0, 0, random.Filter)
	start, x, y := linalg.New(1, draws), linalg.New(1, draws), linalg.New(m.Observation.Rows, draws)
	if err := m.SamplePrior(start, nil, &rng); err != nil {
		return
	}
	if err := m.Process.Sample(x, start, &rng); err != nil {
		return
	}
	m.Observation.Evaluate(y, x, nil)
	observed := y.Row(p.Observation)
	var found linalg.Matrix
	p.Evaluate(&found, observed)

	var wrong, example, times int
	for lane, state := range x.Data {
		matches, tolerance := 0, 1e-6*math.Abs(state)
		if state == 0 { // as a count may be
			tolerance = 1e-12 * math.Abs(observed[lane])
		}
		for j := range p.Count {
			if math.Abs(m.Process.Space.Difference(0, found.At(j, lane), state)) <= tolerance {
				matches++
			}
		}
		if matches != 1 && !math.IsNaN(observed[lane]) {
			wrong++
			example, times = lane, matches
		}
	}
	if wrong > draws/100 {
		problems.Add(p.At, "the state %.6g gives %s = %.6g, but comes back from the preimages %d times; "+
			"list each solution of observe once",
			x.Data[example], m.ObservationName(p.Observation), observed[example], times)
	}
}
