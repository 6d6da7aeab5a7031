package record

// A Stepper is one filter, fed by hand.
type Stepper interface {
	// States names the components of the moments.
	States() []string
	// Step moves on by the model's dt, and takes in an observation that is NaN where it is missing.
	Step(y, inputs []float64) (Moments, error)
}

// Moments are what a filter believes after a step, in the user's units.
type Moments struct {
	Mean, Var   []float64
	ESS, LogLik float64
}
