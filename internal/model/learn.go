package model

import (
	"errors"
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/model/formula"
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
		l := &m.Learned[j]
		m.findUses(l, m.Own+j)
		unused := !l.InMeans && !l.InNoise
		if unused && !m.isMistaken() {
			fixed.problems.Add(e.At,
				"the model does not use %s, so nothing can be learned about it; remove the estimate", e.Name)
		}
		if unused { // so that no method refuses it too, for a reason that is false
			l.InMeans, l.InSteps = true, true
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
		l.InNoise = l.InNoise || withNamedNoise || s.noise.entries.reads(g, row) || s.spreadsRead(row)
	}
}

// Tuning is what a filter is told to do to its uncertainty at one step. The zero value is nothing.
type Tuning struct{ values []float64 } // reset, then each param's drift and max_var

// Tuned reports whether Tuning can be anything but its zero value.
func (m *Evaluator) Tuned() bool { return m.Resets || m.Learned != nil }

// Tuning evaluates reset, drift and max_var at the current step.
func (m *Evaluator) Tuning() (Tuning, error) {
	t := Tuning{m.tuning.at(m.scalars)}
	if len(t.values) > 0 && math.IsNaN(t.values[0]) {
		return t, errors.New("reset is NaN")
	}
	for j, learned := range m.Learned {
		if least := min(t.Drift(j), t.MaxVar(j)); !(least >= 0) {
			return t, fmt.Errorf("the drift or max_var of %s is %v", learned.At.Key, least)
		}
	}
	return t, nil
}

// Reset reports whether covariances return to their priors.
func (t Tuning) Reset() bool { return len(t.values) > 0 && t.values[0] != 0 }

// Drift is the variance to add to estimated param j, in its own units.
func (t Tuning) Drift(j int) float64 { return t.values[1+2*j] }

// MaxVar is the most variance that estimated param j may have, in its own units.
func (t Tuning) MaxVar(j int) float64 { return t.values[2+2*j] }
