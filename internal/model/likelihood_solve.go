package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A solving finds the draws that lead one result to its target, and their density.
type solving struct {
	*densityBuilder
	result formula.Output
	target formula.Node
	draws  []solvedDraw
}

type solvedDraw struct {
	*draw
	leaf, value formula.Node
	args        []formula.Node
	inBranch    bool
}

// density is the term for log p(n = target). Certain lists the values that other branches take for certain.
func (s *solving) density(n formula.Node, certain []formula.Node) (formula.Node, bool) {
	test, taken, otherwise, isIf := s.Branches(n)
	switch {
	case !s.Reads(n, sourceDraw):
		return s.Op(vec.Log, s.agree(s.target, n)), true
	case !isIf || s.Reads(test, sourceDraw):
		return s.solve(n, certain)
	}

	if s.Uses(test)&formula.UsesRows != 0 { // else all states take the same branch
		certain = slices.Concat(certain, s.certainValues(n))
	}
	first, firstOK := s.density(taken, certain)
	second, secondOK := s.density(otherwise, certain)
	for i := range s.draws {
		s.draws[i].inBranch = true
	}
	return s.Op(vec.Select, test, first, second), firstOK && secondOK
}

// certainValues are the branches of n that draw nothing.
func (s *solving) certainValues(n formula.Node) []formula.Node {
	if !s.Reads(n, sourceDraw) {
		return []formula.Node{n}
	}
	test, taken, otherwise, isIf := s.Branches(n)
	if !isIf || s.Reads(test, sourceDraw) {
		return nil
	}
	return slices.Concat(s.certainValues(taken), s.certainValues(otherwise))
}

// agree is 1 where two terms are equal but for rounding.
func (s *solving) agree(a, b formula.Node) formula.Node {
	abs := func(n formula.Node) formula.Node { return s.Op(vec.Abs, n) }
	return s.Op(vec.LessEq, abs(s.Sub(a, b)), s.Mul(s.Constant(1e-12), s.Add(abs(a), formula.One)))
}

// solve is density for a formula of one draw z: p(z)·|∂z/∂target|, or for a count its chance.
func (s *solving) solve(n formula.Node, certain []formula.Node) (formula.Node, bool) {
	leaf, value, ok := s.Solve(n, sourceDraw, s.target)
	if !ok {
		return 0, false
	}
	d := s.list.at(s.RowsOf(leaf)[0])
	args, ok := s.argumentsAt(d, leaf)
	if !ok || s.stage.Space.IsAngle(s.result.Row) && !(d.law.Circular && leaf == n) {
		return 0, false
	}

	impossible := s.Constant(math.Inf(-1))
	if d.law.Count && leaf != n {
		whole := s.Round(value)
		value = s.Op(vec.Select, s.agree(s.target, s.Replace(n, leaf, whole)), whole, value)
	}
	s.draws = append(s.draws, solvedDraw{draw: d, leaf: leaf, value: value, args: args})
	term := d.law.LogDensity(s.Graph, value, args)
	for _, partial := range s.Gradient(value) {
		if partial.Leaf == s.target && !d.law.Count {
			term = s.Add(term, s.Op(vec.Log, s.Op(vec.Abs, partial.Derivative)))
		}
	}

	// A value that has a chance of its own has none under a continuous law.
	for i := 0; i < len(certain) && !d.law.Count; i++ {
		ok = ok && s.Uses(certain[i])&formula.UsesRows == 0
		term = s.Op(vec.Select, s.agree(s.target, certain[i]), impossible, term)
	}
	return term, ok
}

// argumentsAt are those of a draw at the elements that a leaf reads. They must be known.
func (s *solving) argumentsAt(d *draw, leaf formula.Node) (args []formula.Node, ok bool) {
	var places []float64
	for _, row := range s.RowsOf(leaf) {
		places = append(places, float64(row-d.First))
	}
	for _, arg := range d.args {
		arg = s.known(s.Gather(arg, places))
		if s.Reads(arg, sourceDraw) || s.Reads(arg, sourceNoise) {
			return nil, false
		}
		args = append(args, arg)
	}
	return args, true
}

// claim gives the result its draws, unless two results would share one.
func (s *solving) claim() bool {
	taken := slices.Clone(s.taken)
	for _, d := range s.draws {
		rows := s.RowsOf(d.leaf)
		for place := range s.result.Count {
			row := rows[min(place, len(rows)-1)]
			if taken[row] {
				return false
			}
			taken[row] = true
		}
	}
	s.taken = taken
	for _, d := range s.draws {
		if !d.inBranch {
			s.solved[d.leaf] = d.value
		}
	}
	return true
}
