package model

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// A Jump is a formula whose value jumps as the state or the named noise changes a little.
type Jump struct {
	Formula *Formula
	ByTurn  bool // as an angle would that is not declared as one
}

// Jumps finds those of the process and the observation. Mean and variance say roughly where the state lies.
func (m *Evaluator) Jumps(mean, variance []float64) (jumps []Jump) {
	for _, s := range []*Stage{m.Process, m.Observation} {
		for _, f := range s.unwrapped {
			for i, output := range f.outputs {
				size := m.jumpOf(s, output, mean, variance)
				if size > 0 {
					jumps = append(jumps, Jump{f.formulas[i], math.Abs(size-turn) < 0.01})
				}
			}
		}
	}
	return jumps
}

func (m *Evaluator) jumpOf(s *Stage, output formula.Output, mean, variance []float64) float64 {
	noiseSD := func(c int) float64 {
		if !s.Noise.prepared || c >= s.Noise.Size {
			return 0
		}
		return s.Noise.SD(c, 0)
	}
	around := formula.Surroundings{Params: &m.params, Scalars: m.someScalars}
	around.Row = func(source, row int) formula.Whereabouts {
		if source == sourceNoise {
			return formula.Whereabouts{SD: noiseSD(row)}
		}
		w := formula.Whereabouts{Centre: mean[row], SD: math.Sqrt(variance[row])}
		w.IsAngle = m.Process.Space.IsAngle(row)
		w.IsDriver = s == m.Process && row != output.Row && m.isDriver(row)
		w.KeepsSign = row >= m.Own && !m.Learned[row-m.Own].Positive && math.Abs(w.Centre) > w.SD
		return w
	}

	isRate := slices.Contains(s.unwrapped[0].outputs, output)
	around.IsAngle = !isRate && s.Space.IsAngle(output.Row)
	for _, around.Place = range slices.Compact([]int{0, output.Count / 2, output.Count - 1}) {
		negligible := 0.0 // as where two fitted curves all but meet
		if !s.Named {
			negligible = 0.01 * noiseSD(output.Row+around.Place)
		}
		if isRate {
			negligible /= m.Dt
		}
		if size := m.graph.FindJump(output.Node, around, negligible); size > 0 {
			return size
		}
	}
	return 0
}

// isDriver reports whether a state is like an input that is measured with error: it is observed as it is, and no other
// state moves it.
func (m *Model) isDriver(row int) bool {
	isIt := func(output formula.Output) bool {
		leaves := m.graph.Leaves(output.Node)
		return len(leaves) == 1 && leaves[0] == output.Node && m.readsOnly(output, row)
	}
	movedByOthers := func(output formula.Output) bool { return output.Row == row && !m.readsOnly(output, row) }
	return slices.ContainsFunc(m.observation.function.outputs, isIt) &&
		!slices.ContainsFunc(slices.Concat(m.process.function.outputs, m.process.rate.outputs), movedByOthers)
}

// readsOnly reports whether a term that is no ring reads no state but one.
func (m *Model) readsOnly(output formula.Output, row int) bool {
	return output.Count == 1 && !slices.ContainsFunc(m.graph.Leaves(output.Node), func(leaf formula.Node) bool {
		source, other := m.graph.Locate(leaf, 0)
		return source != sourceNoise && other != row
	})
}

// someScalars are those of a random step. Inputs are positive, as limits are, and at times whole, as flags are.
func (m *Evaluator) someScalars(rng *rand.Rand) []float64 {
	scalars := make([]float64, len(m.scalars))
	for i := scalarInputs; i < len(scalars); i++ {
		scalars[i] = math.Pow(10, 3*rng.Float64()-1)
		if rng.IntN(2) == 0 {
			scalars[i] = float64(rng.IntN(3))
		}
	}
	k := int(math.Pow(10, 4*rng.Float64()))
	setScalars(scalars, k, m.T0+float64(k)*m.Dt, m.Dt, nil)
	scalars[scalarStepEnd] = scalars[scalarT]
	return scalars
}
