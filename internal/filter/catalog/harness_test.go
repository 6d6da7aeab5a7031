package catalog_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/engine"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

var nan = math.NaN()

// load reads a scenario without filters, and adds one whose keys are separated by semicolons.
func load(t testing.TB, scenario, keys string) *study.Study {
	t.Helper()
	sealed, err := scenarios.Read(
		"test.toml",
		strings.NewReader(scenario+"\n[[filter]]\n"+strings.ReplaceAll(keys, ";", "\n")),
	)
	if err != nil {
		t.Fatal(err)
	}
	return study.Unseal(sealed)
}

// A subject is one filter, ready to run on data.
type subject struct {
	model  *model.Evaluator
	filter filter.Filter
	rng    random.Stream
	step   filter.Steps
	lanes  [1]filter.Lane
}

func build(t testing.TB, scenario, keys string) *subject {
	t.Helper()
	study := load(t, scenario, keys)
	v := study.Variants[len(study.Variants)-1]
	view := study.Cell(0).View(v)
	m := view.Model()
	return &subject{model: m, filter: v.Method.Build(m, view.Options)}
}

// A track is a filter's output, by step and then by state.
type track struct {
	mean, variance [][]float64
	logLik, ess    []float64
	events         filter.Events
}

func (s *subject) start(seed int) error {
	s.rng.Seed(1, seed, random.Filter)
	s.model.Start(s.model.T0, s.model.Dt, nil)
	s.lanes[0].Rng = &s.rng
	return s.filter.Start(s.lanes[:])
}

func (s *subject) advance(k int, y []float64) (*filter.Posterior, error) {
	s.step = filter.Steps{K: k, T: s.model.T0 + float64(k)*s.model.Dt, Dt: s.model.Dt, Y: linalg.Column(y)}
	s.model.At(k, s.step.T, s.step.Dt, nil)
	estimates, err := s.filter.Step(&s.step)
	if err != nil {
		return nil, err
	}
	return estimates.Posteriors[0], nil
}

func (s *subject) try(data [][]float64, seed int) (*track, error) {
	out := &track{mean: make([][]float64, len(data)), variance: make([][]float64, len(data))}
	keep := func(k int, p *filter.Posterior) {
		out.mean[k-1], out.variance[k-1] = slices.Clone(p.Mean), slices.Clone(p.Var)
	}
	if err := s.start(seed); err != nil {
		return nil, err
	}
	for i, y := range data {
		p, err := s.advance(i+1, y)
		if err == nil {
			out.logLik, out.ess, out.events = append(out.logLik, p.LogLik), append(out.ess, p.ESS), p.Events
			if smoother, ok := s.filter.(filter.SmoothingFilter); ok {
				err = smoother.Smooth(i == len(data)-1, func(k int, e *filter.Estimates) { keep(k, e.Posteriors[0]) })
				out.events = p.Events
			} else {
				keep(i+1, p)
			}
		}
		if err != nil {
			return nil, fmt.Errorf("step %d: %w", i+1, err)
		}
	}
	return out, nil
}

func run(t testing.TB, scenario, keys string, data [][]float64) *track {
	t.Helper()
	out, err := build(t, scenario, keys).try(data, 0)
	if err != nil {
		t.Fatalf("%s: %v", keys, err)
	}
	return out
}

// simulate draws observations, and the truth, from a scenario that has a [truth].
func simulate(t testing.TB, scenario string) (data, truth [][]float64) {
	t.Helper()
	method := `method = "open_loop"`
	if strings.Contains(scenario, `"diffuse"`) {
		method = `method = "kf"`
	}
	cell := load(t, scenario, method).Cell(0)
	trajectory := engine.Replay(cell, cell.World(), 0)
	if failure := trajectory.Failure; failure != nil {
		t.Fatal(failure.Cause)
	}
	for i, step := range trajectory.Steps {
		data, truth = append(data, step.Y), append(truth, trajectory.Truth.Row(i))
	}
	return data, truth
}

