package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A callGroup is calls whose arguments one program computes.
type callGroup struct {
	calls     []groupedCall
	arguments function
	rows      int
}

type groupedCall struct {
	draw
	operands []operand
}

// An operand is an argument's place among a group's rows. It has one for each element, unless it is single: the same
// for all elements and lanes.
type operand struct {
	row    int
	single bool
}

// add takes a call with some arguments in place of its own.
func (c *callGroup) add(g *formula.Graph, d draw, args []formula.Node) {
	call := groupedCall{draw: d}
	for _, arg := range args {
		uses, rows := g.Uses(arg), d.Len
		single := !uses.VariesByLane() && uses&formula.UsesIndex == 0
		if single {
			rows = 1
		}
		call.operands = append(call.operands, operand{c.rows, single})
		c.arguments.add(formula.Output{Node: arg, Row: c.rows, Count: rows}, d.from)
		c.rows += rows
	}
	c.calls = append(c.calls, call)
}

// groupCalls puts each call in the first group after all those whose draws its arguments read. If held, the arguments
// are kept in range.
func (s *stageCode) groupCalls(held bool) (groups []*callGroup) {
	g := s.graph.Clone()
	var levels []int // of each row
	for _, d := range s.calls {
		args, level := d.args, 0
		if held {
			args = d.law.Held(g, args, true)
		}
		for _, arg := range args {
			for _, leaf := range g.Leaves(arg) {
				if g.Reads(leaf, sourceDraw) {
					level = max(level, levels[g.RowsOf(leaf)[0]]+1)
				}
			}
		}
		levels = append(levels, slices.Repeat([]int{level}, d.First+d.Len-len(levels))...)

		if level == len(groups) {
			groups = append(groups, &callGroup{})
		}
		groups[level].add(g, d, args)
	}
	for _, group := range groups {
		group.arguments.compile(g)
	}
	return groups
}

// A boundGroup is a callGroup in one evaluator.
type boundGroup struct {
	*callGroup
	program  boundFunction
	samplers []*dist.Sampler
	values   linalg.Matrix // of the arguments
	args     [][]float64
}

func (c *callGroup) bind(params *formula.Params) *boundGroup {
	b := &boundGroup{callGroup: c, program: c.arguments.bind(params)}
	for _, call := range c.calls {
		b.samplers = append(b.samplers, call.law.NewSampler())
	}
	return b
}

func (b *boundGroup) evaluate(lanes int, scalars []float64, inputs *formula.Inputs) {
	b.program.run(b.values.Resize(b.rows, lanes), scalars, inputs)
}

// argumentsOf are those of some elements of a call, in all lanes.
func (b *boundGroup) argumentsOf(call *groupedCall, first, elements int) [][]float64 {
	b.args = b.args[:0]
	for _, o := range call.operands {
		if o.single {
			b.args = append(b.args, b.values.Row(o.row)[:1])
		} else {
			rows := b.values.RowRange(o.row+first, o.row+first+elements)
			b.args = append(b.args, rows.Flat())
		}
	}
	return b.args
}
