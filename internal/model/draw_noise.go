package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// addDrawsToNoise moves into the added noise the standard draws that one result alone has as a summand.
func (s *stageBuilder) addDrawsToNoise() {
	if s.namesNoise() {
		s.nameNoise()
	}
	if s.Named || s.list.draws == nil {
		return
	}

	readers, quiet := s.readers(), s.noise.quiet(s.Graph)
	var added []ownNoise
	for i, output := range s.function.outputs {
		own, ok := s.summand(output, readers)
		if ok && slices.Contains(quiet[output.Row:][:output.Count], false) {
			own.Node, ok = s.noise.withNormal(s.Graph, own)
		}
		if ok {
			own.from = s.function.formulas[i]
			added = append(added, own)
			s.function.outputs[i].Node = s.AtZero(output.Node, sourceDraw)
		}
	}
	if added != nil {
		s.noise.rearrange(s.Graph, s.noise.variables, sequence(s.noise.Size), added)
	}
}

// namesNoise reports whether a formula reads noise that is otherwise added, as initial may read the prior's.
func (s *stageBuilder) namesNoise() (reads bool) {
	s.rewrite(func(n formula.Node) formula.Node {
		reads = reads || s.Reads(n, sourceNoise)
		return n
	})
	return reads && !s.Named
}

// summand is the noise that a result's own draws add to it, if that is all that its draws do. Only normal ones add up
// to a draw of their own shape.
func (s *stageBuilder) summand(output formula.Output, readers []int) (own ownNoise, ok bool) {
	if !s.Reads(output.Node, sourceDraw) || !s.AffineIn(output.Node, sourceDraw) {
		return own, false
	}
	own.Output = formula.Output{Node: formula.Zero, Row: output.Row, Count: output.Count}
	for _, partial := range s.Gradient(output.Node) {
		if !s.Reads(partial.Leaf, sourceDraw) {
			continue
		}
		rows := s.RowsOf(partial.Leaf)
		d := s.list.at(rows[0])
		shared := slices.ContainsFunc(rows, func(row int) bool { return readers[row] > 1 })
		mixed := own.shape != nil && (own.kind != Normal || d.kind != Normal)
		if d.shape == nil || shared || mixed {
			return own, false
		}
		own.Node, own.shape, own.kind = hypot(s.Graph, own.Node, partial.Derivative), d.shape, d.kind
	}
	return own, own.shape != nil
}

func hypot(g *formula.Graph, a, b formula.Node) formula.Node {
	if a == formula.Zero {
		return g.Op(vec.Abs, b)
	}
	return g.Op(vec.Sqrt, g.Add(g.Mul(a, a), g.Mul(b, b)))
}

// takeDrawsAsNoise makes noise of the draws that are left, all of which are standard.
func (s *stageBuilder) takeDrawsAsNoise() {
	if s.repeats {
		s.findShocks()
	} else if used := s.usedDraws(); used != nil {
		s.nameNoise()
		s.nameDraws(used)
	}
	if s.shocks.outputs != nil {
		s.carryNoise()
	}
}

// nameNoise lets the formulas add the noise themselves. Names without any leave it.
func (s *stageBuilder) nameNoise() {
	if s.Named {
		return
	}
	quiet := s.noise.quiet(s.Graph)
	places := slices.Repeat([]int{absent}, s.noise.Size)
	var kept []Variable
	for i, v := range s.variables {
		if !slices.Contains(quiet[v.First:][:v.Len], false) {
			continue
		}
		// A state that has initial formulas for some elements reads the noise of the others already.
		if result := &s.function.outputs[i].Node; !s.Reads(*result, sourceNoise) {
			*result = s.Add(*result, rowsOf(s.Graph, sourceNoise, v, count(v.Len)))
		}
		first := total(kept)
		for place := range v.Len {
			places[v.First+place] = first + place
		}
		v.First = first
		kept = append(kept, v)
		s.namesUsed[v.Name] = true
	}

	s.rewrite(func(n formula.Node) formula.Node { return s.Relocate(n, sourceNoise, sourceNoise, places) })
	s.noise.rearrange(s.Graph, kept, places, nil)
	s.Named = true
}

// nameDraws appends some standard draws to the named noise.
func (s *stageBuilder) nameDraws(draws []*draw) {
	variables, places := slices.Clone(s.noise.variables), make([]int, s.list.rows())
	var added []ownNoise
	for _, d := range draws {
		v := Variable{First: total(variables), Len: d.Len}
		for place := range v.Len {
			places[d.First+place] = v.First + place
		}
		variables = append(variables, v)
		added = append(added, ownNoise{output(formula.One, v), d.shape, d.kind, d.from})
	}

	s.namesUsed[""] = true
	s.rewrite(func(n formula.Node) formula.Node { return s.Relocate(n, sourceDraw, sourceNoise, places) })
	s.noise.rearrange(s.Graph, variables, sequence(s.noise.Size), added)
}

// sequence lists the whole numbers from 0 to n − 1.
func sequence(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}
