package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Independent reports whether the covariance is diagonal.
func (n *Noise) Independent() bool {
	for j := range n.parts {
		if p := &n.parts[j]; p.sd < 0 || p.offset >= 0 && n.Size > 1 {
			return false
		}
	}
	return true
}

// SD is the standard deviation of a component in one lane, after Prepare.
func (n *Noise) SD(c, lane int) float64 {
	at := func(row int) float64 { return n.values.At(row, min(lane, n.values.Cols-1)) }
	if n.HasSDs() {
		return at(n.parts[0].sd + c)
	}
	total := 0.0
	for j := range n.parts {
		p, variance := &n.parts[j], 0.0
		if p.sd >= 0 {
			variance = at(p.sd+c) * at(p.sd+c)
		} else {
			variance = at(p.entry(c, c))
		}
		if p.offset >= 0 {
			variance += at(p.offset+c) * at(p.offset+c)
		}
		if p.weight >= 0 {
			variance *= at(p.weight)
		}
		total += variance
	}
	return math.Sqrt(total)
}

// HasSDs reports whether the noise is no more than a standard deviation for each component.
func (n *Noise) HasSDs() bool { return len(n.parts) == 1 && n.parts[0].sd >= 0 }

// SDs are those of a component of such noise, in the lanes that Prepare gave it.
func (n *Noise) SDs(c int) []float64 { return n.values.Row(n.parts[0].sd + c) }

// MostColumns bounds those of Factor.
func (n *Noise) MostColumns() int {
	if len(n.parts) == 1 {
		return n.Size
	}
	return len(n.parts) * (n.Size + 1)
}

// Factor is F such that the covariance is F·Fᵀ, after Prepare at a single point.
func (n *Noise) Factor() *linalg.Matrix {
	if len(n.parts) == 1 && n.parts[0].sd < 0 {
		return &n.parts[0].root.Factor
	}
	if n.factorVersion == n.version {
		return &n.factor
	}
	n.factorVersion = n.version
	if n.silent {
		return n.factor.Resize(n.Size, 0)
	}
	columns := 0
	if n.Independent() {
		n.factor.Resize(n.Size, n.Size).Zero()
		for c := range n.Size {
			if sd := n.SD(c, 0); sd != 0 {
				n.factor.Set(c, columns, sd)
				columns++
			}
		}
		n.factor.Cols = columns
		return &n.factor
	}
	// A mixture's covariance is Σ weight·(cov + offset·offsetᵀ).
	n.factor.Resize(n.Size, len(n.parts)*(n.Size+1)).Zero()
	for j := range n.parts {
		p := &n.parts[j]
		share := math.Sqrt(n.values.Data[p.weight])
		for c := range n.Size {
			row := n.factor.Row(c)[j*(n.Size+1):][:n.Size+1]
			if p.sd >= 0 {
				row[c] = n.values.Data[p.sd+c]
			} else {
				copy(row, p.root.Factor.Row(c))
			}
			if p.offset >= 0 {
				row[n.Size] = n.values.Data[p.offset+c]
			}
			vec.Scale(row, share, row)
		}
	}
	return &n.factor
}

// LaneCovariance sets t to the covariance among components, or among all if that is nil. It has the
// lanes that Prepare gave the noise, and at least minLanes.
func (n *Noise) LaneCovariance(t *linalg.Triangles, components []int, minLanes int) {
	n.clearLanes(t, components, max(n.values.Cols, minLanes))
	if len(n.parts) == 1 {
		n.addLaneCovariance(t, &n.parts[0], components, []float64{1})
		return
	}
	for k := range n.parts {
		p := &n.parts[k]
		n.addLaneCovariance(t, p, components, n.values.Row(p.weight))
		weighted := n.work.Resize(1, n.values.Cols).Data
		for i := 0; p.offset >= 0 && i < t.Size; i++ {
			vec.Binary(vec.Mul, weighted, n.values.Row(p.weight), n.values.Row(p.offset+component(components, i)))
			for j := range i + 1 {
				vec.Apply(vec.MulAdd, t.Entry(i, j), weighted, n.values.Row(p.offset+component(components, j)), t.Entry(i, j))
			}
		}
	}
}

// laneFactor is the Cholesky factor in each lane of a part's covariance among components, or among all
// if that is nil.
func (n *Noise) laneFactor(p *part, components []int) *linalg.Triangles {
	if p.lanesVersion != n.version || !slices.Equal(p.of, components) {
		p.lanesVersion, p.of = n.version, append(linalg.Sized(p.of, n.Size)[:0], components...)
		n.clearLanes(&p.lanes, components, n.values.Cols)
		n.addLaneCovariance(&p.lanes, p, components, []float64{1})
		p.lanes.Cholesky()
	}
	return &p.lanes
}

func (n *Noise) clearLanes(t *linalg.Triangles, components []int, lanes int) {
	t.Resize(n.Size, lanes) // room for any later pattern
	if components != nil {
		t.Resize(len(components), lanes)
	}
	t.Zero()
}

func component(components []int, i int) int {
	if components == nil {
		return i
	}
	return components[i]
}

func (n *Noise) addLaneCovariance(t *linalg.Triangles, p *part, components []int, weight []float64) {
	square := n.work.Resize(1, n.values.Cols).Data
	for i := range t.Size {
		c := component(components, i)
		if p.sd >= 0 {
			vec.Binary(vec.Mul, square, n.values.Row(p.sd+c), n.values.Row(p.sd+c))
			vec.Apply(vec.MulAdd, t.Entry(i, i), weight, square, t.Entry(i, i))
			continue
		}
		for j := range i + 1 {
			if row := p.entry(c, component(components, j)); row >= 0 {
				vec.Apply(vec.MulAdd, t.Entry(i, j), weight, n.values.Row(row), t.Entry(i, j))
			}
		}
	}
}
