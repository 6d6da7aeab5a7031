package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// addLogDensity adds the log density of residuals, whose rows are the listed components, less a
// constant that it returns. Counts need their mean and target instead.
func (n *Noise) addLogDensity(dst []float64, residuals *linalg.Matrix, components []int, mean, target *linalg.Matrix) float64 {
	if len(n.parts) == 1 {
		return n.addPartLogDensity(dst, &n.parts[0], residuals, components, mean, target)
	}
	n.sum.Resize(3, len(dst))
	sum, term, scratch := n.sum.Row(0), n.sum.Row(1), n.sum.Row(2)
	vec.Fill(sum, math.Inf(-1))
	for j := range n.parts {
		p, centred := &n.parts[j], n.z.Clone(residuals)
		for i := 0; p.offset >= 0 && i < len(components); i++ {
			vec.Binary(vec.Sub, centred.Row(i), centred.Row(i), n.values.Row(p.offset+components[i]))
		}
		vec.Unary(vec.Log, term, n.values.Row(p.weight))
		vec.Shift(term, n.addPartLogDensity(term, p, centred, components, nil, nil), term)
		addInLogs(sum, term, scratch)
	}
	vec.Binary(vec.Add, dst, dst, sum)
	return 0
}

// addNormalLogDensity is the common case of independent normal noise that all lanes share.
func (n *Noise) addNormalLogDensity(dst []float64, mean, target *linalg.Matrix, components []int) (constant float64) {
	sds := n.values.Data[n.parts[0].sd:][:n.Size]
	if n.logVersion != n.version {
		n.logVersion, n.logSDs = n.version, linalg.Sized(n.logSDs, n.Size)
		vec.Unary(vec.Log, n.logSDs, sds)
	}
	for _, c := range components {
		vec.AddSquares(dst, mean.Row(c), target.At(c, 0), -0.5/(sds[c]*sds[c]))
		constant -= n.logSDs[c] + logRootTwoPi
	}
	return constant
}

func (n *Noise) addPartLogDensity(dst []float64, p *part, z *linalg.Matrix, components []int, mean, target *linalg.Matrix) (constant float64) {
	var factor *linalg.Triangles
	if p.sd < 0 {
		factor = n.laneFactor(p, components)
		factor.Solve(z)
	}
	scratch := n.work.Resize(1, len(dst)).Data
	for i, c := range components {
		if n.shapes[c] == (countShape{}) {
			constant += addCountLogDensity(dst, mean.Row(c), target.At(c, 0), scratch)
			continue
		}
		var sd []float64
		if factor != nil {
			sd = factor.Entry(i, i)
		} else if sd = n.values.Row(p.sd + c); len(sd) == 1 {
			vec.Scale(z.Row(i), 1/sd[0], z.Row(i))
		} else {
			vec.Binary(vec.Div, z.Row(i), z.Row(i), sd)
		}
		if len(sd) == 1 {
			constant -= math.Log(sd[0])
		} else {
			vec.Unary(vec.Log, scratch, sd)
			vec.Binary(vec.Sub, dst, dst, scratch)
		}
		constant += n.shapes[c].addLogDensity(dst, z.Row(i), scratch)
	}
	return constant
}

// noDensity says why the distribution has no density, as far as is known before the run, or is "".
func (n *Noise) noDensity() string {
	for _, s := range n.shapes {
		if _, ok := s.(*tableShape); ok {
			return n.At.Key + " is empirical"
		}
		if m, ok := s.(*mixtureShape); ok && slices.Contains(m.sds, 0) {
			return "a part of " + n.At.Key + " has no variance"
		}
	}
	if n.silent && n.Size > 0 {
		return n.At.Key + " is absent or zero"
	}
	for j := range n.parts {
		if p := &n.parts[j]; p.singular || p.sd < 0 && n.prepared && len(p.root.Pivots) < n.Size {
			return "the covariance of " + n.At.Key + " is singular"
		}
	}
	return ""
}
