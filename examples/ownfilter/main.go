// Command ownfilter is the filterbench command with one more method: a bootstrap particle filter written
// against the public API. Copy it into a module of your own to start from.
//
//	go run ./examples/ownfilter run kitagawa --set 'filter=[{method="sir"}, {method="mine", particles=[50,1000]}]'
package main

import (
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/filterbench/filterbench"
)

func main() {
	err := filterbench.Register(filterbench.Method{
		Name:    "mine",
		Options: map[string]float64{"particles": 1000},
		New:     newBootstrap,
		Angles:  true, // the Model moves and weighs them, and the filter itself takes no differences
	})
	if err != nil {
		log.Fatal(err)
	}
	filterbench.Main()
}

type bootstrap struct {
	model    *filterbench.Model
	states   int
	rng      *rand.Rand
	x, spare *filterbench.Points
	weights  []float64
	logLik   float64
}

func newBootstrap(m *filterbench.Model, options map[string]float64) (filterbench.Filter, error) {
	states, n := len(m.States()), int(options["particles"])
	f := &bootstrap{model: m, states: states, weights: make([]float64, n)}
	f.x, f.spare = filterbench.NewPoints(states, n), filterbench.NewPoints(states, n)
	return f, nil
}

func (f *bootstrap) Start(rng *rand.Rand) error {
	f.rng, f.logLik = rng, 0
	return f.model.SamplePrior(f.x)
}

func (f *bootstrap) Step(step filterbench.Step) (filterbench.Posterior, error) {
	if step.K > 1 {
		f.resample()
	}
	clear(f.weights)
	err := f.model.Move(f.x)
	if err == nil {
		err = f.model.AddLogLikelihood(f.weights, f.x)
	}
	top, sum := slices.Max(f.weights), 0.0
	for i, logWeight := range f.weights {
		f.weights[i] = math.Exp(logWeight - top)
		sum += f.weights[i]
	}
	for i := range f.weights {
		f.weights[i] /= sum
	}
	f.logLik += top + math.Log(sum/float64(len(f.weights)))
	return filterbench.Posterior{Points: f.x, Weights: f.weights, LogLik: f.logLik}, err
}

// resample is systematic.
func (f *bootstrap) resample() {
	n, parent, reach, offset := len(f.weights), 0, f.weights[0], f.rng.Float64()
	for child := range n {
		for reach < (float64(child)+offset)/float64(n) && parent < n-1 {
			parent++
			reach += f.weights[parent]
		}
		for state := range f.states {
			f.spare.Row(state)[child] = f.x.Row(state)[parent]
		}
	}
	f.x, f.spare = f.spare, f.x
}
