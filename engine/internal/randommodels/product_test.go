package randommodels_test

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// A runner gives a filter's answer with the random numbers of a seed.
type runner func(seed int) (answer, error)

var refusal = regexp.MustCompile("cannot run here|has no option|applies to estimated params")

var errOffGrid = errors.New("the grid warns that it is too narrow")

// newRunner is nil for a filter that is refused.
func newRunner(t *testing.T, m *model, scenario string) runner {
	sealed, err := scenarios.Read("random.toml", strings.NewReader(scenario))
	if err != nil {
		if !refusal.MatchString(err.Error()) {
			t.Error(err)
		}
		return nil
	}
	plan := study.Unseal(sealed)
	tracer := replicate.NewTracer(plan.Cell(0), plan.Variants[0], new(atomic.Bool))
	tracer.Forecasts = true
	tracer.Only = math.MaxInt // since sorting the particles for intervals would take most of the time
	units := filter.Units{Model: tracer.Model()}

	series := &replicate.Series{Len: len(m.steps), At: func(i int) *filter.Step {
		s := m.steps[i]
		return &filter.Step{K: i + 1, T: s.t, Dt: s.dt, Inputs: []float64{s.u}, Y: s.y}
	}}
	estimates := filtered
	if strings.Contains(scenario, "smooth") {
		estimates = smoothed
	}

	return func(seed int) (answer, error) {
		a := answer{}
		tracer.Inspect = func(k int, p *filter.Posterior) {
			for row, v := range m.unknowns() {
				mean, variance := units.Moments(p, row)
				a.set(estimates, k, v, mean, variance)
			}
		}
		trace := tracer.Trace(series, seed)
		if trace.Failure != nil {
			return nil, fmt.Errorf("step %d: %w", trace.Failure.Step, trace.Failure.Cause)
		}
		if trace.Events[filter.OffGrid] > 0 {
			return nil, errOffGrid
		}
		for i, logLik := range trace.LogLik {
			if !math.IsNaN(logLik) { // which es has none of
				a[quantity{kind: logLikelihood, step: i + 1}] = logLik
			}
		}
		for f := range trace.Forecasts() {
			a.set(forecast, int(f.Step), m.observations[f.Row], f.Mean, f.Var)
		}
		return a, nil
	}
}
