package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// A Place has a coordinate along i and one along j, which is 0 on a ring.
type Place [2]float64

var nowhere = Place{math.NaN(), math.NaN()}

// Exists is false for what lies nowhere.
func (p Place) Exists() bool { return !math.IsNaN(p[0]) }

// Places say where states and observations lie, in grid points of the first field or, if there is none, the first
// ring. Others of its kind are stretched to its size. Any other state lies nowhere.
type Places struct {
	Extent               Place // 0 if no state is a ring or a field; a ring is 1 wide
	States, Observations []Place
}

// Places puts each observation at the centre of the placed states that it reads. One that reads none, or
// reaches half way round, lies nowhere.
func (m *Model) Places() Places {
	p := Places{States: slices.Repeat([]Place{nowhere}, m.Size), Observations: make([]Place, m.observation.Rows)}
	onField := hasField(m.States)
	for _, v := range m.States {
		if !v.Ring || onField && v.Cols == 0 {
			continue
		}
		rows, cols := v.extent()
		if p.Extent[0] == 0 {
			p.Extent = Place{float64(rows), float64(cols)}
		}
		for place := range v.Len {
			i, j := float64(place/cols), float64(place%cols)
			p.States[v.First+place] = Place{i * p.Extent[0] / float64(rows), j * p.Extent[1] / float64(cols)}
		}
	}

	var read []Place
	for _, output := range m.observation.function.outputs {
		for place := range output.Count {
			read = p.readBy(read[:0], m.graph, output.Node, place)
			p.Observations[output.Row+place] = p.centre(read)
		}
	}
	return p
}

func hasField(variables []Variable) bool {
	return slices.ContainsFunc(variables, func(v Variable) bool { return v.Cols > 0 })
}

// readBy appends the places of the states that a term reads at one place on its own ring.
func (p *Places) readBy(read []Place, g *formula.Graph, n formula.Node, place int) []Place {
	for _, leaf := range g.LeavesAt(n, place) {
		if source, row := g.Locate(leaf, place); source == sourceState && p.States[row].Exists() {
			read = append(read, p.States[row])
		}
	}
	return read
}

// centre is the mean of some places.
func (p *Places) centre(places []Place) (centre Place) {
	if len(places) == 0 {
		return nowhere
	}
	for axis, length := range p.Extent {
		var sum, least, most float64
		first := places[0][axis]
		for _, place := range places {
			offset := math.Remainder(place[axis]-first, length)
			sum += offset
			least, most = min(least, offset), max(most, offset)
		}
		if most-least >= length/2 {
			return nowhere
		}
		centre[axis] = math.Mod(first+sum/float64(len(places))+length, length)
	}
	return centre
}

// Distance is Euclidean, the shorter way round.
func (p *Places) Distance(a, b Place) float64 {
	alongI, alongJ := RingDistance(a[0], b[0], p.Extent[0]), RingDistance(a[1], b[1], p.Extent[1])
	if alongJ == 0 {
		return alongI
	}
	return math.Sqrt(alongI*alongI + alongJ*alongJ)
}
