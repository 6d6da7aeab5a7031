package model

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// learn makes each estimated param a state. A positive one gets the log-normal prior that has the
// given mean and variance.
func (m *Model) learn(b, fixed *builder, estimates []Estimate) {
	for j, e := range estimates {
		mean, meanOK := fixed.number(e.Mean)
		variance, varianceOK := fixed.number(e.Var)
		if varianceOK && variance < 0 {
			b.problems.Add(e.Var.At, "the variance is %v; give one that is not negative", variance)
		}
		l := Learned{Name: e.Name, At: e.At, Positive: e.Positive, Mean: mean, Var: variance}
		l.Drifts, l.Limited = e.Drift != nil, e.MaxVar != nil
		b.paramNodes[e.Name] = b.Row(sourceState, m.Own+j)
		if e.Positive {
			if meanOK && mean <= 0 {
				b.problems.Add(e.Mean.At, "the mean is %v, but the param is positive; give a mean above 0", mean)
			}
			l.Var = math.Log1p(variance / (mean * mean))
			l.Mean = math.Log(mean) - l.Var/2
			b.paramNodes[e.Name] = b.Op(vec.Exp, b.paramNodes[e.Name])
		}
		m.Learned = append(m.Learned, l)
	}
}

func (m *Model) compileTuning(fixed *builder, setting Setting) {
	m.Resets = setting.Reset != nil
	if !m.Resets && m.Learned == nil {
		return
	}
	add := func(f *Formula, otherwise float64) formula.Node {
		n := fixed.Constant(otherwise)
		if f != nil {
			n = fixed.scope(&reach{time: true, inputs: true, lets: true}).build(f)
		}
		fixed.addTimeFormula(&m.tuningCode, n, f)
		return n
	}
	addVariance := func(f *Formula, otherwise float64) {
		value, invalid := fixed.firstBad(add(f, otherwise), func(v float64) bool { return !(v >= 0) })
		if invalid {
			fixed.problems.Add(f.At, "this variance is %v; give one that is not negative", value)
		}
	}

	add(setting.Reset, 0)
	for j, e := range setting.Estimates {
		addVariance(e.Drift, 0)
		addVariance(e.MaxVar, math.Inf(1))
		m.findUses(&m.Learned[j], m.Own+j)
		if !m.Learned[j].InMeans && !m.Learned[j].InNoise {
			fixed.problems.Add(e.At,
				"the model does not use %s, so nothing can be learned about it; remove the estimate", e.Name)
		}
	}
}

// findUses notes where the estimated param in a row of the state appears.
func (m *Model) findUses(l *Learned, row int) {
	g := m.graph
	for _, s := range m.stageCodes() {
		inMeans := s.function.readsWithoutNoise(g, row) || s.rate.readsWithoutNoise(g, row)
		withNamedNoise := !inMeans && (s.function.reads(g, row) || s.rate.reads(g, row))
		l.InMeans = l.InMeans || inMeans
		l.InSteps = l.InSteps || inMeans && s != m.prior
		l.InNoise = l.InNoise || withNamedNoise || s.noise.entries.reads(g, row)
	}
}

// Tuning is what a filter is told to do to its uncertainty at one step, before it moves.
type Tuning struct {
	learned []Learned
	values  []float64
}

// Tuned reports whether Tuning can be anything but its zero value.
func (m *Evaluator) Tuned() bool { return m.Resets || m.Learned != nil }

// Tuning evaluates reset, drift and max_var at the current step.
func (m *Evaluator) Tuning() (Tuning, error) {
	t := Tuning{m.Learned, m.tuning.at(m.scalars)}
	for i, value := range t.values {
		if i == 0 && value != value {
			return t, fmt.Errorf("reset is NaN")
		} else if i > 0 && !(value >= 0) {
			return t, fmt.Errorf("the drift or max_var of %s is %v", m.Learned[(i-1)/2].At.Key, value)
		}
	}
	return t, nil
}

// Reset reports whether covariances return to their priors.
func (t Tuning) Reset() bool { return len(t.values) > 0 && t.values[0] != 0 }

// Params is the number of estimated params that t applies to.
func (t Tuning) Params() int { return len(t.learned) }

// WithoutParams is t with nothing but the reset.
func (t Tuning) WithoutParams() Tuning { return Tuning{nil, t.values} }

// Drift is the variance to add to the state of estimated param j, which has some moments. The logarithm of
// a positive p takes drift/p², but at most 1.
func (t Tuning) Drift(j int, mean, variance float64) float64 {
	drift := t.values[1+2*j]
	if t.learned[j].Positive && drift > 0 {
		return min(drift*math.Exp(-2*mean-variance), 1)
	}
	return drift
}

// MaxVar is the most variance that the state of estimated param j may have, given its mean.
func (t Tuning) MaxVar(j int, mean float64) float64 {
	limit := t.values[2+2*j]
	if t.learned[j].Positive && !math.IsInf(limit, 1) {
		// A log-normal's variance is (u − 1)·u·e^(2·mean), where u = e^variance.
		return math.Log(0.5 + math.Sqrt(0.25+limit*math.Exp(-2*mean)))
	}
	return limit
}

// Limited reports whether any estimated param has a max_var at this step.
func (t Tuning) Limited() bool {
	for j := range t.learned {
		if !math.IsInf(t.values[2+2*j], 1) {
			return true
		}
	}
	return false
}

// AddDrift lets the estimated params of each point drift.
func (m *Evaluator) AddDrift(points *linalg.Matrix, t Tuning, rng *random.Stream) {
	for j, l := range t.learned {
		sd, row := math.Sqrt(t.values[1+2*j]), points.Row(m.Own+j)
		if sd == 0 {
			continue
		}
		m.scratch.Resize(2, points.Cols)
		draws, sds := m.scratch.Row(0), m.scratch.Row(1)
		if rng.Normals(draws); !l.Positive {
			vec.AddScaled(row, sd, draws)
			continue
		}
		vec.Unary(vec.Exp, sds, row)
		vec.Binary(vec.Div, sds, []float64{sd}, sds)
		vec.Binary(vec.Min, sds, sds, []float64{1})
		vec.Apply(vec.MulAdd, row, sds, draws, row)
	}
}

// LimitSpread draws the estimated params of points, which have these moments, towards their means as
// far as max_var requires.
func (m *Evaluator) LimitSpread(points *linalg.Matrix, t Tuning, mean, variance []float64) {
	for j := range t.learned {
		row := m.Own + j
		if limit := t.MaxVar(j, mean[row]); variance[row] > limit {
			a := math.Sqrt(limit / variance[row])
			vec.Apply(vec.MulAdd, points.Row(row), points.Row(row), []float64{a}, []float64{(1 - a) * mean[row]})
		}
	}
}
