package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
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
