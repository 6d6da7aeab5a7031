package model

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// MostInLanes bounds the noise that is drawn for several replicates at once. A larger model fills the
// lanes by itself.
const MostInLanes = 16

// SameInLanes reports whether Add gives each lane of a stream with Lanes the very bits that it would get alone.
func (n *Noise) SameInLanes() bool {
	return n.Normal() && n.Size <= MostInLanes && (n.HasSDs() || !n.DependsOnState())
}

// Add adds a draw to each lane of the first Size rows of dst. Counts replace their means.
func (n *Noise) Add(dst *linalg.Matrix, rng *random.Stream) {
	if n.silent {
		return
	}
	if n.Normal() && n.parts[0].sd >= 0 && n.values.Cols == 1 && dst.Cols > 1 && rng.Lanes == nil {
		for c, sd := range n.values.Data[n.parts[0].sd:][:n.Size] {
			if sd != 0 {
				rng.AddNormals(dst.Row(c), sd)
			}
		}
		return
	}
	rows := dst.RowRange(0, n.Size)
	if len(n.parts) == 1 {
		n.addPart(&rows, &n.parts[0], rng)
		return
	}
	// Each lane keeps the draw of the last part whose share starts below its uniform.
	n.sum.Resize(2*n.Size+2, dst.Cols)
	chosen, draw := n.sum.RowRange(0, n.Size), n.sum.RowRange(n.Size, 2*n.Size)
	u, reached := n.sum.Row(2*n.Size), n.sum.Row(2*n.Size+1)
	rng.Uniforms(u)
	for j := range n.parts {
		p := &n.parts[j]
		n.addPart(draw.Zero(), p, rng)
		vec.Binary(vec.Less, reached, []float64{0}, u)
		for c := range n.Size {
			if p.offset >= 0 {
				vec.Binary(vec.Add, draw.Row(c), draw.Row(c), n.values.Row(p.offset+c))
			}
			vec.Apply(vec.Select, chosen.Row(c), reached, draw.Row(c), chosen.Row(c))
		}
		vec.Binary(vec.Sub, u, u, n.values.Row(p.weight))
	}
	for c := range n.Size {
		vec.Binary(vec.Add, rows.Row(c), rows.Row(c), chosen.Row(c))
	}
}

func (n *Noise) addPart(dst *linalg.Matrix, p *part, rng *random.Stream) {
	if lanes := dst.Cols; p.sd >= 0 && n.allNormal && lanes == 1 {
		for c, sd := range n.values.Data[p.sd:][:n.Size] {
			dst.Data[c*dst.Stride] = math.FMA(sd, rng.Normal(), dst.Data[c*dst.Stride])
		}
		return
	}
	z, scratch := &n.z, n.work.Resize(1, dst.Cols).Data
	switch {
	case p.sd >= 0:
		z.Resize(1, dst.Cols)
		for c, shape := range n.shapes {
			if sd := n.values.Row(p.sd + c); shape != (countShape{}) && (len(sd) > 1 || sd[0] != 0 || rng.Lanes != nil) {
				shape.draw(z.Data, scratch, rng)
				vec.Apply(vec.MulAdd, dst.Row(c), sd, z.Data, dst.Row(c))
			}
		}
	case n.values.Cols == 1:
		z.Resize(len(p.root.Pivots), dst.Cols)
		for j, c := range p.root.Pivots {
			n.drawUnlessCount(c, z.Row(j), scratch, rng)
		}
		if f := &p.root.Factor; n.Size <= MostInLanes { // which rounds a single lane just as it does many
			vec.AddProduct(dst.Data, f.Data, z.Data, f.Rows, f.Cols, z.Cols, dst.Stride, f.Stride, 1, z.Stride)
		} else {
			linalg.AddProduct(dst, f, z)
		}
	default:
		z.Resize(n.Size, dst.Cols)
		for c := range n.Size {
			n.drawUnlessCount(c, z.Row(c), scratch, rng)
		}
		n.laneFactor(p, nil).AddProduct(dst, z)
	}
	for c := 0; !n.allNormal && c < n.Size; c++ {
		if n.shapes[c] == (countShape{}) {
			drawCounts(dst.Row(c), rng)
		}
	}
}

func (n *Noise) drawUnlessCount(c int, z, scratch []float64, rng *random.Stream) {
	if n.shapes[c] == (countShape{}) {
		clear(z)
		return
	}
	n.shapes[c].draw(z, scratch, rng)
}

func drawCounts(means []float64, rng *random.Stream) {
	for i, mean := range means {
		if mean > 0 && mean < 1e15 {
			means[i] = distuv.Poisson{Lambda: mean, Src: rng}.Rand()
		} else if mean != 0 {
			means[i] = math.NaN()
		}
	}
}
