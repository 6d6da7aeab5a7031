package model

import (
	"slices"
	"sync"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A savedLaw is a large stationaryLaw, with all that it was solved for. It never changes.
type savedLaw struct {
	inputs             []float64 // the params, the estimated ones, and the step's length
	mean, root, slopes linalg.Matrix
}

// A lawCache holds the latest that any evaluator of a model has solved.
type lawCache struct {
	sync.Mutex
	savedLaw
}

// solveOnce is solveAnew for a large block. Variants and workers mostly have the same law, so they share the latest,
// and none keeps the scratch that found it.
func (l *stationaryLaw) solveOnce() error {
	m := l.model
	inputs := slices.Concat(m.params.InLane(nil, 0), l.learned, []float64{l.dt})
	latest := &m.latestLaw
	latest.Lock()
	defer latest.Unlock()

	if !slices.Equal(latest.inputs, inputs) {
		solver := stationaryLaw{model: m, block: l.block, learned: l.learned}
		if err := solver.solveAnew(); err != nil {
			return err
		}
		latest.savedLaw = savedLaw{inputs, solver.mean, solver.root, solver.slopes}
	}
	l.mean, l.root, l.slopes = latest.mean, latest.root, latest.slopes
	return nil
}
