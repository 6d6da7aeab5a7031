package formula

import (
	"math"
	"sort"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// Interpolate is the broken line through some points at x, written out in operations. It holds its end values
// outside the knots, which rise. At a knot it has the slope on the right, and at the last that on the left.
func (g *Graph) Interpolate(x Node, knots []float64, values []Node) Node {
	last := len(knots) - 1
	offset := func(k int) Node { return g.Sub(x, g.Constant(knots[k])) }

	// The tests are no comparisons, since those would count as jumps.
	line := values[0]
	for k := range last {
		slope := g.Div(g.Sub(values[k+1], values[k]), g.Constant(knots[k+1]-knots[k]))
		line = g.Op(vec.Select, g.Op(vec.Min, offset(k), Zero), line, g.Add(values[k], g.Mul(slope, offset(k))))
	}
	return g.Op(vec.Select, g.Op(vec.Max, offset(last), Zero), values[last], line)
}

// A Lookup interpolates a table of numbers that is too large to write out: linearly along one axis, or bilinearly.
// At its edges and knots it is as Interpolate is.
type Lookup struct {
	axes   []axis
	values []float64 // x varies fastest
	// The table itself, its slope along x, that along y, and the slope of the one along the other.
	functions [4]Function
}

// NewLookup takes the knots of each axis, which rise or fall.
func NewLookup(values []float64, knots ...[]float64) *Lookup {
	l := &Lookup{values: values}
	for _, along := range knots {
		l.axes = append(l.axes, newAxis(along))
	}
	for slopes := range 1 << len(knots) {
		f := &l.functions[slopes]
		f.Arity = len(knots)
		f.Evaluate = func(args []float64) float64 { return l.at(slopes, args[0], args[len(args)-1]) }
		f.overRows = func(dst, x, y []float64) {
			for lane := range dst {
				dst[lane] = l.at(slopes, x[min(lane, len(x)-1)], y[min(lane, len(y)-1)])
			}
		}
		f.slopes = make([]*Function, len(knots))
		for arg := range f.slopes {
			if slopes&(1<<arg) == 0 {
				f.slopes[arg] = &l.functions[slopes|1<<arg]
			}
		}
	}
	return l
}

// Look is the table's value at some terms, one for each axis.
func (g *Graph) Look(l *Lookup, args []Node) Node { return g.apply(&l.functions[0], args) }

// at is the value at a point, differentiated along the axes whose bits are set in slopes.
func (l *Lookup) at(slopes int, x, y float64) float64 {
	alongX := l.axes[0].locate(x, slopes&1 != 0)
	if len(l.axes) == 1 {
		return alongX.blend(l.values[alongX.low], l.values[alongX.high])
	}
	alongY, width := l.axes[1].locate(y, slopes&2 != 0), len(l.axes[0].knots)
	low, high := l.values[alongY.low*width:], l.values[alongY.high*width:]
	return alongY.blend(alongX.blend(low[alongX.low], low[alongX.high]), alongX.blend(high[alongX.low], high[alongX.high]))
}

type axis struct {
	knots    []float64 // rising
	reversed bool      // the values are in the other order
	density  float64   // cells in a unit, on average
}

func newAxis(knots []float64) axis {
	last := len(knots) - 1
	a := axis{knots: make([]float64, len(knots)), reversed: knots[0] > knots[last]}
	for k, knot := range knots {
		a.knots[a.place(k)] = knot
	}
	a.density = float64(last) / (a.knots[last] - a.knots[0])
	return a
}

// place is where the values have a knot.
func (a *axis) place(k int) int {
	if a.reversed {
		return len(a.knots) - 1 - k
	}
	return k
}

// A cell gives base·v[low] + share·(v[high] − v[low]).
type cell struct {
	low, high   int
	base, share float64
}

func (c cell) blend(low, high float64) float64 { return math.FMA(c.share, high-low, c.base*low) }

// locate finds the cell that gives the value at x, or the slope.
func (a *axis) locate(x float64, slope bool) cell {
	knots, last := a.knots, len(a.knots)-1
	if !(x >= knots[0] && x <= knots[last]) {
		edge := cell{base: 1}
		if slope {
			edge.base = 0
		}
		if x != x {
			edge.base = x
		}
		if (x > knots[last]) != a.reversed {
			edge.low, edge.high = last, last
		}
		return edge
	}

	k := min(int((x-knots[0])*a.density), last-1) // which is right where the knots are evenly spaced
	if x < knots[k] || x >= knots[k+1] {
		k = sort.Search(last-1, func(k int) bool { return x < knots[k+1] })
	}
	width := knots[k+1] - knots[k]
	if slope {
		return cell{a.place(k), a.place(k + 1), 0, 1 / width}
	}
	return cell{a.place(k), a.place(k + 1), 1, (x - knots[k]) / width}
}
