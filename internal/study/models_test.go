package study_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

func read(text string) (*study.Study, error) {
	sealed, err := scenarios.Read("test.toml", strings.NewReader(text))
	return study.Unseal(sealed), err
}

func mustRead(t *testing.T, text string) *study.Study {
	t.Helper()
	s, err := read(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

const walk = `[params]
a = 0.5
b = 0
q = 2
r = 3
[model]
states = ["u", "v"]
observations = ["y"]
next = { u = "a*u + floor(b)*v^2", v = "v" }
observe.y = "u"
prior = { cov = 1 }
process_noise = { cov = [["q", "a"], ["a", 2]] }
observation_noise = { cov = "r" }
[truth]
steps = 3
[[filter]]
method = "kf"
`

func TestALargeSweepCompilesAHandfulOfModels(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // or workers might compile the same model at once
	s := mustRead(t, walk+`[sweep]
		q = { from = 1, to = 50, count = 50 }
		assumed.r = { from = 1, to = 50, count = 50 }`)
	if s.Compiled() != 2+4 { // for the truth, q is 1 or not; for the filter, so is r
		t.Errorf("%d cells compiled %d models", s.Cells(), s.Compiled())
	}

	before := s.Compiled()
	for i := range s.Cells() {
		s.Cell(i).World()
		s.Cell(i).View(s.Variants[0]).Model()
	}
	if s.Compiled() != before {
		t.Errorf("running the cells compiled %d more", s.Compiled()-before)
	}
}

func TestEveryCellKeepsItsMistakes(t *testing.T) {
	for sweep, want := range map[string]string{
		"r = [2, 3, -4]":           "test.toml:13: model.observation_noise.cov: the variance is -4",
		"a = [0.2, 0.3, 3]":        "test.toml:12: model.process_noise.cov: the covariance is not positive",
		"assumed.q = [3, 2, 0.01]": "test.toml:12: model.process_noise.cov: the covariance is not positive",
		"b = [0.2, 0.5, 1.5]":      "test.toml:17: filter.method: kf cannot run here",
	} {
		_, err := read(walk + "[sweep]\n" + sweep)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "(in cell 2: ") {
			t.Errorf("%s: got %v, want %s", sweep, err, want)
		}
	}
}

// fingerprint is what a model says of itself, and gives at its first step, to the last bit.
func fingerprint(t *testing.T, m *model.Evaluator) string {
	var rng random.Stream
	rng.Seed(1, 0, random.Filter)
	m.Start(m.T0, m.Dt, nil)
	m.At(1, m.T0+m.Dt, m.Dt, nil)
	x := linalg.New(m.Size, 1)
	if err := m.SamplePrior(x, nil, &rng); err != nil {
		t.Fatal(err)
	}

	text := fmt.Sprintln(m.Places(), m.Learned, m.Tracked())
	for _, s := range []*model.Stage{m.Process, m.Observation} {
		draw, mean := linalg.New(s.Rows, 1), linalg.New(s.Rows, 1)
		err := s.Sample(draw, x, &rng)
		slopes, slopeErr := s.Linearise(mean, x)
		text += fmt.Sprintln(err, draw.Data, slopeErr, slopes, s.Nonlinear() == nil, s.Timeless(), s.NoDensity(),
			s.Noise.Silent(), s.Noise.Independent(), s.Noise.DependsOnState())
	}
	return text
}

func TestAReusedModelIsTheOneThatTheCellWouldCompile(t *testing.T) {
	s := mustRead(t, `[params]
		a = 2
		b = 3
		c = "a + b + 1"
		n = 4
		[model]
		states = ["x[n]", "u"]
		observations = ["y[n]"]
		next = { x = "a*x[i+n/2] + b*cos(u*c + a*i)", u = "(1 + u^2)^b + (a - b)*t" }
		observe.y = "if(i < b, x[i], x[i+1]) + (i - a)*x[i-1]"
		prior = { cov = ["1 + a*exp(-distance/c)", "b"] }
		observation_noise = { sd = "abs(i - b)" }
		[model.process_noise]
		dist = "mixture"
		parts = [{ weight = "c", mean = "a*u", cov = "b" }, { weight = 1, mean = "b*u", cov = "a" }]
		[truth]
		steps = 2
		param.a = "a*k"
		[[filter]]
		method = "ekf"
		assumed.c = ["c", "2*c", "a + 1"]
		estimate.a = { mean = 1, var = 0.1, drift = "b" }
		[[filter]]
		method = "ukf"
		[[case]]
		name = "stated"
		[[case]]
		name = "apart"
		params = { c = 7 }
		[[case]]
		name = "product"
		params = { c = "1 + a*b" }
		[sweep]
		a = [2.2, 0, 1, 2, 3.7]
		b = [2.3, 2.2, 0, 1, 2]
		n = [4, 6]`)

	afresh := s.WithoutCache()
	for i := range s.Cells() {
		models := func(s *study.Study) string {
			cell := s.Cell(i)
			text := fingerprint(t, cell.World().Model)
			for _, v := range s.Variants {
				text += fingerprint(t, cell.View(v).Model())
			}
			return text
		}
		if got, want := models(s), models(afresh); got != want {
			t.Fatalf("cell %v gives\n%swant\n%s", s.Cell(i), got, want)
		}
	}
}

func TestVariantsShareAModelButNoScratch(t *testing.T) {
	s := mustRead(t, walk+"[[filter]]\nmethod = \"ukf\"")
	cell := s.Cell(0)
	first, second := cell.View(s.Variants[0]).Model(), cell.View(s.Variants[1]).Model()
	if first.Model != second.Model || first.Process.Noise.Factor() == second.Process.Noise.Factor() {
		t.Error("the variants should have one model and two evaluators")
	}
}
