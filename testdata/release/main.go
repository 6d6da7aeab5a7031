// This program was written against the first release, and uses every name, field and method that it exports.
// It stands for users' programs, which must keep working. Never edit it: if it fails, mend the package.
//
// It checks its results in the current folder, then runs the command that its arguments give.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"

	fb "github.com/filterbench/filterbench"
)

// A program may hold functions as values, so even a further optional argument would break it.
var (
	_ func()                                             = fb.Main
	_ func(string, ...string) (*fb.Study, error)         = fb.Load
	_ func(string, string, ...string) (*fb.Study, error) = fb.Parse
	_ func(string) (*fb.Results, error)                  = fb.Open
	_ func(fb.Method) error                              = fb.Register
	_ func(fb.Function) error                            = fb.RegisterFunction
	_ func(int, int) *fb.Points                          = fb.NewPoints

	_ interface {
		Run(context.Context, fb.Options) (*fb.Results, error)
		Filter(context.Context, string, io.Reader, fb.Options) (*fb.Results, error)
		Simulate(int) (*fb.Trajectory, error)
		Stepper(string, int) (*fb.Stepper, error)
	} = (*fb.Study)(nil)
	_ interface {
		Dir() string
		Tables() []string
		Rows(string) ([]map[string]any, error)
		Print(io.Writer) error
		Report() (string, error)
	} = (*fb.Results)(nil)
	_ interface {
		States() []string
		Step([]float64, ...float64) (fb.Estimate, error)
	} = (*fb.Stepper)(nil)
	_ interface {
		Len() int
		Row(int) []float64
	} = (*fb.Points)(nil)
	_ interface {
		States() []string
		Observations() []string
		SamplePrior(*fb.Points) error
		Move(*fb.Points) error
		Observe(y, x *fb.Points)
		AddLogLikelihood([]float64, *fb.Points) error
		Prior() ([]float64, [][]float64, error)
		Process([]float64) (fb.Linear, error)
		Observation([]float64) (fb.Linear, error)
	} = (*fb.Model)(nil)
)

// A random walk that an input pushes. With u = 1 and y = 4 at step 1, the forecast is N(1, 2), the gain is 2/3,
// and the posterior is N(3, 2/3). The posterior variance p settles where p = (p + 1)/(p + 2).
const scenario = `
replicates = 20
[params]
q = 1
[model]
states = ["x"]
observations = ["y"]
inputs = ["u"]
t0 = 10
dt = 0.5
next.x = "x + u"
observe.y = "x"
prior = { mean = 0, cov = 1 }
process_noise = { cov = "q" }
observation_noise = { cov = 1 }
[truth]
steps = 30
input.u = 1
[[filter]]
method = "kf"
[[filter]]
method = "own_kalman"
`

var (
	steadyVariance = (math.Sqrt(5) - 1) / 2
	firstLogLik    = logNormal(3, 3)
)

