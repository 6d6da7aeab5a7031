package filterbench_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"strings"

	"github.com/filterbench/filterbench"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Load a scenario, run it, and read its tables.
func Example() {
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)

	study := must(filterbench.Load("random-walk", "replicates=20", "params.r=0.25"))
	results := must(study.Run(context.Background(), filterbench.Options{Dir: dir}))
	for _, row := range must(results.Rows("states")) {
		if row["variant"] == "kf" {
			fmt.Printf("the steady variance is %.4f\n", math.Pow(row["final_sd"].(float64), 2))
		}
	}
	// Output: the steady variance is 0.2071
}

func ExampleStudy_Filter() {
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)

	data := strings.NewReader("year,flow\n1871,1120\n1872,1160\n1874,1210\n")
	results := must(must(filterbench.Load("nile")).Filter(context.Background(), "flows", data,
		filterbench.Options{Dir: dir}))
	for _, row := range must(results.Rows("estimates"))[:4] {
		fmt.Printf("%v: %.0f to %.0f\n", row["time"], row["lower"], row["upper"])
	}
	// Output:
	// 1871: 879 to 1357
	// 1872: 966 to 1314
	// 1873: 951 to 1329
	// 1874: 1014 to 1325
}

func ExampleStudy_Stepper() {
	kf := must(must(filterbench.Load("random-walk")).Stepper("kf", 0))
	for _, y := range []float64{0.9, math.NaN(), 2} {
		estimate := must(kf.Step([]float64{y}))
		fmt.Printf("%.3f, with variance %.3f\n", estimate.Mean[0], estimate.Var[0])
	}
	// Output:
	// 0.800, with variance 0.222
	// 0.800, with variance 1.222
	// 1.879, with variance 0.225
}

// fixedGain corrects its forecast by a constant share of each innovation.
type fixedGain struct {
	model          *filterbench.Model
	gain           float64
	mean, variance float64
}

func (f *fixedGain) Start(*rand.Rand) error {
	mean, cov, err := f.model.Prior()
	if err == nil {
		f.mean, f.variance = mean[0], cov[0][0]
	}
	return err
}

func (f *fixedGain) Step(step filterbench.Step) (filterbench.Posterior, error) {
	move, err := f.model.Process([]float64{f.mean})
	if err != nil {
		return filterbench.Posterior{}, err
	}
	f.mean, f.variance = move.Value[0], math.Pow(move.Jacobian[0][0], 2)*f.variance+move.Noise[0][0]
	if len(step.Observed) > 0 {
		seen, err := f.model.Observation([]float64{f.mean})
		if err != nil {
			return filterbench.Posterior{}, err
		}
		f.mean += f.gain * (step.Y[0] - seen.Value[0])
		f.variance = math.Pow(1-f.gain*seen.Jacobian[0][0], 2)*f.variance + f.gain*f.gain*seen.Noise[0][0]
	}
	return filterbench.Posterior{Mean: []float64{f.mean}, Var: []float64{f.variance}}, nil
}

// A filter of one's own runs beside the built-in ones, on the same trajectories.
func ExampleRegister() {
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)

	must(0, filterbench.Register(filterbench.Method{
		Name:    "fixed_gain",
		Options: map[string]float64{"gain": 0.5},
		New: func(m *filterbench.Model, options map[string]float64) (filterbench.Filter, error) {
			if len(m.States()) > 1 || len(m.Observations()) > 1 {
				return nil, fmt.Errorf("it works on one state and one observation")
			}
			return &fixedGain{model: m, gain: options["gain"]}, nil
		},
	}))
	study := must(filterbench.Load("random-walk", "replicates=100",
		`filter=[{method="kf"}, {method="fixed_gain", gain=[0.5, 0.8]}]`))
	for _, row := range must(must(study.Run(context.Background(), filterbench.Options{Dir: dir})).Rows("states")) {
		fmt.Printf("%s: %.3f\n", row["variant"], row["final_sd"])
	}
	// Output:
	// kf: 0.455
	// fixed_gain(gain=0.5): 0.645
	// fixed_gain(gain=0.8): 0.456
}

// A model, or any part of one, may be written in Go.
func ExampleRegisterFunction() {
	must(0, filterbench.RegisterFunction(filterbench.Function{Name: "ricker", Arguments: 2,
		Evaluate: func(args []float64) float64 {
			size, rate := args[0], args[1]
			return size * math.Exp(rate*(1-size))
		}}))
	study := must(filterbench.Parse("ricker.toml", `
[params]
rate = 0.5
[model]
states = ["n"]
observations = ["count"]
next.n = "ricker(n, rate)"
observe.count = "n"
prior = { mean = 1, cov = 0.04 }
observation_noise = { cov = 0.01 }
[[filter]]
method = "ekf"`))
	estimate := must(must(study.Stepper("ekf", 0)).Step([]float64{1.2}))
	fmt.Printf("%.4f, with variance %.4f\n", estimate.Mean[0], estimate.Var[0])
	// Output: 1.1000, with variance 0.0050
}
