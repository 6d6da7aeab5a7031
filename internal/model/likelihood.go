package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A densityCode gives the density of the results of a stage that keeps its draws. Each result has one of these:
//
//   - a call that is its whole formula;
//   - a term, which is the user's log_density, or comes of solving the formula for its draw;
//   - the stage's noise, about a mean.
//
// A draw that one result has been solved for is known to the rest, so the density is a product of conditional ones.
type densityCode struct {
	calls        callGroup
	terms, means function // with the rows of the results
	ways         []densityWay
	quiet        []bool // the components of the noise that are always zero
	whyNot       string
}

// A densityWay says which of those a result has.
type densityWay struct {
	byNoise bool
	call    int // in the group, or absent
}

// A densityBuilder works out a densityCode.
type densityBuilder struct {
	*formula.Graph
	*densityCode
	stage  *stageCode
	list   drawList
	solved map[formula.Node]formula.Node // draws, as terms of the results
	taken  []bool                        // the rows of the draws that some result accounts for
}

func (s *stageCode) findDensity() *densityCode {
	b := &densityBuilder{Graph: s.graph.Clone(), densityCode: &densityCode{}, stage: s, list: drawList{draws: s.calls},
		solved: map[formula.Node]formula.Node{}}
	b.quiet, b.taken = s.noise.quiet(b.Graph), make([]bool, b.list.rows())
	b.ways = slices.Repeat([]densityWay{{call: absent}}, s.Rows)
	drawsWithin := func(o formula.Output) bool { return b.Reads(o.Node, sourceDraw) }
	if s.shocks.outputs != nil || slices.ContainsFunc(s.rate.outputs, drawsWithin) {
		return &densityCode{whyNot: "the draws of several substeps add up to a move of unknown density; " +
			"take one substep with next or diffusion"}
	}

	for i, own := range s.densities.outputs {
		b.terms.add(own, s.densities.formulas[i])
	}
	var pending []int
	for i, output := range s.function.outputs {
		if s.function.formulas[i] != nil && !s.densities.covers(output.Row) {
			pending = append(pending, i)
		}
	}
	for left := 0; left != len(pending); {
		left = len(pending)
		pending = slices.DeleteFunc(pending, b.add)
	}
	if len(pending) > 0 {
		return &densityCode{whyNot: b.whyUnsolved(s.function.outputs[pending[0]])}
	}

	for _, f := range []*function{&b.calls.arguments, &b.terms, &b.means} {
		f.compile(b.Graph)
	}
	return b.densityCode
}

func (b *densityBuilder) whyUnsolved(result formula.Output) string {
	culprit := b.stage.function.describe(result.Row)
	switch {
	case !b.Reads(b.known(result.Node), sourceDraw):
		return culprit + " has no draw or noise of its own"
	case b.stage.Space.IsAngle(result.Row):
		return culprit + " is an angle; draw it from VonMises, or add Normal, Laplace, Uniform or StudentT to it"
	}
	return culprit + " cannot be solved for a draw; each formula needs one draw or noise of its own, " +
		"as its whole value or under + - * / exp or log"
}

// known is n with the draws that have been solved for as terms of the results.
func (b *densityBuilder) known(n formula.Node) formula.Node {
	return b.Substitute(n, func(leaf formula.Node) formula.Node {
		if solution, ok := b.solved[leaf]; ok {
			return solution
		}
		return leaf
	})
}

// add finds the density of one of the stage's outputs, and reports whether it could.
func (b *densityBuilder) add(i int) bool {
	s := b.stage
	result, from := s.function.outputs[i], s.function.formulas[i]
	result.Node = b.known(result.Node)
	drawn := b.Reads(s.function.outputs[i].Node, sourceDraw)
	noisy := b.Reads(result.Node, sourceNoise)
	if !s.Named {
		noisy = slices.Contains(b.quiet[result.Row:][:result.Count], false)
	}

	switch {
	case noisy && (b.Reads(result.Node, sourceDraw) || drawn && s.Named):
		return false
	case noisy:
		b.means.add(result, from)
		for place := range result.Count {
			b.ways[result.Row+place].byNoise = true
		}
		return true
	case !b.Reads(result.Node, sourceDraw) && !b.movesByCounts():
		return false
	}

	target := rowsOf(b.Graph, sourceTarget, Variable{First: result.Row}, count(result.Count))
	attempt := solving{densityBuilder: b, result: result, target: target}
	term, ok := attempt.density(result.Node, nil)
	if !ok || !attempt.claim() {
		return false
	}
	if len(attempt.draws) == 1 && attempt.draws[0].leaf == result.Node {
		b.addWholeCall(result, attempt.draws[0])
	} else {
		b.terms.add(formula.Output{Node: term, Row: result.Row, Count: result.Count}, from)
	}
	return true
}

// movesByCounts reports whether all that is random in a move is counts. A state that follows from the others then has
// a chance of 1 or 0, where beside a continuous one it would have no density.
func (b *densityBuilder) movesByCounts() bool {
	continuous := func(d draw) bool { return !d.law.Count }
	return b.stage.moves && b.stage.noise.silent && !slices.ContainsFunc(b.list.draws, continuous)
}

func (b *densityBuilder) addWholeCall(result formula.Output, solved solvedDraw) {
	for place := range result.Count {
		b.ways[result.Row+place].call = len(b.calls.calls)
	}
	d := *solved.draw
	d.First, d.Len = result.Row, result.Count
	b.calls.add(b.Graph, d, solved.args)
}

// A solving is one result's.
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
