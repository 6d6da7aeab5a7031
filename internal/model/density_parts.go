package model

import (
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// AddLogDensities is AddLogDensity for lanes that lie in parts, with a column of the targets for each. It declines all
// but added normal noise that is independent, and the same in every lane.
func (s *Stage) AddLogDensities(
	logW []float64, mean, targets *linalg.Matrix, rows []int, parts vec.Parts,
) (constant float64, done bool) {
	if s.Named || !s.Noise.sharedNormal() || s.Space.Angles() != nil && s.reachesRound(mean, rows) {
		return 0, false
	}
	return s.Noise.addNormalLogDensity(logW, parts, s.Space, outcome{components: rows, mean: mean, target: targets}), true
}
