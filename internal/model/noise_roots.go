package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// From this size on, factoring a covariance costs far more than all the rest of a new evaluator.
const largeCovariance = 64

// savedRoots are the factors that some values of a noise's entries gave. They never change.
type savedRoots struct {
	entries []float64
	roots   []linalg.Root // of each part
}

// takeFirstParams is takeParams for a new evaluator. Variants and workers mostly have the same constant covariance,
// so a large one is factored once, and each gets a copy of the factor without the scratch that found it.
func (n *Noise) takeFirstParams() error {
	if n.Size < largeCovariance || n.HasSDs() || !n.sound || !n.entries.uses.Fixed() {
		return n.takeParams()
	}

	n.evaluateEntries(nil)
	saved := n.latestRoots.Load()
	if saved == nil || !slices.Equal(saved.entries, n.values.Data) {
		if err := n.factorParts(); err != nil {
			return err
		}
		saved = &savedRoots{entries: slices.Clone(n.values.Data)}
		for j := range n.factors {
			saved.roots = append(saved.roots, copyFactor(&n.factors[j].root))
		}
		n.latestRoots.Store(saved)
	}

	for j := range n.factors {
		n.factors[j] = partFactors{root: copyFactor(&saved.roots[j])}
	}
	n.prepared = true
	return nil
}

func copyFactor(root *linalg.Root) (copied linalg.Root) {
	copied.Factor.Clone(&root.Factor)
	copied.Pivots = slices.Clone(root.Pivots)
	return copied
}