func referenceFile(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("..", "..", "..", "testdata", "reference", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// referenceModel is a reference scenario without its filters.
func referenceModel(t testing.TB, name string) string {
	scenario, _, _ := strings.Cut(referenceFile(t, name+".toml"), "[[filter]]")
	return scenario
}

// referenceRows reads a reference table without its header and its k.
func referenceRows(t testing.TB, name string) (rows [][]float64) {
	records, err := csv.NewReader(strings.NewReader(referenceFile(t, name+".csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		row := make([]float64, len(record)-1)
		for i := range row {
			if row[i], err = strconv.ParseFloat(record[i+1], 64); err != nil {
				row[i] = nan
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func referenceTrack(t testing.TB, name string) *track {
	want := &track{}
	for _, row := range referenceRows(t, name) {
		var mean, variance []float64
		for ; len(row) > 1; row = row[2:] {
			mean, variance = append(mean, row[0]), append(variance, row[1])
		}
		want.mean, want.variance, want.logLik = append(
			want.mean,
			mean,
		), append(
			want.variance,
			variance,
		), append(
			want.logLik,
			row...)
	}
	return want
}

// checkEqual compares two tracks to a relative tolerance. A mean near zero is judged by its deviation.
func checkEqual(t *testing.T, name string, got, want *track, tolerance float64) {
	t.Helper()
	check := func(what string, k int, got, want, scale float64) {
		if !(math.Abs(got-want) <= tolerance*max(math.Abs(want), scale)) {
			t.Fatalf("%s: %s at step %d is %.15g, want %.15g", name, what, k+1, got, want)
		}
	}
	for k := range got.mean {
		for i, variance := range want.variance[k] {
			check("a mean", k, got.mean[k][i], want.mean[k][i], math.Sqrt(variance))
			check("a variance", k, got.variance[k][i], variance, 1e-15)
		}
		if want.logLik != nil {
			check("loglik", k, got.logLik[k], want.logLik[k], 1)
		}
	}
}

const runs = 24

// bound is how many standard errors a mean of runs may miss by. The tests make about 100,000 such
// comparisons, so each gets a chance of 1e-8.
var bound = distuv.StudentsT{Sigma: 1, Nu: runs - 1}.Quantile(1 - 0.5e-8)

// checkConverges runs a random filter with many seeds. Its means, variances and likelihood must agree
// with want within their standard errors, and those must be small enough for that to mean something.
func checkConverges(t *testing.T, scenario, keys string, data [][]float64, want *track) {
	t.Helper()
	s := build(t, scenario, keys)
	var tracks [runs]*track
	for seed := range tracks {
		var err error
		if tracks[seed], err = s.try(data, seed); err != nil {
			t.Fatalf("%s: %v", keys, err)
		}
	}
	var looseness, checks float64
	check := func(what string, k int, want, scale float64, of func(*track) float64) {
		var values [runs]float64
		for seed, out := range tracks {
			values[seed] = of(out)
		}
		mean, sd := stat.MeanStdDev(values[:], nil)
		if what == "loglik" { // it is the likelihood itself that has no bias
			mean += sd * sd / 2
		}
		se := sd / math.Sqrt(runs)
		if !(math.Abs(mean-want) <= bound*se+1e-9*(1+math.Abs(want))) {
			t.Fatalf("%s: %s at step %d is %.5g ± %.2g, want %.5g", keys, what, k+1, mean, se, want)
		}
		if scale > 1e-9 {
			looseness, checks = looseness+bound*se/scale, checks+1
		}
	}
	for k := range data {
		for i, variance := range want.variance[k] {
			check("a mean", k, want.mean[k][i], math.Sqrt(variance), func(out *track) float64 { return out.mean[k][i] })
			check("a variance", k, variance, variance, func(out *track) float64 { return out.variance[k][i] })
		}
		if want.logLik != nil {
			check("loglik", k, want.logLik[k], 1, func(out *track) float64 { return out.logLik[k] })
		}
	}
	if looseness/checks > 0.2 {
		t.Errorf("%s: errors of %.0f%% would pass; use more particles", keys, 100*looseness/checks)
	}
}
