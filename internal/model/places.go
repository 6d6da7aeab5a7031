package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// Places say where states and observations lie, in grid points of the first ring. Other rings are
// stretched to its length. What lies nowhere is NaN.
type Places struct {
	Length               float64 // 0 if no state is a ring
	States, Observations []float64
}

// Places puts each observation at the centre of the ring states that it reads. One that reads none, or
// reaches half way round, lies nowhere.
func (m *Model) Places() Places {
	p := Places{States: slices.Repeat([]float64{math.NaN()}, m.Size), Observations: make([]float64, m.observation.Rows)}
	for _, v := range m.States {
		if !v.Ring {
			continue
		}
		if p.Length == 0 {
			p.Length = float64(v.Len)
		}
		for place := range v.Len {
			p.States[v.First+place] = float64(place) * p.Length / float64(v.Len)
		}
	}

	for _, output := range m.observation.function.outputs {
		for place := range output.Count {
			p.Observations[output.Row+place] = p.centre(m.graph, output.Node, place)
		}
	}
	return p
}

// centre is the mean place of the ring states that a term reads at one place on its own ring.
func (p *Places) centre(g *formula.Graph, n formula.Node, place int) float64 {
	var first, sum, count, least, most float64
	for _, leaf := range g.LeavesAt(n, place) {
		source, row := g.Locate(leaf, place)
		if source != sourceState || math.IsNaN(p.States[row]) {
			continue
		}
		if count == 0 {
			first = p.States[row]
		}
		offset := math.Remainder(p.States[row]-first, p.Length)
		sum += offset
		count++
		least, most = min(least, offset), max(most, offset)
	}
	if count == 0 || most-least >= p.Length/2 {
		return math.NaN()
	}
	return math.Mod(first+sum/count+p.Length, p.Length)
}