func logNormal(x, variance float64) float64 {
	return -(math.Log(2*math.Pi*variance) + x*x/variance) / 2
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func expect(what string, holds bool) {
	if !holds {
		log.Fatalf("it is not true that %s", what)
	}
}

func near(what string, got, want, tolerance float64) {
	if !(math.Abs(got-want) <= tolerance) {
		log.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// kalman is the Kalman filter of one state. It adds the option extra to the observation's variance.
type kalman struct {
	model                         *fb.Model
	extra, mean, variance, logLik float64
}

func (f *kalman) Start(*rand.Rand) error {
	mean, cov, err := f.model.Prior()
	if err != nil {
		return err
	}
	f.mean, f.variance, f.logLik = mean[0], cov[0][0], 0
	return nil
}

func (f *kalman) Step(step fb.Step) (fb.Posterior, error) {
	t := 10 + 0.5*float64(step.K)
	want := fb.Step{K: step.K, T: t, Dt: 0.5, Inputs: []float64{1}, Y: step.Y, Observed: []int{0}}
	if math.IsNaN(step.Y[0]) {
		want.Observed = nil
	}
	expect("a step has its time", step.K >= 1 && step.T == want.T && step.Dt == want.Dt)
	expect("a step has its data", slices.Equal(step.Inputs, want.Inputs) && slices.Equal(step.Observed, want.Observed))

	move := must(f.model.Process([]float64{f.mean}))
	f.mean = move.Value[0]
	f.variance = move.Jacobian[0][0]*move.Jacobian[0][0]*f.variance + move.Noise[0][0]

	if len(step.Observed) > 0 {
		seen := must(f.model.Observation([]float64{f.mean}))
		seen = fb.Linear{Value: seen.Value, Jacobian: seen.Jacobian, Noise: [][]float64{{seen.Noise[0][0] + f.extra}}}
		slope, innovation := seen.Jacobian[0][0], step.Y[0]-seen.Value[0]
		spread := slope*slope*f.variance + seen.Noise[0][0]
		gain := f.variance * slope / spread
		f.mean += gain * innovation
		f.variance *= 1 - gain*slope
		f.logLik += logNormal(innovation, spread)
	}
	return fb.Posterior{Mean: []float64{f.mean}, Var: []float64{f.variance}, LogLik: f.logLik}, nil
}

// sampler is importance sampling from the prior.
type sampler struct {
	model      *fb.Model
	x, y       *fb.Points
	logWeights []float64
}

func (f *sampler) Start(rng *rand.Rand) error {
	expect("a filter is given random numbers", rng.Float64() != rng.Float64())
	f.logWeights = make([]float64, f.x.Len())
	return f.model.SamplePrior(f.x)
}

func (f *sampler) Step(fb.Step) (fb.Posterior, error) {
	check(f.model.Move(f.x))
	f.model.Observe(f.y, f.x)
	expect("Observe gives y = x", slices.Equal(f.y.Row(0), f.x.Row(0)))
	check(f.model.AddLogLikelihood(f.logWeights, f.x))

	weights, sum := make([]float64, f.x.Len()), 0.0
	for i, logWeight := range f.logWeights {
		weights[i] = math.Exp(logWeight)
		sum += weights[i]
	}
	return fb.Posterior{Points: f.x, Weights: weights, LogLik: math.Log(sum / float64(len(weights)))}, nil
}

func register() {
	check(fb.Register(fb.Method{
		Name: "own_kalman", Options: map[string]float64{"extra": 0}, Version: "1",
		New: func(m *fb.Model, options map[string]float64) (fb.Filter, error) {
			if !slices.Equal(m.States(), []string{"x"}) || !slices.Equal(m.Observations(), []string{"y"}) {
				return nil, errors.New("it knows only x and y")
			}
			return &kalman{model: m, extra: options["extra"]}, nil
		},
	}))
	check(fb.Register(fb.Method{
		Name: "own_sampler", Options: map[string]float64{"particles": 100},
		New: func(m *fb.Model, options map[string]float64) (fb.Filter, error) {
			n := int(options["particles"])
			return &sampler{model: m, x: fb.NewPoints(1, n), y: fb.NewPoints(1, n)}, nil
		},
	}))
	check(fb.RegisterFunction(fb.Function{
		Name: "own_sum", Arguments: 2, Version: "1",
		Evaluate: func(args []float64) float64 { return args[0] + args[1] },
	}))
}

func firstStep(variant string, settings ...string) fb.Estimate {
	stepper := must(must(fb.Parse("walk.toml", scenario, settings...)).Stepper(variant, 0))
	expect("the stepper's state is x", slices.Equal(stepper.States(), []string{"x"}))
	return must(stepper.Step([]float64{4}, 1))
}

func stepByHand() {
	want := fb.Estimate{Mean: []float64{3}, Var: []float64{2.0 / 3}, ESS: math.NaN(), LogLik: firstLogLik}
	for name, got := range map[string]fb.Estimate{
		"kf":         firstStep("kf"),
		"own_kalman": firstStep("own_kalman"),
		"ekf":        firstStep("ekf", `filter=[{method="ekf"}]`, "model.next.x=own_sum(x, u)"),
	} {
		near(name+"'s mean", got.Mean[0], want.Mean[0], 1e-7) // the slopes of own_sum are central differences
		near(name+"'s variance", got.Var[0], want.Var[0], 1e-7)
		near(name+"'s log-likelihood", got.LogLik, want.LogLik, 1e-7)
		expect(name+" has no ESS", math.IsNaN(got.ESS))
	}
	near("the variance with r = 2", firstStep("own_kalman(extra=1)", "filter.own_kalman.extra=[1]").Var[0], 1, 1e-12)

	// With weights w = N(4; x, 1), E[w²] = N(3; 0, 2.5)/(2√π), and ESS/n tends to E[w]²/E[w²] = 0.224.
	const n = 100_000
	got := firstStep("own_sampler", fmt.Sprintf(`filter=[{method="own_sampler", particles=%d}]`, n))
	ess := n * math.Exp(2*firstLogLik-logNormal(3, 2.5)) * 2 * math.Sqrt(math.Pi)
	fiveErrors := 10 / math.Sqrt(ess) // each standard error is below 2/√ESS, the last as a share
	near("the sampler's mean", got.Mean[0], 3, fiveErrors)
	near("the sampler's variance", got.Var[0], 2.0/3, fiveErrors)
	near("the sampler's log-likelihood", got.LogLik, firstLogLik, fiveErrors)
	near("the sampler's ESS", got.ESS, ess, fiveErrors*ess)
}

func simulate() {
	study := must(fb.Parse("walk.toml", scenario,
		"truth.steps=2", "truth.start=5", "truth.process_noise=false", "truth.observation_noise=false"))
	want := fb.Trajectory{
		States: [][]float64{{6}, {7}}, Observations: [][]float64{{6}, {7}}, Inputs: [][]float64{{1}, {1}},
	}
	got := must(study.Simulate(0))
	expect("a walk without noise follows its input",
		fmt.Sprint(got.States, got.Observations, got.Inputs) == fmt.Sprint(want.States, want.Observations, want.Inputs))
}

func run(study *fb.Study) {
	finished := false
	results := must(study.Run(context.Background(), fb.Options{
		Dir: "run", Workers: 2, Force: true,
		Progress: func(done, total int) { finished = done == total },
		Warn:     func(message string) { log.Print(message) },
	}))
	expect("progress reaches its end", finished)

	results = must(fb.Open(results.Dir()))
	expect("there is a summary", slices.Contains(results.Tables(), "summary"))
	states := must(results.Rows("states"))
	expect("each filter has a row", len(states) == 2 && states[1]["variant"] == "own_kalman")
	for _, row := range states {
		near("the steady sd", row["final_sd"].(float64), math.Sqrt(steadyVariance), 1e-9)
	}
	for _, row := range must(results.Rows("summary")) {
		expect("no replicate fails", row["failed"] == int64(0))
	}

	var summary strings.Builder
	check(results.Print(&summary))
	expect("the summary names the filter", strings.Contains(summary.String(), "own_kalman"))
	page := must(os.ReadFile(must(results.Report())))
	expect("the report names the filter", strings.Contains(string(page), "own_kalman"))

	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	_, err := study.Run(cancelled, fb.Options{Dir: "cancelled"})
	expect("a cancelled run says so", errors.Is(err, context.Canceled))
}

func filterData(study *fb.Study) {
	data := strings.NewReader("y,u\n4,1\nNA,1\n")
	results := must(study.Filter(context.Background(), "walk.csv", data, fb.Options{Dir: "data"}))
	rows := must(results.Rows("estimates"))
	expect("each filter has each step", len(rows) == 4)
	for _, row := range rows {
		step := float64(row["step"].(int64))
		near("the mean on data", row["mean"].(float64), 2+step, 1e-12)
		near("the variance on data", row["var"].(float64), step-1.0/3, 1e-12)
	}
}

func main() {
	register()
	stepByHand()
	simulate()

	check(os.WriteFile("walk.toml", []byte(scenario), 0o666))
	study := must(fb.Load("walk.toml", "seed=2"))
	run(study)
	filterData(study)

	must(fb.Load("kitagawa"))
	_, err := fb.Parse("walk.toml", strings.Replace(scenario, "x + u", "x + w", 1))
	expect("a mistake has its line", err != nil && strings.HasPrefix(err.Error(), "walk.toml:11: "))

	fb.Main()
}
