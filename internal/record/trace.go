package record

import (
	"github.com/filterbench/filterbench/internal/filter"
)

// An Estimate is the belief about one state at one step.
type Estimate struct{ Mean, Var, Lower, Upper, Mode float64 }

// A Trace is all that one filter made of one trajectory, or one group of data.
type Trace struct {
	States, Observations []string
	Steps                int       // those before a failure, or all
	ESS, LogLik          []float64 // by step
	Forecasts            []Forecast
	Events               filter.Events
	Failure              *Failure

	Kept []Estimate // by step, then by state
	Only int        // if positive, the one step whose estimates are kept
}

// Estimates are those of step k. They are NaN where a smoother failed before it came to them.
func (t *Trace) Estimates(k int) []Estimate {
	if t.Only > 0 {
		k = 1
	}
	return t.Kept[(k-1)*len(t.States):][:len(t.States)]
}

// A Forecast is what a filter expected of one observed value, from the steps before.
type Forecast struct {
	Step, Row        int32
	Covered          bool    // by the central interval
	Value, Mean, Var float64 // an angle's mean is within half a turn of the value
}

// A Failure ends a replicate at a step. Step 0 is the prior, and the spin-up.
type Failure struct {
	Step  int
	Cause error
}
