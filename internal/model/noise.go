package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/problem"
)

// Noise is a distribution with mean zero: offset + L·z from one of its parts, where L·Lᵀ is the part's
// covariance and each component of z has its own shape. Only a mixture has several parts.
type Noise struct {
	Size int
	At   problem.Place

	variables []Variable
	shapes    []shape
	parts     []part
	meanOf    func(at *scope, name int) formula.Node
	allNormal bool // every shape is normal
	silent    bool // every draw is zero

	entries  function // the parts' weights, offsets and covariances
	scalars  []float64
	values   linalg.Matrix // those entries, in one lane unless they depend on the state
	prepared bool
	version  int // rises when the values change

	factor        linalg.Matrix
	factorVersion int
	logSDs        []float64
	logVersion    int
	z, work, sum  linalg.Matrix
}

type part struct {
	weight, offset int     // rows of Noise.values; −1 if absent
	sd             int     // the first row of the standard deviations, or −1 if correlated
	blocks         []block // else the covariance
	singular       bool    // a standard deviation is the constant 0
	at             problem.Place

	cov          linalg.Matrix
	root         linalg.Root
	lanes        linalg.Triangles // the factor of the components in `of`, in each lane
	of           []int
	lanesVersion int
}

// A block is a square on the diagonal of a covariance. The rest is zero.
type block struct {
	first, size, row int
	layout           layout
}

type layout uint8

const (
	variances  layout = iota // one row for each component
	byDistance               // one row for each distance on the ring
	whole                    // one row for each pair
)

// entry is the row of Noise.values that holds the covariance of components i and j, or −1 for zero.
func (p *part) entry(i, j int) int {
	for _, b := range p.blocks {
		if i, j := i-b.first, j-b.first; i < 0 || i >= b.size || j < 0 || j >= b.size {
			continue
		} else if b.layout == whole {
			return b.row + i*b.size + j
		} else if b.layout == byDistance {
			return b.row + RingDistance(i, j, b.size)
		} else if i == j {
			return b.row + i
		}
	}
	return -1
}

// RingDistance is the shorter way between two places on a ring.
func RingDistance[T int | float64](i, j, size T) T {
	d := max(i-j, j-i)
	return min(d, size-d)
}

// DependsOnState reports whether the covariance, or a mixture's parts, differ between states.
func (n *Noise) DependsOnState() bool { return n.entries.program.Uses&formula.UsesLanes != 0 }

// Silent reports whether there is no noise at all.
func (n *Noise) Silent() bool { return n.silent }

// Normal reports whether the distribution is normal.
func (n *Noise) Normal() bool { return n.allNormal && len(n.parts) == 1 }

// Smooth reports whether the density has neither a jump nor a corner.
func (n *Noise) Smooth() bool {
	return !slices.Contains(n.shapes, shape(uniformShape{})) && !slices.Contains(n.shapes, shape(laplaceShape{}))
}

// HasVariance is false for Student's t with at most two degrees of freedom.
func (n *Noise) HasVariance() bool {
	return !slices.ContainsFunc(n.shapes, func(s shape) bool { t, ok := s.(*studentShape); return ok && t.df <= 2 })
}

// Version changes whenever Prepare changes the distribution.
func (n *Noise) Version() int { return n.version }

// Prepare evaluates the distribution at the current step, for each lane of x. A covariance that is
// not valid is an error if all lanes share it; otherwise its lane turns NaN.
func (n *Noise) Prepare(x *linalg.Matrix) error {
	if n.prepared {
		return nil
	}
	lanes := 1
	if n.DependsOnState() {
		lanes = x.Cols
	}
	n.version++
	n.entries.program.Run(n.values.Resize(n.values.Rows, lanes), n.scalars, &formula.Inputs{sourceState: x})
	if lanes > 1 {
		return nil
	}
	if !vec.Finite(n.values.Flat()) {
		return n.checkEntries()
	}
	for j := range n.parts {
		if why := n.factorPart(&n.parts[j]); why != "" {
			return errors.New(n.parts[j].at.Key + ": " + why)
		}
	}
	n.prepared = n.entries.program.Uses&^formula.UsesIndex == 0
	return nil
}

func (n *Noise) checkEntries() error {
	if n.version == 0 {
		return nil
	}
	if row := n.values.FirstNonFinite(); row >= 0 {
		return fmt.Errorf("%s is negative or not finite", n.entries.describe(row))
	}
	return nil
}

// factorPart factors a correlated part that all lanes share, or says what is wrong with it.
func (n *Noise) factorPart(p *part) string {
	if p.sd >= 0 {
		return ""
	}
	p.cov.Resize(n.Size, n.Size).Zero()
	for _, b := range p.blocks {
		for i := b.first; i < b.first+b.size; i++ {
			for j := b.first; j < b.first+b.size; j++ {
				if row := p.entry(i, j); row >= 0 {
					p.cov.Set(i, j, n.values.Data[row])
				}
			}
		}
	}
	for i := range n.Size {
		for j, lower := range p.cov.Row(i)[:i] {
			upper := p.cov.At(j, i)
			if lower != upper && math.Abs(lower-upper) > 1e-9*math.Sqrt(math.Abs(p.cov.At(i, i)*p.cov.At(j, j))) {
				return fmt.Sprintf("the covariance is not symmetric: row %d, column %d is %v, but row %d, column %d is %v; make them equal",
					j+1, i+1, upper, i+1, j+1, lower)
			}
		}
	}
	if !p.root.Compute(&p.cov) {
		return "the covariance is not positive semi-definite; make the variances positive, or the correlations weaker"
	}
	return ""
}
