package model

import (
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// AddInParts is Add for lanes that lie in parts, each with a stream of its own. A part without one gets no noise. The
// noise must be the same in every lane.
func (n *Noise) AddInParts(dst *linalg.Matrix, rngs []*random.Stream, parts vec.Parts) {
	if n.silent {
		return
	}
	if n.sharedNormal() {
		for c, sd := range n.values.Data[n.parts[0].sd:][:n.Size] {
			for i, rng := range rngs {
				if rng != nil && sd != 0 {
					rng.AddNormals(parts.Of(dst.Row(c), i), sd)
				}
			}
		}
		return
	}
	for i, rng := range rngs {
		if rng != nil {
			part := dst.Columns(i*parts.Stride, i*parts.Stride+parts.Length)
			n.Add(&part, rng)
		}
	}
}

// AddLogDensities is AddLogDensity for lanes that lie in parts, with a column of the targets for each. It declines all
// but added normal noise that is independent, and the same in every lane.
func (s *Stage) AddLogDensities(
	logW []float64, mean, targets *linalg.Matrix, rows []int, parts vec.Parts,
) (constant float64, done bool) {
	isPlain := !s.HasDraws() && !s.Named && s.Noise.sharedNormal()
	if !isPlain || s.Space.Angles() != nil && s.reachesRound(mean, rows) {
		return 0, false
	}
	o := outcome{components: rows, mean: mean, target: targets}
	return s.Noise.addNormalLogDensity(logW, parts, s.Space, o), true
}
