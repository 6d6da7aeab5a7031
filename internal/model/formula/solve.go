package formula

import (
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// Solve rearranges n = target for the one leaf of a source that n reads. It succeeds if the leaf
// appears once, and only under operations that can be undone.
func (g *Graph) Solve(n Node, source int, target Node) (leaf, solution Node, ok bool) {
	holds := func(n Node) bool { return g.Uses(n)&(usesSource<<source) != 0 }
	for holds(n) && g.nodes[n].kind == opNode {
		term := g.nodes[n]
		inner, other, first := term.args[0], term.args[1], true
		if !holds(inner) {
			inner, other, first = other, inner, false
		}
		switch {
		case term.op == vec.Exp:
			target = g.Op(vec.Log, target)
		case term.op == vec.Log:
			target = g.Op(vec.Exp, target)
		case holds(other):
			return 0, 0, false
		case term.op == vec.Add:
			target = g.Sub(target, other)
		case term.op == vec.Mul:
			target = g.Div(target, other)
		case term.op == vec.Sub && first:
			target = g.Add(target, other)
		case term.op == vec.Div && first:
			target = g.Mul(target, other)
		case term.op == vec.Sub, term.op == vec.Div:
			target = g.Op(term.op, other, target)
		default:
			return 0, 0, false
		}
		n = inner
	}
	return n, target, holds(n) && g.nodes[n].kind != callNode
}

// AtZero is n with zero for the rows of a source, as far as operations other than calls read them.
func (g *Graph) AtZero(n Node, source int) Node {
	return g.rewrite([]Node{n}, func(_ *rewriting, old Node, args [3]Node) Node {
		for i, arg := range args {
			if g.nodes[arg].kind < opNode && g.Uses(arg)&(usesSource<<source) != 0 {
				args[i] = Zero
			}
		}
		return g.Op(g.nodes[old].op, args[:g.nodes[old].op.Arity()]...)
	})[0]
}

// Jumps reports whether n could jump from one lane's value to a neighbouring one's.
func (g *Graph) Jumps(n Node) bool {
	return slices.ContainsFunc(g.reachable(n), func(id Node) bool {
		term := &g.nodes[id]
		return term.uses&UsesLanes != 0 && (term.kind == callNode ||
			term.kind == opNode && slices.Contains([]vec.Op{vec.Atan2, vec.Floor, vec.Mod, vec.Less, vec.LessEq, vec.Equal}, term.op))
	})
}
