package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/algebra"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A flow gives the rates of some terms, at any time and values. For a repeated next it gives their new values.
type flow func(t algebra.Term, at algebra.Vector) algebra.Vector

// integrate carries some terms over a step, as Stage.integrate does.
func (s *StageTerms) integrate(x algebra.Vector, rates flow) algebra.Vector {
	if !s.Integrates() {
		return x
	}
	return s.u.repeat(s.rounds(), x, func(substep algebra.Term, start algebra.Vector) algebra.Vector {
		return s.advance(substep, start, rates)
	})
}

// rounds is the number of substeps, or asEachStepNeeds.
func (s *StageTerms) rounds() int {
	if s.maxStep > 0 {
		return asEachStepNeeds
	}
	return s.substeps
}

// length is that of a substep.
func (s *StageTerms) length() algebra.Term {
	if s.maxStep > 0 {
		return s.u.Scalar(scalarSubstep)
	}
	return s.u.Div(s.u.Scalar(scalarDt), s.u.Constant(float64(s.substeps)))
}

// timeAt is the time at some share of a substep.
func (s *StageTerms) timeAt(substep algebra.Term, share float64) algebra.Term {
	u, t, dt := s.u, s.u.Scalar(scalarT), s.u.Scalar(scalarDt)
	if s.repeats { // it counts back from the end, so that the last one has the step's very time
		rounds := u.Round(u.Div(dt, s.length()))
		left := u.Sub(u.Op(vec.Select, dt, rounds, algebra.One), u.Add(substep, algebra.One))
		return u.Sub(t, u.Mul(left, s.length()))
	}
	return u.Add(u.Sub(t, dt), u.Mul(u.Add(substep, u.Constant(share)), s.length()))
}

// advance takes one substep.
func (s *StageTerms) advance(substep algebra.Term, start algebra.Vector, rates flow) algebra.Vector {
	if s.repeats {
		return rates(s.timeAt(substep, 0), start)
	}
	u, h := s.u, s.length()
	end, slope := start, algebra.Vector(nil)
	for _, stage := range s.scheme {
		slope = rates(s.timeAt(substep, stage.offset), u.AddScaled(start, u.Times(stage.offset, h), slope))
		end = u.AddScaled(end, u.Times(stage.weight, h), slope)
	}
	return end
}

// withoutAccumulators is some values, of which each state has width, with zeros for the accumulators.
func (s *StageTerms) withoutAccumulators(values algebra.Vector, width int) algebra.Vector {
	values = slices.Clone(values)
	for _, row := range s.accumulators {
		clear(values[row*width:][:width])
	}
	return values
}

// carriedNoise is Noise where that enters at each substep; see noise_carried.go.
func (s *StageTerms) carriedNoise(x algebra.Vector) algebra.Factor {
	u, n := s.u, s.stateSize
	unpack := func(path algebra.Vector) algebra.Factor {
		return algebra.Factor{L: slices.Collect(slices.Chunk(path[n:][:n*n], n)), D: path[n+n*n:]}
	}
	pack := func(state algebra.Vector, f algebra.Factor) algebra.Vector {
		return slices.Concat(state, slices.Concat(f.L...), f.D)
	}
	shocks := u.newFunctionTerms(&s.shocks, len(s.shockPlaces))
	unmoved := algebra.NewMatrix(n+s.noise.Size, n)

	start := pack(s.withoutAccumulators(x, 1), algebra.Independent(make(algebra.Vector, n)))
	end := u.repeat(s.rounds(), start, func(substep algebra.Term, path algebra.Vector) algebra.Vector {
		g := algebra.NewMatrix(n, s.shockColumns())
		for e, shock := range shocks.values().Fill(s.leaves(Point{X: x}, path[:n], s.timeAt(substep, 0))) {
			at := s.shockPlaces[e]
			g[at.row][at.column] = u.Add(g[at.row][at.column], shock)
		}
		moved := slices.Concat(s.advance(substep, path[:n+n*n], s.tangentFlow(x, unmoved)), path[n+n*n:])
		sum := unpack(moved).Plus(algebra.Factor{L: g, D: algebra.Ones(s.shockColumns())}, 0)
		return pack(moved[:n], u.Triangular(sum))
	})

	inner := *s.stageCode
	inner.noise = s.noise.stated
	stated := (&StageTerms{stageCode: &inner, u: u}).ownFactor(x)
	own := total(s.variables)
	whole := stated.Above(make(algebra.Matrix, s.noise.Size-len(stated.L)))
	return u.Triangular(whole.Plus(unpack(end).Rows(0, own), s.noise.Size-own))
}
