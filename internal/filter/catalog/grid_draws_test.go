package catalog_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A drawnModel has one state, whose start and move are draws, and which is observed with normal noise.
type drawnModel struct {
	name, initial, next, keys string
	start                     func(x float64) float64 // distribution functions
	move                      func(from, x float64) float64
	low, high                 float64
	cells                     int
	sd, tolerance             float64
	data                      []float64
}

func (m drawnModel) scenario() string {
	return fmt.Sprintf(`[model]
		states = ["x"]
		observations = ["y"]
		initial.x = %q
		next.x = %q
		observe.y = "Normal(x, %v)"
		%s`, m.initial, m.next, m.sd, m.keys)
}

func (m drawnModel) grid() string {
	return fmt.Sprintf(`method = "grid"; min = %v; max = %v; cells = %d`, m.low, m.high, m.cells)
}

// byChain is the forward recursion on bins of some width, the first of which starts at low.
func (m drawnModel) byChain(low, width float64) *track {
	bins := int((m.high-low)/width) + 1
	chances := func(cdf func(float64) float64) []float64 {
		row, below := make([]float64, bins), cdf(low)
		for i := range row {
			upTo := cdf(low + float64(i+1)*width)
			row[i], below = upTo-below, upTo
		}
		return row
	}
	var middles []float64
	var moves [][]float64
	for i := range bins {
		middles = append(middles, low+(float64(i)+0.5)*width)
		moves = append(moves, chances(func(x float64) float64 { return m.move(middles[i], x) }))
	}

	out, mass, logLik := &track{}, chances(m.start), 0.0
	for _, y := range m.data {
		next := make([]float64, bins)
		for i, row := range moves {
			floats.AddScaled(next, mass[i], row)
		}
		for i, x := range middles {
			next[i] *= distuv.Normal{Mu: x, Sigma: m.sd}.Prob(y)
		}
		evidence := floats.Sum(next)
		mass, logLik = floats.ScaleTo(next, 1/evidence, next), logLik+math.Log(evidence)
		mean, variance := stat.PopMeanVariance(middles, mass)
		out.mean, out.variance = append(out.mean, []float64{mean}), append(out.variance, []float64{variance})
		out.logLik = append(out.logLik, logLik)
	}
	return out
}

func (m drawnModel) check(t *testing.T, want *track) {
	var data [][]float64
	for _, y := range m.data {
		data = append(data, []float64{y})
	}
	checkSound(t, m.name, run(t, m.scenario(), m.grid(), data), want, m.tolerance)
}

func gammaCDF(shape, scale float64) func(float64) float64 {
	return distuv.Gamma{Alpha: shape, Beta: 1 / scale}.CDF
}

func TestGridTakesContinuousDraws(t *testing.T) {
	for _, m := range []drawnModel{
		{name: "smooth", next: "Gamma(20, (x + 1)/30)",
			move: func(from, x float64) float64 { return gammaCDF(20, (from+1)/30)(x) }},
		{name: "a pole", next: "Gamma(0.3, x + 1)",
			move: func(from, x float64) float64 { return gammaCDF(0.3, from+1)(x) }},
		{name: "a jump that moves", next: "0.5*x + Exponential(0.7)",
			move: func(from, x float64) float64 { return distuv.Exponential{Rate: 1 / 0.7}.CDF(x - from/2) }},
		{name: "narrow near 0", next: "x*LogNormal(0, 0.3)",
			move: func(from, x float64) float64 { return distuv.LogNormal{Sigma: 0.3}.CDF(x / from) }},
		{name: "within a formula", next: "(x + 1)/(1 + Gamma(4, 0.25))",
			move: func(from, x float64) float64 { return 1 - gammaCDF(4, 0.25)(min((from+1)/x-1, 1e9)) }},
		{name: "two poles", next: "0.3*x + 2*Beta(0.6, 0.7)",
			move: func(from, x float64) float64 { return distuv.Beta{Alpha: 0.6, Beta: 0.7}.CDF((x - 0.3*from) / 2) }},
		{name: "a count at the start", initial: "1 + Binomial(3, 0.4)", next: "Gamma(9, (x + 1)/12)",
			start: func(x float64) float64 { return distuv.Binomial{N: 3, P: 0.4}.CDF(x - 1) },
			move:  func(from, x float64) float64 { return gammaCDF(9, (from+1)/12)(x) }},
	} {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			if m.start == nil {
				m.initial, m.start = "Gamma(4, 0.4)", gammaCDF(4, 0.4)
			}
			m.high, m.cells, m.sd, m.tolerance = 9, 200, 0.5, 0.003
			m.data = []float64{1.5, 2.2, 0.9, 1.4, 2.5}
			m.check(t, m.byChain(0, 0.01))
		})
	}
}

func TestGridIsExactOnCounts(t *testing.T) {
	poisson := func(mean, x float64) float64 { return distuv.Poisson{Lambda: mean}.CDF(x) }
	for _, m := range []drawnModel{
		{name: "Poisson", initial: "Poisson(4)", next: "Poisson(0.7*x + 1)", high: 40, cells: 41,
			start: func(x float64) float64 { return poisson(4, x) },
			move:  func(from, x float64) float64 { return poisson(0.7*from+1, x) }},
		{name: "deaths", initial: "9", next: "x - Binomial(x, 0.25)", high: 9, cells: 10,
			start: func(x float64) float64 { return distuv.Bernoulli{P: 0}.CDF(x - 9) },
			move:  func(from, x float64) float64 { return distuv.Binomial{N: from, P: 0.75}.CDF(x) }},
		{name: "a catastrophe", initial: "Poisson(4)", next: "x*Bernoulli(0.8)", high: 40, cells: 41,
			start: func(x float64) float64 { return poisson(4, x) },
			move:  func(from, x float64) float64 { return distuv.Bernoulli{P: 0.8}.CDF(x / max(from, 1e-9)) }},
		{name: "regimes", initial: "Bernoulli(0.2)", next: "Categorical(P[x])", high: 1, cells: 2,
			keys:  "discrete.x = 2\n[params]\nP = [[0.9, 0.1], [0.3, 0.7]]",
			start: distuv.Bernoulli{P: 0.2}.CDF,
			move:  func(from, x float64) float64 { return distuv.Bernoulli{P: 0.1 + 0.6*from}.CDF(x) }},
	} {
		m.sd, m.tolerance = 1.5, 1e-10
		m.data = slices.Concat([]float64{5.5, 3.2, 0.9}, slices.Repeat([]float64{1.4, -0.5, -2, 0}, 25))
		m.check(t, m.byChain(-0.5, 1))
	}
}

// If the data say nothing, the likelihood is the probability that the grid has kept. Most of these draws lie in the
// first cell, and some are too small for a float64.
func TestGridKeepsTheChanceAtAPole(t *testing.T) {
	for next, mean := range map[string]float64{
		"Gamma(0.0005, 0.5)": 0.00025, "Gamma(0.1, 0.05)": 0.005, "1 + Gamma(0.02, 0.3)": 1.006,
		"Beta(0.5, 0.01)": 0.5 / 0.51,
	} {
		m := drawnModel{initial: "1", next: next, high: 12, cells: 241, sd: 1e6}
		got := run(t, m.scenario(), m.grid(), [][]float64{{0}})
		kept := got.logLik[0] - distuv.Normal{Sigma: m.sd}.LogProb(0)
		if math.Abs(kept) > 1e-4 || math.Abs(got.mean[0][0]-mean) > 1e-5 {
			t.Errorf("%s: the log of the chance is %v, and the mean %v", next, kept, got.mean[0][0])
		}
	}
}
