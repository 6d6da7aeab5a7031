package formula

import "slices"

// AtPlace is n at one place on its ring, as a term that has no ring.
func (g *Graph) AtPlace(n Node, place int) Node { return g.Gather(n, []float64{float64(place)}) }

// SizeOnRing is how many of the terms in n depend on the place.
func (g *Graph) SizeOnRing(n Node) int {
	return len(slices.DeleteFunc(g.reachableThrough(g.onRing, []Node{n}), func(id Node) bool { return !g.onRing(id) }))
}

func (g *Graph) onRing(n Node) bool { return g.Uses(n)&UsesIndex != 0 }

// Gather is the term that has, at each place p, the value of n at places[p].
func (g *Graph) Gather(n Node, places []float64) Node {
	pick := func(values []float64) []float64 {
		picked := make([]float64, len(places))
		for p, place := range places {
			picked[p] = values[int(place)]
		}
		return picked
	}
	vanishes := func(n Node) bool {
		zeros := g.zeros[n]
		return zeros != nil && !slices.ContainsFunc(places, func(place float64) bool { return !zeros[int(place)] })
	}

	placed := map[Node]Node{}
	for _, id := range g.reachableThrough(g.onRing, []Node{n}) {
		switch term := g.nodes[id]; {
		case !g.onRing(id):
			placed[id] = id
		case term.kind == tableNode:
			placed[id] = g.Table(pick(g.tables[term.bits]))
		case term.kind == ringNode:
			placed[id] = g.Ring(int(term.source), pick(g.tables[term.bits]))
		case vanishes(id):
			placed[id] = Zero
		default:
			operands := slices.Clone(g.operands(id))
			for i, operand := range operands {
				operands[i] = placed[operand]
			}
			placed[id] = g.withOperands(id, operands)
		}
	}
	return placed[n]
}

// A Template is some terms without rings, ready to be written out again with other terms for their rows and scalars.
type Template struct {
	graph *Graph
	roots []Node
}

// NewTemplate lowers the terms first, so what a copy later feeds does not change its operations. A copy therefore
// has no Gradient; put the derivatives among the terms.
func (g *Graph) NewTemplate(terms []Node) Template { return Template{g, g.lower(terms)} }

// Fill is a copy of the terms, with others in place of some leaves.
func (t Template) Fill(leaves map[Node]Node) []Node {
	return t.graph.rewrite(t.roots, func(old Node, operands []Node) Node {
		if replacement, ok := leaves[old]; ok {
			return replacement
		}
		return t.graph.withOperands(old, operands)
	})
}
