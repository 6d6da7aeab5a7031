package randommodels_test

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// An answer is what is known of a model after its data.
type answer map[quantity]float64

// A quantity is one number of an answer.
type quantity struct {
	kind  kind
	step  int
	name  string
	angle bool // it is the mean of one
}

type kind string

const (
	logLikelihood kind = "log-likelihood"
	filtered      kind = "filtered"
	smoothed      kind = "smoothed"
	forecast      kind = "forecast"
)

func (q quantity) String() string { return fmt.Sprintf("step %d, %s %s", q.step, q.kind, q.name) }

func (a answer) set(kind kind, step int, v *variable, mean, variance float64) {
	a[quantity{kind, step, "mean of " + v.name, v.angle}] = mean
	a[quantity{kind, step, "sd of " + v.name, false}] = math.Sqrt(variance)
}

// leastResultant is the length of the mean unit vector below which an angle has no mean to speak of.
const leastResultant = 0.25

// measure sets the moments of weighted values. An angle's are those of its values within π of their circular mean.
func (a answer) measure(kind kind, step int, v *variable, values, weights []float64) {
	if !v.angle {
		mean, variance := stat.PopMeanVariance(values, weights)
		a.set(kind, step, v, mean, variance)
		return
	}

	var east, north float64
	for j, value := range values {
		sin, cos := math.Sincos(value)
		east += weights[j] * cos
		north += weights[j] * sin
	}
	if math.Hypot(east, north) < leastResultant*floats.Sum(weights) {
		return
	}
	centre := math.Atan2(north, east)
	near := make([]float64, len(values))
	for j, value := range values {
		near[j] = centre + wrap(value-centre)
	}
	mean, variance := stat.PopMeanVariance(near, weights)
	a.set(kind, step, v, mean, variance)
}

// unknowns are the states, and the param if it is estimated.
func (m *model) unknowns() []*variable {
	if m.estimated {
		return append(m.states[:len(m.states):len(m.states)], &variable{name: param.text})
	}
	return m.states
}

// weighPaths draws whole paths from the model, and weighs each by the likelihood of the data so far. The last weights
// smooth.
func (m *model) weighPaths(count, seed int) answer {
	rng := rand.New(rand.NewPCG(12, uint64(seed)))
	points, weights := make([]point, count), make([]float64, count)
	for j := range points {
		points[j], weights[j] = m.start(rng), 1
	}

	a := answer{}
	var history [][][]float64 // by step, unknown and path
	for i := range m.steps {
		for j := range points {
			m.move(&points[j], &m.steps[i], rng)
		}
		m.forecast(a, i+1, points, weights, rng)
		m.weigh(weights, points, m.steps[i].y)
		a[quantity{kind: logLikelihood, step: i + 1}] = math.Log(stat.Mean(weights, nil))

		history = append(history, m.unknownValues(points))
		for row, v := range m.unknowns() {
			a.measure(filtered, i+1, v, history[i][row], weights)
		}
	}
	for i, values := range history {
		for row, v := range m.unknowns() {
			a.measure(smoothed, i+1, v, values[row], weights)
		}
	}
	return a
}

func (m *model) forecast(a answer, k int, points []point, weights []float64, rng *rand.Rand) {
	draws := make([]float64, len(points))
	for row, v := range m.observations {
		if math.IsNaN(m.steps[k-1].y[row]) {
			continue
		}
		for j := range points {
			draws[j] = v.join(v.value.at(&points[j]), &points[j], rng)
		}
		a.measure(forecast, k, v, draws, weights)
	}
}

func (m *model) weigh(weights []float64, points []point, y []float64) {
	for row, v := range m.observations {
		if math.IsNaN(y[row]) {
			continue
		}
		for j := range points {
			weights[j] *= v.density(y[row], &points[j])
		}
	}
}

func (m *model) unknownValues(points []point) (values [][]float64) {
	for row := range m.unknowns() {
		values = append(values, make([]float64, len(points)))
		for j, p := range points {
			values[row][j] = p.g
			if row < len(m.states) {
				values[row][j] = p.x[row]
			}
		}
	}
	return values
}
