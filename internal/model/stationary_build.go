package model

import (
	"cmp"
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// mostStationary bounds the components whose covariance is solved for, at a cost of the cube of their number.
const mostStationary = 1000

// A blockBuilder builds the move of the stationary states by themselves, and checks that it has the form
//
//	x ← c + F·x + G·w,
//
// in which c, F and G depend on the params alone.
type blockBuilder struct {
	*stageBuilder
	problems *problem.List
	inBlock  []bool // by row of the state
}

// buildStationary leaves m.stationary nil if no state is, or if they cannot be.
func (m *Model) buildStationary(b, clock *builder, noise *Distribution) {
	rows, at := m.StationaryRows, b.spec.StartAt()
	switch {
	case rows == nil:
		return
	case len(rows) > mostStationary:
		b.problems.Add(at, "a stationary covariance among %d components would take too long to find, and the most is "+
			"%d; give a mean and a cov, and let the truth spin_up", len(rows), mostStationary)
		return
	case slices.ContainsFunc(rows, m.process.Space.IsAngle):
		b.problems.Add(at, "an angle has no linear move, so its prior cannot be stationary; give it a mean and a cov")
		return
	}

	block := &blockBuilder{problems: b.problems, inBlock: make([]bool, m.Own)}
	for _, row := range rows {
		block.inBlock[row] = true
	}
	block.stageBuilder = m.buildProcess(b.withoutOthers(), clock, noise)
	block.silenceOthers()
	block.checkMove(&block.function)
	block.checkMove(&block.rate)
	block.checkNoise()
	m.stationary = block.stageCode
}

// withoutOthers is a builder to which the states that are not stationary move to 0, or not at all.
func (b *builder) withoutOthers() *builder {
	other, spec := *b, *b.spec
	other.spec, other.problems = &spec, &problem.List{}
	for _, table := range []*map[string]*Formula{&spec.Next, &spec.Rate, &spec.Diffusion} {
		*table = maps.Clone(*table)
		for name, f := range *table {
			if b.givenKinds[name] != Stationary {
				(*table)[name] = Literal(0, f.At)
			}
		}
	}
	return &other
}

// silenceOthers drops the noise that does not reach the block, with its mean.
func (s *blockBuilder) silenceOthers() {
	reaching := make([]bool, s.noise.Size)
	if !s.Named {
		copy(reaching, s.inBlock)
	}
	for _, f := range []*function{&s.function, &s.rate} {
		for i, output := range f.outputs {
			if output.Row < s.model.Own && !s.inBlock[output.Row] {
				f.outputs[i].Node = formula.Zero
			}
			for source, c := range s.reads(f.outputs[i].Node, output.Count) {
				if source == sourceNoise {
					reaching[c] = true
				}
			}
		}
	}

	stated := cmp.Or(s.noise.stated, s.noise)
	needed := stated.entriesOf(reaching[:stated.Size])
	for i, output := range stated.entries.outputs {
		if !slices.Contains(needed[output.Row:][:output.Count], true) {
			stated.entries.outputs[i].Node = formula.Zero
		}
	}
}

// entriesOf marks the rows of Noise.values that describe some components.
func (n *noiseCode) entriesOf(components []bool) []bool {
	marks := make([]bool, n.entryRows)
	mark := func(first, c int) {
		if first != absent {
			marks[first+c] = true
		}
	}
	for _, p := range n.parts {
		mark(p.weight, 0)
		for c, wanted := range components {
			if !wanted {
				continue
			}
			mark(p.offset, c)
			mark(p.sd, c)
			for d := 0; p.correlated() && d < len(components); d++ {
				if components[d] {
					mark(p.entry(c, d), 0)
				}
			}
		}
	}
	return marks
}

// reads yields the source and the row of all that a term reads, at some places, but for the estimated params.
func (s *blockBuilder) reads(n formula.Node, places int) func(yield func(source, row int) bool) {
	return func(yield func(source, row int) bool) {
		for _, leaf := range s.Leaves(n) {
			for place := range places {
				source, row := s.Locate(leaf, place)
				if (source == sourceNoise || row < s.model.Own) && !yield(source, row) {
					return
				}
			}
		}
	}
}

// isRandom reports whether a term reads the state or the noise.
func (s *blockBuilder) isRandom(n formula.Node) bool {
	for range s.reads(n, 1) {
		return true
	}
	return false
}

// changesWithTime reports whether a term differs from step to step in more than the step's length. Params of the
// truth that drift count as they are at the start.
func (s *stageBuilder) changesWithTime(n formula.Node) bool {
	scalars := []int{scalarK, scalarT, scalarStepEnd}
	for input := range s.model.inputCount {
		scalars = append(scalars, scalarInputs+input)
	}
	return !s.drifts && slices.ContainsFunc(scalars, func(scalar int) bool { return s.Contains(n, s.Scalar(scalar)) })
}

func (s *blockBuilder) refuse(f *Formula, why string) {
	s.problems.Add(f.At, "a stationary prior needs a linear move that is the same at every step, but this %s; "+
		"give the state a prior with a mean and a cov", why)
}

func (s *blockBuilder) checkMove(f *function) {
	for i, output := range f.outputs {
		if why := s.whyNotLinear(output); why != "" {
			s.refuse(f.formulas[i], why)
		}
	}
}

func (s *blockBuilder) whyNotLinear(output formula.Output) string {
	for source, row := range s.reads(output.Node, output.Count) {
		if source != sourceNoise && !s.inBlock[row] {
			return "reads " + s.model.StateName(row) + ", which is discrete or has another prior"
		}
	}
	curved := func(p formula.Partial) bool { return s.isRandom(p.Leaf) && s.isRandom(p.Derivative) }
	switch {
	case s.isRandom(output.Node) && s.Jumps(output.Node) || slices.ContainsFunc(s.Gradient(output.Node), curved):
		return "is nonlinear"
	case s.changesWithTime(output.Node):
		return "depends on the time or an input"
	}
	return ""
}

func (s *blockBuilder) checkNoise() {
	s.checkSpreads(&s.noise.entries)
	s.checkSpreads(&s.shocks)
	if s.noise.stated != nil {
		s.checkSpreads(&s.noise.stated.entries)
	}
	if s.curved != nil {
		s.refuse(s.curved, "is nonlinear")
	}
}

func (s *blockBuilder) checkSpreads(entries *function) {
	for i, output := range entries.outputs {
		if s.isRandom(output.Node) {
			s.refuse(entries.formulas[i], "noise depends on the state")
		} else if s.changesWithTime(output.Node) {
			s.refuse(entries.formulas[i], "noise depends on the time or an input")
		}
	}
}
