package replicate

import (
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/marginal"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A Tracer runs one variant in one cell, and keeps what it says at every step.
type Tracer struct {
	Only      int                              // if positive, the one step whose estimates are kept
	Forecasts bool                             // whether to forecast each observation
	Inspect   func(k int, p *filter.Posterior) // if set, it sees each final posterior

	*subject
	seed       uint64
	tail, z    float64
	gridded    bool
	names      record.Trace
	trace      *record.Trace
	forecaster forecaster
	points     marginal.Points
	kernel     marginal.Kernel
	scratch    []float64
	broken     bool
}

// NewTracer builds a variant's filter. Setting stop abandons the series under way.
func NewTracer(cell *study.Cell, v *study.Variant, stop *atomic.Bool) *Tracer {
	t := &Tracer{subject: newSubject(cell, v, stop), seed: cell.Study.Seed, tail: (1 - cell.Study.Score.Level) / 2, gridded: v.Method.Name == "grid"}
	t.z = -distuv.UnitNormal.Quantile(t.tail)
	t.forecaster = forecaster{model: t.model, tail: t.tail, z: t.z}
	t.names.States, t.names.Observations = t.model.StateNames(), t.model.ObservationNames()
	t.watch(t)
	return t
}

// Model is the one that the filter believes.
func (t *Tracer) Model() *model.Evaluator { return t.model }

// Trace filters a series with a replicate's random numbers.
func (t *Tracer) Trace(series *Series, replicate int) *record.Trace {
	trace, kept, nan := t.names, series.Len, math.NaN()
	if trace.Only = t.Only; t.Only > 0 {
		kept = 1
	}
	trace.Kept = slices.Repeat([]record.Estimate{{Mean: nan, Var: nan, Lower: nan, Upper: nan, Mode: nan}}, kept*t.model.Size)
	trace.ESS, trace.LogLik = make([]float64, 0, series.Len), make([]float64, 0, series.Len)
	if t.Forecasts {
		trace.Forecasts = make([]record.Forecast, 0, series.Len*len(trace.Observations))
	}
	t.trace, t.broken = &trace, false
	t.forecaster.rng.Seed(t.seed, replicate, random.Forecast)
	if trace.Failure = t.run(series, t.seed, replicate); trace.Failure != nil {
		trace.Steps = max(trace.Failure.Step-1, 0)
	}
	return &trace
}

func (t *Tracer) overflowed() bool { return t.broken }

func (t *Tracer) note(step *filter.Step, p *filter.Posterior) {
	trace := t.trace
	trace.Steps, trace.Events, trace.ESS, trace.LogLik = step.K, p.Events, append(trace.ESS, p.ESS), append(trace.LogLik, p.LogLik)
	if t.Forecasts {
		trace.Forecasts = t.forecaster.append(trace.Forecasts, step, p)
	}
}

func (t *Tracer) add(k int, p *filter.Posterior) {
	if t.Inspect != nil {
		t.Inspect(k, p)
	}
	if t.Only > 0 && k != t.Only {
		return
	}
	for row, estimates := 0, t.trace.Estimates(k); row < len(estimates); row++ {
		e := t.estimate(p, row)
		if t.model.Process.Space.IsAngle(row) { // the interval stays round the mean, and so may pass ±π
			turns := linalg.WrapAngle(e.Mean) - e.Mean
			e.Mean, e.Lower, e.Upper = e.Mean+turns, e.Lower+turns, e.Upper+turns
			e.Mode = linalg.WrapAngle(e.Mode)
		}
		estimates[row], t.broken = e, t.broken || (e.Mean+e.Var)*0 != 0
	}
}

func (t *Tracer) estimate(p *filter.Posterior, row int) record.Estimate {
	mean, variance := p.Mean[row], p.Var[row]
	e := record.Estimate{Mean: mean, Var: variance, Mode: mean}
	e.Lower, e.Upper = mean-t.z*math.Sqrt(variance), mean+t.z*math.Sqrt(variance)
	logged := row >= t.model.Own && t.model.Learned[row-t.model.Own].Positive
	if logged {
		t.scratch = linalg.Sized(t.scratch, len(p.Weights))
		e.Mean, e.Var = marginal.ExpMoments(p, row, t.scratch)
		e.Lower, e.Upper, e.Mode = math.Exp(e.Lower), math.Exp(e.Upper), math.Exp(mean-variance)
	}
	if p.Weights == nil {
		return e
	}
	x := p.Points.Row(row)
	if logged {
		x = t.scratch
	}
	t.points = marginal.Sort(t.points, x, p.Weights)
	if e.Lower, e.Upper = t.points.Quantile(t.tail), t.points.Quantile(1-t.tail); t.gridded {
		e.Mode = x[slices.Index(p.Weights, vec.Largest(p.Weights))]
	} else {
		e.Mode = t.kernel.Mode(t.points, math.Sqrt(e.Var))
	}
	return e
}
