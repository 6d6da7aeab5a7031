package catalog_test

import (
	"math"
	"math/big"
	"slices"
)

// A term is a linear function of independent standard normals, in 200 digits. Its first weight is its mean.
type term []*big.Float

func precise(x float64) *big.Float { return new(big.Float).SetPrec(665).SetFloat64(x) }

func rounded(x *big.Float) float64 {
	value, _ := x.Float64()
	return value
}

// plus is t + factor·other.
func (t term) plus(factor *big.Float, other term) term {
	sum := slices.Clone(t)
	for len(sum) < len(other) {
		sum = append(sum, precise(0))
	}
	for i, weight := range other {
		if weight.Sign() != 0 {
			product := precise(0).Mul(factor, weight)
			sum[i] = product.Add(product, sum[i])
		}
	}
	return sum
}

func (t term) covariance(other term) *big.Float {
	sum := precise(0)
	for i := 1; i < min(len(t), len(other)); i++ {
		sum.Add(sum, precise(0).Mul(t[i], other[i]))
	}
	return sum
}

// A batch is the joint normal distribution of every step's state. It shares no code with the product.
type batch struct {
	states  [][]term
	normals int
	logLik  float64
}

// draw gives mean + a·x + root·z, for new standard normals z.
func (b *batch) draw(mean []float64, a [][]float64, x []term, root [][]float64) (terms []term) {
	for i := range mean {
		t := append(term{precise(mean[i])}, slices.Repeat(term{precise(0)}, b.normals)...)
		for _, weight := range root[i] {
			t = append(t, precise(weight))
		}
		for j := range x {
			t = t.plus(precise(a[i][j]), x[j])
		}
		terms = append(terms, t)
	}
	b.normals += len(root[0])
	return terms
}

// observe conditions every state on the values of some terms. One that is known already adds nothing.
func (b *batch) observe(terms []term, y []float64) {
	for i, value := range y {
		variance := terms[i].covariance(terms[i])
		if math.IsNaN(value) || rounded(variance) < 1e-250 {
			continue
		}
		gap := term{precise(value)}.plus(precise(-1), terms[i])
		b.logLik -= (math.Log(2*math.Pi*rounded(variance)) + math.Pow(rounded(gap[0]), 2)/rounded(variance)) / 2
		if rounded(variance) > leastVast { // the diffuse likelihood leaves that out
			b.logLik += math.Log(vast) / 2
		}
		for _, others := range append(b.states, terms[i+1:]) {
			for j, other := range others {
				gain := other.covariance(terms[i])
				others[j] = other.plus(gain.Quo(gain, variance), gap)
			}
		}
	}
}

func (out *track) add(state []term) {
	var means, variances []float64
	for _, t := range state {
		means = append(means, rounded(t[0]))
		variances = append(variances, rounded(t.covariance(t)))
	}
	out.mean = append(out.mean, means)
	out.variance = append(out.variance, variances)
}

// solve gives the model's true posteriors.
func (m *hardModel) solve() (filtered, smoothed *track) {
	filtered, smoothed = &track{}, &track{}
	b := &batch{}
	x := b.draw(m.mean, nil, nil, m.prior)
	for _, y := range m.data {
		x = b.draw(m.shift, m.f, x, m.process)
		b.states = append(b.states, x)
		b.observe(b.draw(make([]float64, len(m.h)), m.h, x, m.noise), y)
		filtered.add(x)
		filtered.logLik = append(filtered.logLik, b.logLik)
	}
	for _, x := range b.states {
		smoothed.add(x)
	}
	smoothed.logLik = filtered.logLik
	return filtered, smoothed
}
