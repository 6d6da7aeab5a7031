package catalog_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// A hardModel is x ← shift + f·x + process·w and y = h·x + noise·v, from x = mean + prior·z. It is drawn with vague
// priors, states that decay or have no noise, units far apart, and observations that are exact, repeated or
// correlated. Its numbers have few bits, so what is singular is exactly so.
type hardModel struct {
	mean, shift, units          []float64
	f, h, prior, process, noise [][]float64
	data                        [][]float64

	rng       *rand.Rand
	meansOnly bool // no variances are compared
}

func newHardModel(seed int) *hardModel {
	m := &hardModel{rng: rand.New(rand.NewPCG(uint64(seed), 11))}
	n, rows := 2+m.rng.IntN(3), 1+m.rng.IntN(4)
	m.mean, m.shift = make([]float64, n), make([]float64, n)

	m.f = m.matrix(n, n, 0.25)
	for i := range n {
		m.f[i][i] = m.oneOf(1, 1, 0.5, -0.75, 1.0/64, 0)
		m.mean[i], m.shift[i] = m.oneOf(0, 1, -3), m.oneOf(0, 0, 0.5)
		m.units = append(m.units, m.oneOf(1, 1, 0x1p-30, 0x1p30))
	}
	m.h = m.matrix(rows, n, 0.5)
	for i := 1; i < rows; i++ {
		if m.rng.IntN(3) == 0 {
			m.h[i] = slices.Clone(m.h[m.rng.IntN(i)])
		}
	}
	m.prior = m.root(n, 1, 1, 0, 0x1p20)
	m.process = m.root(n, 0.5, 0, 0)
	m.noise = m.root(rows, 1, 0.125, 0x1p-10, 0)
	return m
}

func (m *hardModel) oneOf(values ...float64) float64 { return values[m.rng.IntN(len(values))] }

// matrix has some share of its elements other than zero.
func (m *hardModel) matrix(rows, columns int, share float64) [][]float64 {
	a := make([][]float64, rows)
	for i := range a {
		a[i] = make([]float64, columns)
		for j := range a[i] {
			if m.rng.Float64() < share {
				a[i][j] = m.oneOf(1, -1, 0.75, -0.625, 0.375)
			}
		}
	}
	return a
}

// root is diagonal, or else full and perhaps singular. Each row has one of some sizes.
func (m *hardModel) root(rows int, sizes ...float64) [][]float64 {
	a := m.matrix(rows, 1+m.rng.IntN(rows), 0.8)
	if m.rng.IntN(2) == 0 {
		a = m.matrix(rows, rows, 0)
		for i := range a {
			a[i][i] = 1
		}
	}
	for _, row := range a {
		floats.Scale(m.oneOf(sizes...), row)
	}
	return a
}

// simulate draws the data, of which some are missing. A vague prior has an ordinary truth.
func (m *hardModel) simulate(steps int) {
	draw := func(mean []float64, a [][]float64, x []float64, root [][]float64) []float64 {
		result, z := slices.Clone(mean), make([]float64, len(root[0]))
		for j := range z {
			z[j] = math.Round(16*m.rng.NormFloat64()) / 16
			if slices.ContainsFunc(root, func(row []float64) bool { return math.Abs(row[j]) > 1000 }) {
				z[j] *= 0x1p-20
			}
		}
		for i := range result {
			result[i] += floats.Dot(root[i], z) + floats.Dot(a[i][:len(x)], x)
		}
		return result
	}

	x := draw(m.mean, m.f, nil, m.prior)
	for range steps {
		x = draw(m.shift, m.f, x, m.process)
		y := draw(make([]float64, len(m.h)), m.h, x, m.noise)
		for i := range y {
			y[i] *= m.oneOf(1, 1, 1, 1, 1, nan)
		}
		m.data = append(m.data, y)
	}
}

// scenario holds each state in its own units. If it is curved, it also has a nonlinear state and observation, which
// touch nothing else but call for sigma points.
func (m *hardModel) scenario(curved bool) string {
	var states, observations, means []string
	var text strings.Builder
	formula := func(weights []float64) string {
		terms := []string{"0"}
		for j, weight := range weights {
			terms = append(terms, fmt.Sprintf("(%v)*x%d", weight/m.units[j], j))
		}
		return strings.Join(terms, " + ")
	}
	for i, unit := range m.units {
		states = append(states, fmt.Sprintf(`"x%d"`, i))
		means = append(means, fmt.Sprintf("%.17e", m.mean[i]*unit))
		fmt.Fprintf(&text, "next.x%d = \"%v*(%v + %s)\"\n", i, unit, m.shift[i], formula(m.f[i]))
	}
	for i := range m.h {
		observations = append(observations, fmt.Sprintf(`"y%d"`, i))
		fmt.Fprintf(&text, "observe.y%d = %q\n", i, formula(m.h[i]))
	}
	if curved {
		states, observations, means = append(states, `"u"`), append(observations, `"v"`), append(means, "0")
		text.WriteString("next.u = \"sin(u)\"\nobserve.v = \"sin(u)\"\n")
	}

	return fmt.Sprintf("[model]\nstates = %s\nobservations = %s\n%sprior = { mean = %s, cov = %s }\n"+
		"process_noise.cov = %s\nobservation_noise.cov = %s\n", list(states), list(observations), &text, list(means),
		covariance(m.prior, m.units, curved), covariance(m.process, m.units, curved),
		covariance(m.noise, slices.Repeat([]float64{1}, len(m.h)), curved))
}

func list(items []string) string { return "[" + strings.Join(items, ", ") + "]" }

// covariance is written as variances where it is diagonal. It may have one more row, of variance 1.
func covariance(root [][]float64, units []float64, oneMore bool) string {
	var rows, variances []string
	diagonal := true
	for i := range root {
		var row []string
		for j := range root {
			value := floats.Dot(root[i], root[j]) * units[i] * units[j]
			diagonal = diagonal && (i == j || value == 0)
			row = append(row, fmt.Sprintf("%.17e", value))
		}
		variances = append(variances, row[i])
		if oneMore {
			row = append(row, "0")
		}
		rows = append(rows, list(row))
	}
	if oneMore {
		variances = append(variances, "1")
		rows = append(rows, list(append(slices.Repeat([]string{"0"}, len(root)), "1")))
	}
	if diagonal {
		return list(variances)
	}
	return list(rows)
}
