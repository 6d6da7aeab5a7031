package formula

import "slices"

// AtPlace is n at one place on its ring, as a term that has no ring.
func (g *Graph) AtPlace(n Node, place int) Node {
	onRing := func(n Node) bool { return g.Uses(n)&UsesIndex != 0 }
	placed := map[Node]Node{}
	for _, id := range g.reachableThrough(onRing, []Node{n}) {
		switch kind := g.nodes[id].kind; {
		case !onRing(id):
			placed[id] = id
		case kind == tableNode:
			placed[id] = g.Constant(g.Values(id)[place])
		case kind == ringNode:
			placed[id] = g.Row(g.Locate(id, place))
		case g.zeros[id] != nil && g.zeros[id][place]:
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
