package formula

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/filterbench/filterbench/internal/num/vec"
)

const (
	jumpTrials   = 24
	mostSwitches = 24
	underflow    = 1e-100 // a smaller jump is that of exp(x), or of its root, to 0
)

// FindJump looks for a point at which n jumps as a row that it reads changes a little, and returns the jump's size,
// or 0. It goes to where a comparison or a floor switches, and compares the two sides, so branches that meet do not
// count. Nor does an angle's wrap, nor a negligible difference between branches.
func (g *Graph) FindJump(n Node, around Surroundings, negligible float64) float64 {
	isState := func(leaf Node) bool { return !around.Row(g.Locate(leaf, around.Place)).IsDriver }
	terms := g.varying(n)
	divides := slices.ContainsFunc(terms, func(id Node) bool { return g.nodes[id].is(vec.Div) })
	switches := slices.DeleteFunc(terms, func(id Node) bool {
		maybeSign := divides && g.nodes[id].is(vec.Abs) && g.readsRows(id) // as in x/abs(x)
		return !g.switches(id) && !maybeSign || !slices.ContainsFunc(g.Leaves(g.trigger(id)), isState)
	})
	if len(switches) == 0 {
		return 0
	}
	p, rng := g.newProbe(n, around), rand.New(rand.NewPCG(1, 2))
	for trial := range jumpTrials {
		for _, s := range switches[:min(len(switches), mostSwitches)] {
			p.scatter(rng, math.Pow(10, float64(trial/6)))
			leaves := g.Leaves(g.trigger(s))
			c := crossing{p, s, leaves[rng.IntN(len(leaves))]}
			size := c.jump(rng)
			if size > negligible || size > 0 && c.counts() {
				return size
			}
		}
	}
	return 0
}

// switches reports whether a term is a step function of something that is smooth, or at least no mere test.
func (g *Graph) switches(n Node) bool {
	term := &g.nodes[n]
	if term.kind != opNode || !term.steps() && !term.is(vec.Select) || !g.readsRows(g.trigger(n)) {
		return false
	}
	return !g.testsEquality(n) || !g.isTest(term.args[0])
}

// trigger is the part of a switch that decides it.
func (g *Graph) trigger(n Node) Node {
	if g.nodes[n].is(vec.Select) {
		return g.nodes[n].args[0]
	}
	return n
}

func (g *Graph) testsEquality(n Node) bool {
	return g.nodes[n].is(vec.Equal) || g.nodes[n].is(vec.Select)
}

// isTest reports whether a term is a comparison, or comparisons joined by and, or and not.
func (g *Graph) isTest(n Node) bool {
	term := &g.nodes[n]
	if term.is(vec.Select) {
		return g.isTest(term.args[1]) && g.isTest(term.args[2])
	}
	return n == Zero || n == One || term.is(vec.Less) || term.is(vec.LessEq) || term.is(vec.Equal)
}

// A crossing is the search for the point at which a switch flips, as one leaf moves.
type crossing struct {
	*probe
	step, leaf Node
}

// counts reports whether the switch is a floor or a mod, whose jumps add up however small they are.
func (c crossing) counts() bool {
	term := &c.g.nodes[c.step]
	return term.is(vec.Floor) || term.is(vec.Mod)
}

// gap is what the switch compares with 0, or rounds down.
func (c crossing) gap(x float64) float64 {
	c.at(c.leaf, x, nil)
	term := &c.g.nodes[c.step]
	a, b := c.value(term.args[0]), c.value(term.args[1])
	switch term.op {
	case vec.Floor, vec.Select, vec.Abs:
		return a
	case vec.Mod:
		return a / b
	}
	return a - b
}

// side changes where the switch does.
func (c crossing) side(x float64) float64 {
	if c.counts() {
		return math.Floor(c.gap(x))
	}
	gap := c.gap(x)
	if gap < 0 {
		return -1
	}
	return 1 + 0*gap // which keeps NaN
}

// jump is the size of the term's jump at a point where the switch flips, or 0.
func (c crossing) jump(rng *rand.Rand) float64 {
	row, start := c.rows[c.leaf], c.value(c.leaf)
	side := c.side(start)
	for _, end := range c.candidates(start, row.unit(), rng) {
		flipped := math.Abs(c.side(end)-side) > 0
		if flipped && (!row.KeepsSign || end*start > 0) {
			return c.jumpAt(c.bisect(start, end), row.unit())
		}
	}
	return 0
}

// candidates are points at which the switch may have flipped: ever further off, and then about the gap's root, since
// a narrow window lies between those.
func (c crossing) candidates(start, unit float64, rng *rand.Rand) (points []float64) {
	for reach := math.Copysign(0.01*unit, rng.NormFloat64()); math.Abs(reach) < 1e12; reach *= 7 {
		points = append(points, start+reach, start-reach)
	}
	x, step := start, 1e-6*max(math.Abs(start), unit)
	for range 20 { // Newton's method
		gap := c.gap(x)
		x -= gap * step / (c.gap(x+step) - gap)
	}
	return append(points, x-step, x+step)
}

// bisect gives a point at which the side changes. If the gap is 0 at some number there, that is the one.
func (c crossing) bisect(from, to float64) float64 {
	side := c.side(from)
	for range 110 {
		middle := (from + to) / 2
		if from*to < 0 {
			middle = 0
		}
		if middle == from || middle == to {
			break
		}
		if c.side(middle) == side {
			from = middle
		} else {
			to = middle
		}
	}
	if c.gap(from) == 0 {
		return from
	}
	return to
}

// jumpAt compares the term on either side of x, at two distances. Only at a jump do they show the same difference:
// it shrinks with the distance where the term is continuous, and grows at a pole.
func (c crossing) jumpAt(x, unit float64) float64 {
	isolated := c.g.testsEquality(c.step) // the term differs at x alone
	guardsOrigin := math.Abs(x) < 0.002*unit && c.side(-0.005*unit) == c.side(0.005*unit)
	if guardsOrigin && !c.counts() { // as in if(abs(w) < 1e-6, dt, sin(w*dt)/w)
		return 0
	}

	h := 1e-7 * max(math.Abs(x), unit)
	if isolated {
		h *= 100 // since the formula beside a guarded point may cancel
	}
	if !c.counts() && c.passesPole(x, h) {
		return 0
	}
	across := func(h float64) (difference, size float64) {
		below := x - h
		if isolated {
			below = x
		}
		from := c.at(c.leaf, below, nil)
		return math.Abs(c.at(c.leaf, x+h, slices.Clone(c.values)) - from), math.Abs(from)
	}
	near, size := across(h)
	far, _ := across(100 * h)
	if near > max(1e-9*size, underflow) && near < 1.5*far && far < 1.5*near {
		return near
	}
	return 0
}

// passesPole reports whether the switch flips through infinity, as the bounds on a chance such as I/N do at N = 0.
func (c crossing) passesPole(x, h float64) bool {
	widest := func(h float64) float64 { return max(math.Abs(c.gap(x-h)), math.Abs(c.gap(x+h))) }
	return widest(h) >= 10*widest(100*h) && widest(h) > 0
}
