package filterbench_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/filterbench/filterbench"
)

func run(t *testing.T, study *filterbench.Study, table string) []map[string]any {
	t.Helper()
	return must(must(study.Run(context.Background(), filterbench.Options{Dir: t.TempDir()})).Rows(table))
}

func TestAModuleOutsideAddsAFilter(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a program")
	}
	dir, here := t.TempDir(), must(os.Getwd())
	const path = "github.com/filterbench/filterbench"
	module := strings.Replace(string(must(os.ReadFile("go.mod"))), path, "example.org/mine", 1)
	module += "\nrequire " + path + " v0.0.0\nreplace " + path + ` => "` + filepath.ToSlash(here) + "\"\n"
	for name, text := range map[string][]byte{
		"go.mod":  []byte(module),
		"go.sum":  must(os.ReadFile("go.sum")),
		"main.go": must(os.ReadFile("examples/ownfilter/main.go")),
	} {
		must(0, os.WriteFile(filepath.Join(dir, name), text, 0o666))
	}
	command := exec.Command(
		"go",
		"run",
		".",
		"run",
		"random-walk",
		"--replicates",
		"100",
		"--format",
		"json",
		"--set",
		`filter=[{method="kf"}, {method="mine", particles=2000}]`,
	)
	command.Dir, command.Stderr = dir, os.Stderr
	var summary []map[string]any
	if output, err := command.Output(); errors.Join(err, json.Unmarshal(output, &summary)) != nil ||
		len(summary) != 2 ||
		summary[1]["variant"] != "mine" {
		t.Fatalf("%v: %s", err, output)
	}
	for _, score := range []string{"rmse", "coverage", "loglik"} {
		if got, want := summary[1][score].(float64), summary[0][score].(float64); math.Abs(
			got-want,
		) > 2*summary[0][score+"_se"].(float64) {
			t.Errorf("its %s is %v, and the Kalman filter's %v on the same trajectories", score, got, want)
		}
	}
}

func TestAGoFunctionGivesWhatItsFormulaDoes(t *testing.T) {
	must(
		0,
		filterbench.RegisterFunction(
			filterbench.Function{Name: "lorenz", Arguments: 5, Evaluate: func(x []float64) float64 {
				return (x[0]-x[1])*x[2] - x[3] + x[4]
			}},
		),
	)
	settings := []string{
		"replicates=2",
		"truth.steps=10",
		"score.burn_in=0",
		"model.prior.cov=1",
		`filter=[{method="ekf", estimate.F={mean=7, var=1}}, {method="etkf"}]`,
	}
	want := run(t, must(filterbench.Load("lorenz96", settings...)), "summary")
	got := run(
		t,
		must(
			filterbench.Load(
				"lorenz96",
				append(settings, `model.rate.x="lorenz(x[i+1], x[i-2], x[i-1], x[i], lorenz(0, 0, 0, -F, 0))"`)...),
		),
		"summary",
	)
	for i := range want {
		if math.Abs(got[i]["loglik"].(float64)/want[i]["loglik"].(float64)-1) > 1e-8 {
			t.Errorf("%s: loglik is %v, want %v", got[i]["variant"], got[i]["loglik"], want[i]["loglik"])
		}
	}
	if _, err := filterbench.Load("lorenz96", `model.rate.x="lorenz(x[i])"`); err == nil ||
		!strings.Contains(err.Error(), "5 arguments") {
		t.Errorf("with one argument: %v", err)
	}
}

func TestSteppingByHandRepeatsAReplicate(t *testing.T) {
	study := must(filterbench.Load("kitagawa", "replicates=4"))
	stepper := must(study.Stepper("rpf", 3))
	var last filterbench.Estimate
	for _, y := range must(study.Simulate(3)).Observations {
		last = must(stepper.Step(y))
	}
	for _, row := range run(t, study, "replicates") {
		if row["variant"] == "rpf" && row["replicate"] == int64(3) && row["loglik"] != last.LogLik {
			t.Errorf("loglik is %v by hand, and %v in the run", last.LogLik, row["loglik"])
		}
	}
	if _, err := stepper.Step(nil); err == nil {
		t.Error("a step without its observation was taken")
	}
}

type careless struct{}

func (careless) Start(*rand.Rand) error { return nil }
func (careless) Step(filterbench.Step) (filterbench.Posterior, error) {
	return filterbench.Posterior{Mean: []float64{0}}, nil
}

func TestMistakesInAMethodAreNamed(t *testing.T) {
	build := func(*filterbench.Model, map[string]float64) (filterbench.Filter, error) { return careless{}, nil }
	for _, m := range []filterbench.Method{
		{Name: "sir", New: build}, {Name: "empty"}, {Name: "a", New: build, Options: map[string]float64{"rmse": 1}},
		{Name: "b", New: build, Options: map[string]float64{"resampling": 1}},
		{Name: "c", New: build, Options: map[string]float64{"label": 1}},
	} {
		if filterbench.Register(m) == nil {
			t.Errorf("%+v was registered", m)
		}
	}
	must(0, filterbench.Register(filterbench.Method{Name: "careless", New: build, Version: "first draft"}))
	results := must(
		must(
			filterbench.Load("random-walk", "replicates=2", `filter=[{method="careless"}]`),
		).Run(context.Background(), filterbench.Options{Dir: t.TempDir()}),
	)
	if row := must(results.Rows("summary"))[0]; row["failed"] != int64(2) ||
		!strings.Contains(row["first_failure"].(string), "a Mean and a Var") {
		t.Errorf("the summary is %v", row)
	}
	if manifest := must(os.ReadFile(filepath.Join(results.Dir(), "manifest.json"))); !strings.Contains(
		string(manifest),
		"first draft",
	) {
		t.Error("the method's version is no part of the study's identity")
	}
}

func TestACancelledRunSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	_, err := must(
		filterbench.Load("kitagawa"),
	).Run(ctx, filterbench.Options{Dir: t.TempDir(), Progress: func(int, int) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
