package model

import "math"

// Places say where states and observations lie, in grid points of the first ring. Other rings are
// stretched to its length. What lies nowhere is NaN.
type Places struct {
	Length               float64 // 0 if no state is a ring
	States, Observations []float64
}

// Places puts each observation at the centre of the ring states that it reads. One that reads none, or
// reaches half way round, lies nowhere.
func (m *Evaluator) Places() Places {
	p := Places{States: make([]float64, m.Size), Observations: make([]float64, m.Observation.Rows)}
	for row := range p.States {
		if p.States[row] = math.NaN(); row >= m.Own {
			continue
		}
		if v := owner(m.States, row); v.Ring {
			if p.Length == 0 {
				p.Length = float64(v.Len)
			}
			p.States[row] = float64(row-v.First) * p.Length / float64(v.Len)
		}
	}
	for _, output := range m.Observation.function.outputs {
		for i := range output.Count {
			var first, sum, count, least, most float64
			for _, leaf := range m.graph.LeavesAt(output.Node, i) {
				source, row := m.graph.Locate(leaf, i)
				if source != sourceState || math.IsNaN(p.States[row]) {
					continue
				}
				if count == 0 {
					first = p.States[row]
				}
				offset := math.Remainder(p.States[row]-first, p.Length)
				sum, count, least, most = sum+offset, count+1, min(least, offset), max(most, offset)
			}
			if p.Observations[output.Row+i] = math.NaN(); count > 0 && most-least < p.Length/2 {
				p.Observations[output.Row+i] = math.Mod(first+sum/count+p.Length, p.Length)
			}
		}
	}
	return p
}

// IndependentRows reports whether a stage's results are independent given the state: its noise is, and
// if that is named, each row has at most one component of it, which no other row shares.
func (s *Stage) IndependentRows() bool {
	if !s.Named || !s.Noise.Independent() {
		return s.Noise.Independent()
	}
	slopes := s.function.derive(s.graph)
	rows, components := make([]bool, s.Rows), make([]bool, s.Noise.Size)
	for e, source := range slopes.source {
		if row, c := slopes.Row[e], slopes.Col[e]; source == sourceNoise {
			if rows[row] || components[c] {
				return false
			}
			rows[row], components[c] = true, true
		}
	}
	return true
}
