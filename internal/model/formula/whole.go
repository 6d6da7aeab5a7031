package formula

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// IsWhole reports whether n is sure to be a whole number, given the rows that are.
func (g *Graph) IsWhole(n Node, rowIsWhole func(leaf Node) bool) bool {
	whole := map[Node]bool{}
	all := func(terms []Node) bool { return !slices.ContainsFunc(terms, func(n Node) bool { return !whole[n] }) }
	for _, id := range g.varying(n) {
		term := g.nodes[id]
		switch {
		case term.uses.Fixed():
			whole[id] = g.Holds(id, isWhole)
		case term.isLeaf():
			whole[id] = g.readsRows(id) && rowIsWhole(id)
		case term.is(vec.Floor), g.isTest(id):
			whole[id] = true
		case term.is(vec.Select):
			whole[id] = all(term.args[1:])
		case slices.ContainsFunc([]vec.Op{vec.Add, vec.Sub, vec.Mul, vec.Min, vec.Max, vec.Abs, vec.Mod}, term.is):
			whole[id] = all(g.operands(id))
		}
	}
	return whole[n]
}
