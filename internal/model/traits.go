package model

import "slices"

// Kinds lists the kinds of distribution that the noise uses, each once.
func (n *Noise) Kinds() (kinds []string) {
	if len(n.parts) > 1 {
		kinds = append(kinds, Mixture)
	}
	for _, s := range n.shapes {
		if kind := kindOf(s); !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	return kinds
}

func kindOf(s shape) string {
	switch s.(type) {
	case laplaceShape:
		return Laplace
	case uniformShape:
		return Uniform
	case *studentShape:
		return StudentT
	case *tableShape:
		return Empirical
	case *mixtureShape:
		return Mixture
	case countShape:
		return Poisson
	}
	return Normal
}

// Integrates reports whether any state of the stage moves by a rate.
func (s *Stage) Integrates() bool { return s.rate.program != nil }

// HasRings reports whether any state or observation is a ring.
func (m *Evaluator) HasRings() bool {
	return slices.ContainsFunc(slices.Concat(m.States, m.Observations), func(v Variable) bool { return v.Ring })
}

// HasInputs reports whether the model declares inputs.
func (m *Evaluator) HasInputs() bool { return len(m.scalars) > scalarInputs }
