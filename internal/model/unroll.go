package model

import (
	"slices"
	"sync"

	"github.com/filterbench/filterbench/internal/model/algebra"
	"github.com/filterbench/filterbench/internal/model/formula"
)

// An Unrolling writes out the stages of a small model as terms, at any terms that a filter likes. The filter adds its
// own algebra, and compiles the whole to a Routine. Its inputs are rows of the first FreeSources sources.
type Unrolling struct {
	algebra.Algebra
	Model                *Model
	Process, Observation *StageTerms
	Prior                *StageTerms // for a routine that is bound by BindToPrior

	loops    []loop
	loopRows int
	factors  []sharedFactor
	scalars  int // the model's, and then those of the factors
}

// Unroll starts from a copy of the model's graph.
func (m *Model) Unroll() *Unrolling {
	u := &Unrolling{Algebra: algebra.Algebra{Graph: m.graph.Clone()}, Model: m, scalars: scalarInputs + m.inputCount}
	u.Process, u.Observation = u.newStageTerms(m.process), u.newStageTerms(m.observation)
	u.Prior = u.newStageTerms(m.prior)
	return u
}

// Tuning is the drift and the max_var of estimated param j. Evaluator.Tuning says whether they are valid.
func (u *Unrolling) Tuning(j int) (drift, maxVar algebra.Term) {
	outputs := u.Model.tuningCode.outputs
	return outputs[1+2*j].Node, outputs[2+2*j].Node
}

// StageTerms write out a Stage.
type StageTerms struct {
	*stageCode
	u              *Unrolling
	results, rates *functionTerms
}

func (u *Unrolling) newStageTerms(s *stageCode) *StageTerms {
	return &StageTerms{s, u, u.newFunctionTerms(&s.function, s.Rows), u.newFunctionTerms(&s.rate, s.stateSize)}
}

// A Point is a state X and, if the stage names its noise, a value W of that. Nil is no noise.
type Point struct{ X, W algebra.Vector }

// Values is f(x, w) at each point. It is without any noise that is added.
func (s *StageTerms) Values(points ...Point) []algebra.Vector {
	n := s.stateSize
	var states algebra.Vector
	for _, p := range points {
		states = append(states, s.withoutAccumulators(p.X, 1)...)
	}
	states = s.integrate(states, func(t algebra.Term, at algebra.Vector) (rates algebra.Vector) {
		for i, p := range points {
			rates = append(rates, s.rates.values().Fill(s.leaves(p, at[i*n:][:n], t))...)
		}
		return rates
	})

	values := make([]algebra.Vector, len(points))
	for i, p := range points {
		values[i] = s.results.values().Fill(s.leaves(p, states[i*n:][:n], s.u.Scalar(scalarT)))
	}
	return values
}

// Linearise gives f(x, 0), and its exact derivative along each column of some directions. Those have a row for each
// state, and then for each component of named noise.
func (s *StageTerms) Linearise(x algebra.Vector, directions algebra.Matrix) (algebra.Vector, algebra.Matrix) {
	// The derivatives are integrated along with the states.
	tangent := s.withoutAccumulators(slices.Concat(directions[:s.stateSize]...), len(directions[0]))
	path := s.integrate(slices.Concat(s.withoutAccumulators(x, 1), tangent), s.tangentFlow(x, directions))
	return s.along(s.results, x, directions, s.u.Scalar(scalarT), path)
}

// tangentFlow is that of a path: the states, and then their derivatives along some directions.
func (s *StageTerms) tangentFlow(x algebra.Vector, directions algebra.Matrix) flow {
	return func(t algebra.Term, path algebra.Vector) algebra.Vector {
		rates, change := s.along(s.rates, x, directions, t, path)
		return slices.Concat(rates, slices.Concat(change...))
	}
}

// along gives a function and its derivatives, where such a path has reached at time t.
func (s *StageTerms) along(f *functionTerms, x algebra.Vector, directions algebra.Matrix, t algebra.Term,
	path algebra.Vector) (algebra.Vector, algebra.Matrix) {
	n, columns := s.stateSize, len(directions[0])
	along := [...]algebra.Matrix{
		sourceState: directions[:n],
		sourceNoise: directions[n:],
		sourceExtra: slices.Collect(slices.Chunk(path[n:], columns)),
	}
	terms := f.withSlopes().Fill(s.leaves(Point{X: x}, path[:n], t))
	values, slopes := terms[:f.rows], terms[f.rows:]
	change := algebra.NewMatrix(f.rows, columns)
	for e, at := range f.slopes {
		change[at.row] = s.u.AddScaled(change[at.row], slopes[e], along[at.source][at.column])
	}
	return values, change
}

// leaves are what the formulas read at a point, when the integrator has reached some state at time t.
func (s *StageTerms) leaves(p Point, reached algebra.Vector, t algebra.Term) map[formula.Node]formula.Node {
	u := s.u
	leaves := map[formula.Node]formula.Node{u.Scalar(scalarT): t, u.Scalar(scalarStepEnd): u.Scalar(scalarT)}
	noise := make(algebra.Vector, s.noise.Size)
	copy(noise, p.W)
	for source, terms := range [...]algebra.Vector{sourceState: p.X, sourceNoise: noise, sourceExtra: reached} {
		for row, term := range terms {
			leaves[u.Row(source, row)] = term
		}
	}
	return leaves
}

// functionTerms are a function with a term for each row.
type functionTerms struct {
	rows       int
	values     func() formula.Template
	withSlopes func() formula.Template // the values, and then the derivatives that are not zero
	slopes     []slopePlace
}

type slopePlace struct{ row, source, column int }

func (u *Unrolling) newFunctionTerms(f *function, rows int) *functionTerms {
	terms := make(algebra.Vector, rows)
	for _, output := range f.outputs {
		for place := range output.Count {
			terms[output.Row+place] = u.AtPlace(output.Node, place)
		}
	}

	t := &functionTerms{rows: rows}
	t.values = sync.OnceValue(func() formula.Template { return u.NewTemplate(terms) })
	t.withSlopes = sync.OnceValue(func() formula.Template {
		all := slices.Clone(terms)
		for row, term := range terms {
			for _, partial := range u.Gradient(term) {
				source, column := u.Locate(partial.Leaf, 0)
				t.slopes = append(t.slopes, slopePlace{row, source, column})
				all = append(all, partial.Derivative)
			}
		}
		return u.NewTemplate(all)
	})
	return t
}
