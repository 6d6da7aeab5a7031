package model

import (
	"cmp"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// buildStage builds a stage from the terms that write gives. Its formulas see states of some space; nil for its own.
//
// Filters meet a stage as a function and a noise. A draw that is a shifted and scaled Shape becomes part of that noise
// without loss. If there is any other, the stage is written twice: with each draw as its mean and a noise, for those
// that use moments, and as it stands, for drawing and weighing.
func (m *Model) buildStage(b *builder, variables []Variable, states *Space, write func(*stageBuilder)) *stageBuilder {
	draft := func(byMoments bool) *stageBuilder {
		s := m.newStageBuilder(b, variables)
		s.list.byMoments = byMoments
		write(s)
		s.clearAccumulators()
		return s
	}

	exact := draft(false)
	for _, d := range exact.usedDraws() {
		b.reportInvalid(d)
		if d.called != nil && d.shape == nil {
			exact.written = slices.Insert(exact.written, 0, Call{d.called, d.from})
		} else if d.called != nil {
			exact.written = append(exact.written, Call{d.called, d.from})
		}
	}
	exact.addDrawsToNoise()
	if exact.isNoiseAlone() {
		exact.takeDrawsAsNoise()
		exact.finish(cmp.Or(states, exact.Space))
		return exact
	}

	exact.findWhole()
	s := draft(true)
	s.addDrawsToNoise()
	s.takeDrawsAsNoise()
	s.noise.approximate = true
	s.written, s.exact = exact.written, exact.stageCode
	s.finish(cmp.Or(states, s.Space))
	exact.finish(cmp.Or(states, s.Space))
	for _, d := range exact.usedDraws() {
		exact.calls = append(exact.calls, *d)
	}
	return s
}

// rewrite replaces every term of the stage.
func (s *stageBuilder) rewrite(rule func(formula.Node) formula.Node) {
	for _, f := range []*function{&s.function, &s.rate, &s.shocks, &s.densities, &s.noise.entries} {
		for i := range f.outputs {
			f.outputs[i].Node = rule(f.outputs[i].Node)
		}
	}
	s.rewriteArguments(rule)
}

func (s *stageBuilder) rewriteArguments(rule func(formula.Node) formula.Node) {
	for _, d := range s.list.draws {
		for i := range d.args {
			d.args[i] = rule(d.args[i])
		}
	}
}

// drawsIn lists the leaves of a term that are draws.
func (s *stageBuilder) drawsIn(n formula.Node) []formula.Node {
	if !s.Reads(n, sourceDraw) {
		return nil
	}
	return slices.DeleteFunc(s.Leaves(n), func(leaf formula.Node) bool { return !s.Reads(leaf, sourceDraw) })
}

// readers counts the results that read each row of the draws. Any other use counts as several.
func (s *stageBuilder) readers() []int {
	const several = 2
	readers := make([]int, s.list.rows())
	note := func(n formula.Node, places, weight int) {
		for _, leaf := range s.drawsIn(n) {
			rows := s.RowsOf(leaf)
			for place := range places {
				row := rows[min(place, len(rows)-1)]
				if len(rows) == places || readers[row] < several && slices.Contains(s.LeavesAt(n, place), leaf) {
					readers[row] += weight
				}
			}
		}
	}

	for _, output := range s.function.outputs {
		note(output.Node, output.Count, 1)
	}
	for _, output := range slices.Concat(s.rate.outputs, s.shocks.outputs) {
		note(output.Node, output.Count, several)
	}
	for _, d := range slices.Backward(s.list.draws) {
		for i := 0; i < len(d.args) && slices.Max(readers[d.First:][:d.Len]) > 0; i++ {
			note(d.args[i], d.Len, several)
		}
	}
	return readers
}

// usedDraws are those that some result depends on.
func (s *stageBuilder) usedDraws() (used []*draw) {
	readers := s.readers()
	for i, d := range s.list.draws {
		if slices.Max(readers[d.First:][:d.Len]) > 0 {
			used = append(used, &s.list.draws[i])
		}
	}
	return used
}

// isNoiseAlone reports whether a function and a noise can say all that the stage does.
func (s *stageBuilder) isNoiseAlone() bool {
	used := s.usedDraws()
	switch {
	case s.densities.outputs != nil, slices.ContainsFunc(used, func(d *draw) bool { return d.shape == nil }):
		return false
	case s.shocks.outputs != nil || s.repeats && used != nil:
		return s.staysNormal(used)
	}
	return used == nil || !slices.Contains(s.noise.kinds, Poisson) // counts cannot be named
}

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
