package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// The kinds of prior that the formulas do not spell out. The prior's stage is given the values of such states, in their
// own rows of x, and adds no noise to them.
const (
	Diffuse    = "diffuse"
	Stationary = "stationary"
)

// HasKind reports whether any name has some kind of distribution.
func (d *Distribution) HasKind(kind string) bool { return d != nil && slices.Contains(d.Kinds, kind) }

// givenMean is the term of a state whose prior is diffuse or stationary, and notes that it is.
func (nb *noiseBuilder) givenMean(name int, stated formula.Node) formula.Node {
	v, kind := nb.states[nb.variables[name].Name], nb.distribution.kind(name)
	nb.givenKinds[v.Name] = kind
	if isDiscrete(v) {
		if kind == Diffuse {
			nb.problems.Add(nb.At, "%s is discrete, so it cannot be diffuse; make it stationary, or give initial.%[1]s", v.Name)
		}
		nb.givenKinds[v.Name] = ownChain
		return formula.Zero
	}
	given := rowsOf(nb.Graph, sourceState, v, count(v.Len))
	if kind == Stationary {
		return given
	}
	return nb.Add(stated, given)
}

// rowsOfKind lists the components whose prior is of a kind.
func (m *Model) rowsOfKind(b *builder, kind string) (rows []int) {
	for _, v := range m.States {
		for place := 0; b.givenKinds[v.Name] == kind && place < v.Len; place++ {
			rows = append(rows, v.First+place)
		}
	}
	return rows
}

// PriorDiffuse sets dst to the slopes of the prior along each diffuse component.
func (m *Evaluator) PriorDiffuse(dst *linalg.Matrix) error {
	dst.Resize(m.Size, len(m.DiffuseRows)).Zero()
	if m.DiffuseRows == nil {
		return nil
	}
	_, slopes, err := m.linearisePrior(nil)
	if err != nil {
		return err
	}
	for e, slope := range slopes.Value {
		if j, isDiffuse := slices.BinarySearch(m.DiffuseRows, int(slopes.Col[e])); isDiffuse {
			dst.Row(int(slopes.Row[e]))[j] += slope
		}
	}
	return nil
}
