package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// HasRings reports whether any state or observation is a ring.
func (m *Model) HasRings() bool { return hasRing(m.States) || hasRing(m.Observations) }

// HasFields reports whether any state is a field.
func (m *Model) HasFields() bool { return hasField(m.States) }

// DeclaresField reports whether any state or observation is one.
func (m *Model) DeclaresField() bool { return m.HasFields() || hasField(m.Observations) }

// HasArrays reports whether a formula has a list, a matrix or a sum, or is that of one element.
func (m *Model) HasArrays() bool { return m.arrays }

// LongSums is the number of terms, written out, from which a model is too large to copy into a filter's code.
const LongSums = 20_000

// HasLongSums reports whether the model has more than that.
func (m *Model) HasLongSums() bool { return m.longSums }

// HasTables reports whether the scenario has look-up tables.
func (m *Model) HasTables() bool { return m.tables }

func hasRing(variables []Variable) bool {
	return slices.ContainsFunc(variables, func(v Variable) bool { return v.Ring })
}

// CallsGo reports whether a formula calls a function that a program has registered.
func (m *Model) CallsGo() bool { return m.graph.HasCalls() }

// WhyInterpreted says what keeps the formulas of a step from becoming machine code, or is "". It also reports whether
// that is no more than a ring, which an Unrolling writes out.
func (m *Model) WhyInterpreted() (why string, ringAlone bool) {
	for _, s := range [...]*stageCode{m.process, m.observation} {
		for _, f := range [...]*function{&s.function, &s.rate, &s.noise.entries} {
			onRing := func(output formula.Output) bool { return output.Count > 1 }
			switch {
			case f.program == nil || !f.program.Interpreted():
			case m.CallsGo():
				return "a formula calls a function that is written in Go", false
			case m.HasLongSums() && !slices.ContainsFunc(f.outputs, onRing):
				return "its sums are very long", false
			case slices.ContainsFunc(f.outputs, onRing):
				why = "the model has a ring"
			default:
				return "a power feeds floor, mod, an angle or a comparison", false
			}
		}
	}
	return why, why != ""
}

// InputCount is how many inputs the model declares.
func (m *Model) InputCount() int { return m.inputCount }

// Integrates reports whether the stage takes substeps: by rates, or by applying next several times.
func (s *stageCode) Integrates() bool { return s.rate.outputs != nil }

// HasRates reports whether any state of the stage moves by a rate.
func (s *stageCode) HasRates() bool { return s.Integrates() && !s.repeats }

// Substeps is how many steps the integrator takes in one of the model.
func (s *stageCode) Substeps() int { return max(s.substeps, 1) }

// Nonlinear is the first formula that is not linear in the states and the noise, or nil. The factors may differ
// from step to step, and with the params from lane to lane.
func (s *stageCode) Nonlinear() *Formula {
	for _, f := range s.unwrapped {
		for i, output := range f.outputs {
			if !s.graph.Affine(output.Node) {
				return f.formulas[i]
			}
		}
	}
	return s.curved
}

// AllLinear reports whether every row is Linear.
func (s *stageCode) AllLinear() bool { return len(s.Linear) == s.Rows }

// MayJump reports whether the stage's formulas, or its noise's, have a switch that the state or the noise could flip.
func (s *stageCode) MayJump() bool {
	outputs := slices.Concat(s.function.outputs, s.rate.outputs, s.noise.entries.outputs, s.spreads())
	return slices.ContainsFunc(outputs, func(output formula.Output) bool { return s.graph.Jumps(output.Node) })
}

func (s *stageCode) findUses() formula.Uses {
	uses := s.function.uses | s.rate.uses
	if s.noise.stated == nil {
		uses |= s.noise.entries.uses
	}
	for _, output := range s.spreads() {
		uses |= s.graph.Uses(output.Node)
	}
	return uses
}

// Timeless reports whether the stage is the same at every step.
func (s *stageCode) Timeless() bool { return s.uses&formula.UsesScalar == 0 && !s.unevenSteps }

// KeepsTime reports whether the stage takes the time or the step's length from whoever runs it.
func (s *stageCode) KeepsTime() bool { return s.Integrates() || !s.Timeless() }

// HasLaneParams reports whether the stage uses a param of Setting.PerLane.
func (s *stageCode) HasLaneParams() bool { return s.uses&formula.UsesLaneParams != 0 }

// IndependentRows reports whether a stage's results are independent given the state: its noise is, and
// if that is named, each row has at most one component of it, which no other row shares.
func (s *stageCode) IndependentRows() bool {
	if !s.Named || !s.noise.Independent() {
		return s.noise.Independent()
	}

	slopes := s.function.slopes()
	rowTaken := make([]bool, s.Rows)
	componentTaken := make([]bool, s.noise.Size)
	for e, source := range slopes.sources {
		if source != sourceNoise {
			continue
		}
		row, c := slopes.rows[e], slopes.cols[e]
		if rowTaken[row] || componentTaken[c] {
			return false
		}
		rowTaken[row] = true
		componentTaken[c] = true
	}
	return true
}

// HasExactResult reports whether the form of the noise leaves some result, or a combination of them, without any.
func (s *Stage) HasExactResult() bool {
	n := s.Noise
	if n.silent || len(n.parts) == 1 && n.isSingular(0) {
		return true
	}
	if !s.Named {
		return false
	}
	noiseless := func(output formula.Output) bool { return !s.graph.Reads(output.Node, sourceNoise) }
	return n.Size < s.Rows || slices.ContainsFunc(s.function.outputs, noiseless)
}

// Kinds lists the kinds of distribution that the noise uses, each once.
func (n *noiseCode) Kinds() []string { return slices.Clone(n.kinds) }

// DependsOnState reports whether the covariance, or a mixture's parts, differ between states.
func (n *noiseCode) DependsOnState() bool { return n.entries.uses&formula.UsesRows != 0 }

// VariesByLane reports whether they can differ between lanes, with the state or with the params.
func (n *noiseCode) VariesByLane() bool { return n.entries.uses.VariesByLane() }

// Silent reports whether there is no noise at all.
func (n *noiseCode) Silent() bool { return n.silent }

// Normal reports whether the distribution is normal.
func (n *noiseCode) Normal() bool { return n.allNormal && len(n.parts) == 1 && !n.approximate }

// Smooth reports whether the density has neither a jump nor a corner.
func (n *noiseCode) Smooth() bool { return n.traits.Smooth }

// HasVariance is false for Student's t with at most two degrees of freedom.
func (n *noiseCode) HasVariance() bool { return n.traits.HasVariance }

// Independent reports whether the covariance is diagonal.
func (n *noiseCode) Independent() bool {
	for j := range n.parts {
		if p := &n.parts[j]; p.correlated() || p.offset != absent && n.Size > 1 {
			return false
		}
	}
	return true
}

// HasSDs reports whether the noise is no more than a standard deviation for each component.
func (n *noiseCode) HasSDs() bool { return len(n.parts) == 1 && !n.parts[0].correlated() }
