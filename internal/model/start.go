package model

import (
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/problem"
)

// buildStarts fixes where some of the truth's states or elements start. The rest are still drawn from the prior.
func (m *Model) buildStarts(b *builder, starts map[string]*Formula) {
	for _, name := range slices.Sorted(maps.Keys(starts)) {
		f := starts[name]
		v, ok := find(m.States, name)
		if !ok {
			b.problems.Add(f.At, "unknown state %.60q%s", name, problem.Suggest(name, declared(b.spec.States)))
			continue
		}
		whole := b.over(v, &reach{time: true, inputs: true, lets: true}).build(f)
		for _, p := range b.pieces(v, f) {
			if p.from.Partial {
				continue
			}
			start := formula.Output{Node: b.Gather(whole, p.places()), Row: v.First + p.first, Count: p.count}
			m.startCode.add(start, p.from)
			m.DiffuseRows = slices.DeleteFunc(m.DiffuseRows, func(row int) bool {
				return row >= start.Row && row < start.Row+start.Count
			})
		}
	}
	if len(m.DiffuseRows) == 0 {
		m.DiffuseRows = nil
	}
}

// applyStarts sets the rows that have a start, in each lane of dst.
func (m *Evaluator) applyStarts(dst *linalg.Matrix) {
	if m.starts.machine != nil {
		m.starts.run(dst, m.Prior.scalars, &formula.Inputs{})
	}
}
