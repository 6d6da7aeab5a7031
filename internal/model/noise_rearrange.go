package model

import (
	"cmp"
	"slices"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
)

// An ownNoise is independent noise for a run of components. Its term is their standard deviation.
type ownNoise struct {
	formula.Output
	shape dist.Shape
	kind  string
	from  *Formula
}

// quiet marks the components that are known to be always zero.
func (n *noiseCode) quiet(g *formula.Graph) []bool {
	zero := make([]bool, n.entryRows)
	for _, output := range n.entries.outputs {
		values := g.Values(output.Node)
		for place := 0; values != nil && place < output.Count; place++ {
			zero[output.Row+place] = values[min(place, len(values)-1)] == 0
		}
	}

	quiet := make([]bool, n.Size)
	for c := range quiet {
		quiet[c] = !slices.ContainsFunc(n.parts, func(p part) bool {
			spread := p.spread(c)
			return spread != absent && !zero[spread] || p.offset != absent && !zero[p.offset+c]
		})
	}
	return quiet
}

// withNormal is the standard deviation of some components once their own noise is added, if both are normal and
// independent.
func (n *noiseCode) withNormal(g *formula.Graph, own ownNoise) (sd formula.Node, ok bool) {
	if !n.HasSDs() || own.kind != Normal || n.shapes[own.Row] != (dist.Normal{}) {
		return 0, false
	}
	for _, stated := range n.entries.outputs {
		if stated.Row == n.parts[0].sd+own.Row && stated.Count == own.Count {
			return hypot(g, stated.Node, own.Node), true
		}
	}
	return 0, false
}

// widen lays noise that was built for some of the variables over all of them. The others get none.
func (n *noiseCode) widen(g *formula.Graph, all []Variable) {
	if n.Size == total(all) {
		return
	}
	var places []int
	for _, v := range n.variables {
		whole, _ := find(all, v.Name)
		for place := range v.Len {
			places = append(places, whole.First+place)
		}
	}
	n.rearrange(g, all, places, nil)
}

// rearrange makes the noise one of other variables, in which component c lies at places[c], unless that is absent.
// Some runs of components get their own noise, in place of any that they had.
func (n *noiseCode) rearrange(g *formula.Graph, variables []Variable, places []int, own []ownNoise) {
	if n.silent {
		n.restart(own)
		places = nil
	}
	shapes := slices.Repeat([]dist.Shape{dist.Normal{}}, total(variables))
	for c, place := range places {
		if place != absent {
			shapes[place] = n.shapes[c]
		}
	}
	n.Size, n.variables, n.shapes = len(shapes), variables, shapes
	for _, o := range own {
		n.takeShape(o)
	}

	for j := range n.parts {
		p := &n.parts[j]
		if p.offset != absent {
			p.offset = n.moveRows(p.offset, places, nil)
		}
		if p.correlated() {
			n.moveBlocks(g, p, places, own)
		} else {
			p.sd = n.moveRows(p.sd, places, own)
		}
	}
	for j := range n.parts {
		n.parts[j].singular = n.hasZeroSpread(g, &n.parts[j])
	}
	if c := slices.Index(n.quiet(g), true); c >= 0 && own != nil {
		n.undrawn = variables[owner(variables, c)].Name
	}
}

// hasZeroSpread reports whether a part's standard deviation or variance is known to be 0 for some component.
func (n *noiseCode) hasZeroSpread(g *formula.Graph, p *part) bool {
	spreads := make([]int, n.Size)
	for c := range spreads {
		spreads[c] = p.spread(c)
	}
	slices.Sort(spreads)
	for _, entry := range n.entries.outputs {
		zeroAmongThem := func(values []float64) bool {
			for place := range entry.Count {
				if _, isSpread := slices.BinarySearch(spreads, entry.Row+place); isSpread && at(values, place) == 0 {
					return true
				}
			}
			return false
		}
		if g.Holds(entry.Node, zeroAmongThem) {
			return true
		}
	}
	return false
}

// spread is the row of Noise.values that holds a component's standard deviation or variance.
func (p *part) spread(c int) int {
	if p.correlated() {
		return p.entry(c, c)
	}
	return p.sd + c
}

// restart forgets noise that is silent. Messages then name the formula of the first that takes its place.
func (n *noiseCode) restart(own []ownNoise) {
	fresh := noiseCode{At: n.At, latestRoots: n.latestRoots, sound: n.sound, allNormal: true, silent: true}
	if own != nil {
		fresh.At = own[0].from.At
	}
	fresh.parts = []part{{weight: absent, offset: absent, at: fresh.At}}
	fresh.traits = dist.Traits{HasVariance: true, HasDensity: true, Smooth: true}
	*n = fresh
}

func (n *noiseCode) takeShape(own ownNoise) {
	for place := range own.Count {
		n.shapes[own.Row+place] = own.shape
	}
	n.silent = false
	n.allNormal = n.allNormal && own.kind == Normal
	if !slices.Contains(n.kinds, own.kind) {
		n.kinds = append(n.kinds, own.kind)
	}
	n.traits.HasVariance = n.traits.HasVariance && own.shape.Traits().HasVariance
	n.traits.Smooth = n.traits.Smooth && own.shape.Traits().Smooth
}

// moveRows gives new rows to the entries that have one for each component from first on, and returns the first of
// those. Components that have neither an old entry nor their own get 0.
func (n *noiseCode) moveRows(first int, places []int, own []ownNoise) int {
	runs := slices.Clone(own)
	for i, old := range n.entries.outputs {
		c := old.Row - first
		if c < 0 || c >= len(places) || old.Node == formula.Zero {
			continue
		}
		n.entries.outputs[i].Node = formula.Zero
		replaces := func(o ownNoise) bool { return o.Row <= places[c] && places[c] < o.Row+o.Count }
		if places[c] != absent && !slices.ContainsFunc(own, replaces) {
			old.Row = places[c]
			runs = append(runs, ownNoise{Output: old, from: n.entries.formulas[i]})
		}
	}
	slices.SortFunc(runs, func(a, b ownNoise) int { return cmp.Compare(a.Row, b.Row) })

	moved := n.entryRows
	zeroUpTo := func(c int) {
		if gap := moved + c - n.entryRows; gap > 0 {
			n.emit(formula.Zero, gap, &Formula{At: n.At})
		}
	}
	for _, run := range runs {
		zeroUpTo(run.Row)
		n.emit(run.Node, run.Count, run.from)
	}
	zeroUpTo(n.Size)
	return moved
}

// moveBlocks leaves a covariance's blocks as they are, and says where among them each component is found. The new
// components have a block at the end.
func (n *noiseCode) moveBlocks(g *formula.Graph, p *part, places []int, own []ownNoise) {
	end := 0
	for _, b := range p.blocks {
		end = max(end, b.first+b.size)
	}
	order := sequence(n.Size)
	for c := range order {
		order[c] += end
	}
	for c, place := range places {
		if place != absent {
			order[place] = p.inBlocks(c)
		}
	}

	squares := slices.Clone(own)
	for i, o := range own {
		squares[i].Node = g.Mul(o.Node, o.Node)
		for c := o.Row; c < o.Row+o.Count; c++ {
			order[c] = end + c
		}
	}
	p.order = order
	p.blocks = append(p.blocks, block{first: end, size: n.Size, row: n.moveRows(0, nil, squares), layout: variances})
}

// inBlocks is the position of a component among the blocks.
func (p *part) inBlocks(c int) int {
	if p.order == nil {
		return c
	}
	return p.order[c]
}
