package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// An outcome is a value of some components of the noise.
type outcome struct {
	components   []int
	values       *linalg.Matrix // a row for each of those
	mean, target *linalg.Matrix // what a count needs instead, with a row for every component
}

// addLogDensity adds the log density of an outcome, less a constant that it returns. It overwrites the values.
func (n *Noise) addLogDensity(dst []float64, o outcome) float64 {
	if len(n.parts) == 1 {
		return n.addPartLogDensity(dst, 0, o)
	}
	n.addMixtureLogDensity(dst, func(term []float64, j int) {
		centred := n.z.Clone(o.values)
		for i, c := range o.components {
			n.subtractOffset(centred.Row(i), j, c)
		}
		constant := n.addPartLogDensity(term, j, outcome{components: o.components, values: centred})
		vec.Shift(term, constant, term)
	})
	return 0
}

// addMixtureLogDensity adds log Σ weight·density, given a way to add the log density of part j to a term.
func (n *Noise) addMixtureLogDensity(dst []float64, addPart func(term []float64, j int)) {
	n.sum.Resize(3, len(dst))
	sum, term, scratch := n.sum.Row(0), n.sum.Row(1), n.sum.Row(2)
	vec.Fill(sum, math.Inf(-1))
	for j := range n.parts {
		vec.Unary(vec.Log, term, n.values.Row(n.parts[j].weight))
		addPart(term, j)
		dist.AddInLogs(sum, term, scratch)
	}
	vec.Binary(vec.Add, dst, dst, sum)
}

// subtractOffset centres values of component c on part j.
func (n *Noise) subtractOffset(values []float64, j, c int) {
	if offset := n.parts[j].offset; offset != absent {
		vec.Binary(vec.Sub, values, values, n.values.Row(offset+c))
	}
}

// addNormalLogDensity is the common case of sharedNormal noise and a single target for each part of the lanes.
func (n *Noise) addNormalLogDensity(dst []float64, parts vec.Parts, space *Space, o outcome) (constant float64) {
	sds := n.values.Data[n.parts[0].sd:][:n.Size]
	if n.logVersion != n.version {
		n.logVersion = n.version
		n.logSDs = linalg.Sized(n.logSDs, n.Size)
		vec.Unary(vec.Log, n.logSDs, sds)
	}
	for _, c := range o.components {
		centres, factor := o.target.Row(c), -0.5/(sds[c]*sds[c])
		if space.IsAngle(c) {
			parts.AddAngleSquares(dst, o.mean.Row(c), centres, factor)
		} else {
			parts.AddSquares(dst, o.mean.Row(c), centres, factor)
		}
		constant -= n.logSDs[c] + dist.LogRootTwoPi
	}
	return constant
}

// addPartLogDensity adds Σ log p(z) − log |L| for z = L⁻¹·values, less a constant that it returns.
func (n *Noise) addPartLogDensity(dst []float64, j int, o outcome) (constant float64) {
	p, z := &n.parts[j], o.values
	var factor *linalg.Triangles
	if p.correlated() {
		factor = n.partFactor(j, o.components)
		factor.Solve(z)
	}

	scratch := n.work.Resize(1, len(dst)).Data
	for i, c := range o.components {
		if n.IsCount(c) {
			constant += dist.Poisson{}.AddLogDensity(dst, o.target.Row(c), dist.Args{o.mean.Row(c)}, scratch)
			continue
		}
		var sd []float64
		if p.correlated() {
			sd = factor.Entry(i, i)
		} else {
			sd = n.values.Row(p.sd + c)
			divide(z.Row(i), sd)
		}
		constant += subtractLog(dst, sd, scratch)
		constant += n.shapes[c].AddLogDensity(dst, z.Row(i), scratch)
	}
	return constant
}

func divide(values, sd []float64) {
	if len(sd) == 1 {
		vec.Scale(values, 1/sd[0], values)
	} else {
		vec.Binary(vec.Div, values, values, sd)
	}
}

// subtractLog subtracts log sd from dst or, if all lanes share it, returns −log sd.
func subtractLog(dst, sd, scratch []float64) (constant float64) {
	if len(sd) == 1 {
		return -math.Log(sd[0])
	}
	vec.Unary(vec.Log, scratch, sd)
	vec.Binary(vec.Sub, dst, dst, scratch)
	return 0
}

func (n *Noise) isSingular(part int) bool {
	return n.parts[part].singular || n.ranksBelow(part, n.Size)
}

// ranksBelow reports whether a correlated part's covariance is known to have less than some rank.
func (n *Noise) ranksBelow(part, rank int) bool {
	factored := n.prepared && n.values.Cols == 1
	return n.parts[part].correlated() && factored && len(n.factors[part].root.Pivots) < rank
}

func (n *Noise) singular() string {
	if n.undrawn != "" {
		return n.undrawn + " has no draw or noise of its own"
	}
	return "the covariance of " + n.At.Key + " is singular"
}

// noDensity says why the distribution has no density, as far as is known before the run, or is "".
func (n *Noise) noDensity() string {
	if !n.traits.HasDensity {
		return n.degenerate
	}
	if n.silent && n.Size > 0 {
		return n.At.Key + " is absent or zero"
	}
	for j := range n.parts {
		if n.isSingular(j) {
			return n.singular()
		}
	}
	return ""
}
