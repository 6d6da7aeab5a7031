package formula

import (
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Drawer is a Scope that knows distributions. Their draws are rows of a source, like any other input.
type Drawer interface {
	// Draw is the term for a call, if that is meant as one of a distribution.
	Draw(e *Expr) (n Node, ok bool)
}

// IsFunction reports whether a name is that of a function, built in or registered.
func IsFunction(name string) bool {
	_, isElementary := elementary[name]
	_, isSpecial := special[name]
	_, isComposed := composed.lines()[name]
	return isElementary || isSpecial || isComposed || registered[name] != nil
}

// Substitute is n with other terms in place of its scalars, rows and rings.
func (g *Graph) Substitute(n Node, replace func(leaf Node) Node) Node {
	return g.substitute(n, replace)
}

// RowsOf lists the row that a leaf reads at each place, or its one row.
func (g *Graph) RowsOf(leaf Node) []int {
	term := g.nodes[leaf]
	if term.kind != ringNode {
		return []int{int(term.bits)}
	}
	rows := make([]int, len(g.tables[term.bits]))
	for place := range rows {
		_, rows[place] = g.Locate(leaf, place)
	}
	return rows
}

// Relocate makes n read another source in place of one, with row r of the old one as rows[r] of the new.
func (g *Graph) Relocate(n Node, from, to int, rows []int) Node {
	if !g.Reads(n, from) {
		return n
	}
	return g.substitute(n, func(leaf Node) Node {
		if !g.Reads(leaf, from) {
			return leaf
		}
		var moved []float64
		for _, row := range g.RowsOf(leaf) {
			moved = append(moved, float64(rows[row]))
		}
		return g.Ring(to, moved)
	})
}

// AffineIn reports whether n is a sum of multiples of one source's rows, and of terms that do not read it.
func (g *Graph) AffineIn(n Node, source int) bool {
	for _, id := range g.varying(n) {
		term := &g.nodes[id]
		if term.isLeaf() || !g.Reads(id, source) {
			continue
		}
		first, second := g.Reads(term.args[0], source), g.Reads(term.args[1], source)
		switch {
		case term.is(vec.Add), term.is(vec.Sub):
		case term.is(vec.Mul) && first != second, term.is(vec.Div) && !second, term.is(vec.Select) && !first:
		default:
			return false
		}
	}
	return true
}

// Branches takes apart n, if it is if(test, taken, otherwise).
func (g *Graph) Branches(n Node) (test, taken, otherwise Node, ok bool) {
	term := &g.nodes[n]
	return term.args[0], term.args[1], term.args[2], term.is(vec.Select)
}

// Source reports whether such a term reads a source.
func (u Uses) Source(source int) bool { return u&(usesSource<<source) != 0 }
