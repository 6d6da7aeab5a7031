package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// MostInLanes bounds the noise that is drawn for several replicates at once. A larger model fills the
// lanes by itself.
const MostInLanes = 16

// SameInLanes reports whether Add gives each lane of a stream with Lanes the very bits that it would get alone.
func (n *Noise) SameInLanes() bool {
	for c := range n.Size {
		if n.IsCount(c) { // which takes as many draws as its mean calls for
			return false
		}
	}
	correlated := slices.ContainsFunc(n.parts, func(p part) bool { return p.correlated() })
	return n.Size <= MostInLanes && !(correlated && n.VariesByLane())
}

// sharedNormal reports whether the noise is independent and normal, and the same in all lanes.
func (n *Noise) sharedNormal() bool { return n.allNormal && n.HasSDs() && n.values.Cols == 1 }

// Add adds a draw to each lane of the first Size rows of dst. Counts replace their means.
func (n *Noise) Add(dst *linalg.Matrix, rng *random.Stream) {
	if n.silent {
		return
	}
	if n.sharedNormal() && dst.Cols > 1 {
		for c, sd := range n.values.Data[n.parts[0].sd:][:n.Size] {
			if sd != 0 || rng.Lanes != nil { // a lone lane draws regardless
				rng.AddNormals(dst.Row(c), sd)
			}
		}
		return
	}

	if rng.Lanes != nil && n.values.Cols > 1 { // a lone lane stops at values that are not valid
		n.values.MarkNonFinite(rng.Lanes.Lost)
	}
	n.requireLanes(dst.Cols)
	rows := dst.RowRange(0, n.Size)
	if len(n.parts) == 1 {
		n.addPart(&rows, 0, rng)
	} else {
		n.addMixture(&rows, rng)
	}
}

// addMixture draws from every part. Each lane keeps the last part whose share starts below its uniform.
func (n *Noise) addMixture(dst *linalg.Matrix, rng *random.Stream) {
	n.sum.Resize(2*n.Size+2, dst.Cols)
	chosen, draw := n.sum.RowRange(0, n.Size), n.sum.RowRange(n.Size, 2*n.Size)
	u, reached := n.sum.Row(2*n.Size), n.sum.Row(2*n.Size+1)
	rng.Uniforms(u)

	for j := range n.parts {
		p := &n.parts[j]
		n.addPart(draw.Zero(), j, rng)
		vec.Binary(vec.Less, reached, []float64{0}, u)
		for c := range n.Size {
			if p.offset != absent {
				vec.Binary(vec.Add, draw.Row(c), draw.Row(c), n.values.Row(p.offset+c))
			}
			vec.Apply(vec.Select, chosen.Row(c), reached, draw.Row(c), chosen.Row(c))
		}
		vec.Binary(vec.Sub, u, u, n.values.Row(p.weight))
	}

	for c := range n.Size {
		vec.Binary(vec.Add, dst.Row(c), dst.Row(c), chosen.Row(c))
	}
}

// addPart adds L·z of part j.
func (n *Noise) addPart(dst *linalg.Matrix, j int, rng *random.Stream) {
	p := &n.parts[j]
	switch {
	case !p.correlated() && n.allNormal && dst.Cols == 1:
		for c, sd := range n.values.Data[p.sd:][:n.Size] {
			dst.Data[c*dst.Stride] = math.FMA(sd, rng.Normal(), dst.Data[c*dst.Stride])
		}
	case !p.correlated():
		n.addIndependent(dst, p, rng)
	case n.values.Cols == 1:
		n.addShared(dst, &n.factors[j].root, rng)
	default:
		n.z.Resize(n.Size, dst.Cols)
		for c := range n.Size {
			n.drawShape(n.z.Row(c), c, rng)
		}
		n.partFactor(j, nil).AddProduct(dst, &n.z)
	}

	for c := 0; !n.allNormal && c < n.Size; c++ {
		if n.IsCount(c) {
			dist.Poisson{}.Draw(dst.Row(c), dist.Args{dst.Row(c)}, rng)
		}
	}
}

func (n *Noise) addIndependent(dst *linalg.Matrix, p *part, rng *random.Stream) {
	z := n.z.Resize(1, dst.Cols).Data
	for c := range n.Size {
		sd := n.values.Row(p.sd + c)
		needless := len(sd) == 1 && sd[0] == 0
		if rng.Lanes != nil && n.allNormal { // a lone lane draws regardless
			needless = false
		} else if rng.Lanes != nil && len(sd) > 1 {
			rng.Lanes.LoseWhereZero(sd)
		}
		if !n.IsCount(c) && !needless {
			n.drawShape(z, c, rng)
			vec.Apply(vec.MulAdd, dst.Row(c), sd, z, dst.Row(c))
		}
	}
}

// addShared adds correlated noise whose factor all lanes share.
func (n *Noise) addShared(dst *linalg.Matrix, root *linalg.Root, rng *random.Stream) {
	z := n.z.Resize(len(root.Pivots), dst.Cols)
	for column, c := range root.Pivots {
		n.drawShape(z.Row(column), c, rng)
	}
	f := &root.Factor
	if n.Size <= MostInLanes { // this product rounds a single lane just as it does many
		vec.AddProduct(dst.Data, f.Data, z.Data, f.Rows, f.Cols, z.Cols, dst.Stride, f.Stride, 1, z.Stride)
	} else {
		linalg.AddProduct(dst, f, z)
	}
}

// drawShape fills z with draws from the shape of component c, or with zeros for a count.
func (n *Noise) drawShape(z []float64, c int, rng *random.Stream) {
	if n.IsCount(c) {
		clear(z)
		return
	}
	n.shapes[c].Draw(z, n.work.Resize(1, len(z)).Data, rng)
}
