package ensemble

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/filterbench/filterbench/internal/model"
)

// On a field, each site has just the observations that lie within twice the radius, the shorter way round.
func TestNeighboursOnAField(t *testing.T) {
	const rows, cols = 9, 14
	rng := rand.New(rand.NewPCG(1, 2))
	places := model.Places{Extent: model.Place{rows, cols}}
	for place := range rows * cols {
		places.States = append(places.States, model.Place{float64(place / cols), float64(place % cols)})
		places.Observations = append(places.Observations,
			model.Place{float64(rng.IntN(2*rows)) / 2, float64(rng.IntN(2*cols)) / 2})
	}

	for _, radius := range []float64{0.4, 1.5, 3, 50} {
		for _, s := range newLayout(places, radius).sites {
			tapers := make([]float64, len(places.Observations))
			for _, n := range s.near {
				tapers[n.row] += n.taper
			}
			here := places.States[s.states[0]]
			for row, there := range places.Observations {
				distance := math.Hypot(math.Remainder(here[0]-there[0], rows), math.Remainder(here[1]-there[1], cols))
				if want := gaspariCohn(distance / radius); math.Abs(tapers[row]-want) > 1e-12 {
					t.Fatalf("radius %v: the taper from %v to %v is %v, want %v", radius, here, there, tapers[row], want)
				}
			}
		}
	}
}
