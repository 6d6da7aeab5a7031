package catalog_test

import (
	"cmp"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/filter"
)

// A curve is a formula of x, as text and as a function.
type curve struct {
	text string
	at   func(x float64) float64
}

// A law is some noise, as keys and as functions.
type law struct {
	keys string
	cdf  func(w float64) float64
}

func normalLaw(sd float64) law { return law{fmt.Sprint("sd = ", sd), distuv.Normal{Sigma: sd}.CDF} }

// lawsOf are the kinds of noise, each about as wide as sd.
func lawsOf(sd float64) map[string]law {
	keys := func(format string) string { return fmt.Sprintf(format, sd) }
	reach := sd * math.Sqrt(3)
	return map[string]law{
		"normal":  normalLaw(sd),
		"laplace": {keys(`dist = "laplace", sd = %v`), distuv.Laplace{Scale: sd / math.Sqrt2}.CDF},
		"uniform": {keys(`dist = "uniform", sd = %v`), distuv.Uniform{Min: -reach, Max: reach}.CDF},
		"student": {keys(`dist = "student_t", df = 3, sd = %v`), distuv.StudentsT{Sigma: sd / math.Sqrt(3), Nu: 3}.CDF},
		"cauchy":  {keys(`dist = "student_t", df = 1, scale = %v`), distuv.StudentsT{Sigma: sd, Nu: 1}.CDF},
		"mixture": {keys(`dist = "mixture", parts = [{ weight = 0.9, sd = %v }, { weight = 0.1, mean = 0.3, sd = 1 }]`),
			func(w float64) float64 {
				return 0.9*distuv.UnitNormal.CDF(w/sd) + 0.1*distuv.UnitNormal.CDF(w-0.3)
			}},
	}
}

// A lineModel has one state. What it leaves out is that of a random walk, observed as it is.
type lineModel struct {
	next, observe   curve
	process, sensor law
	priorSD         float64
	named, angle    bool // the process noise; the observation
	data            []float64
}

func (m lineModel) completed() lineModel {
	same := curve{"x", func(x float64) float64 { return x }}
	if m.next.at == nil {
		m.next = same
	}
	if m.observe.at == nil {
		m.observe = same
	}
	if m.process.cdf == nil {
		m.process = normalLaw(0.5)
	}
	if m.sensor.cdf == nil {
		m.sensor = normalLaw(1)
	}
	if m.data == nil {
		m.data = []float64{0.5, -0.5, 1.2, 0.1, 1.9, 0.3}
	}
	m.priorSD = cmp.Or(m.priorSD, 1)
	return m
}

func (m lineModel) onGrid(t *testing.T, keys string) *track {
	m = m.completed()
	angles := "[]"
	if m.angle {
		angles = `["y"]`
	}
	if m.named {
		m.next.text += " + w"
		m.process.keys += `, names = ["w"]`
	}
	scenario := fmt.Sprintf(`[model]
		states = ["x"]
		observations = ["y"]
		angles = %s
		next.x = %q
		observe.y = %q
		prior = { sd = %v }
		process_noise = { %s }
		observation_noise = { %s }`, angles, m.next.text, m.observe.text, m.priorSD, m.process.keys, m.sensor.keys)

	var data [][]float64
	for _, y := range m.data {
		data = append(data, []float64{y})
	}
	return run(t, scenario, `method = "grid"; `+keys, data)
}

// likelihood is the slope of the sensor's distribution function.
func (m lineModel) likelihood(y, x float64) (density float64) {
	const nudge = 1e-5
	miss, turns := y-m.observe.at(x), 0.0
	if m.angle {
		miss, turns = math.Remainder(miss, 2*math.Pi), 1
	}
	for turn := -turns; turn <= turns; turn++ {
		w := miss + 2*math.Pi*turn
		density += (m.sensor.cdf(w+nudge) - m.sensor.cdf(w-nudge)) / (2 * nudge)
	}
	return density
}

// byQuadrature is a histogram filter, whose cells are 0.005 wide and have edges where these tests' formulas jump.
func (m lineModel) byQuadrature() *track {
	const cells, width = 6400, 0.005
	m = m.completed()
	x, mass, kernel := make([]float64, cells), make([]float64, cells), make([]float64, 2*cells)
	for i := range x {
		x[i] = (float64(i-cells/2) + 0.5) * width
		mass[i] = width * distuv.Normal{Sigma: m.priorSD}.Prob(x[i])
	}
	for i := range kernel {
		w := float64(i-cells) * width
		kernel[i] = m.process.cdf(w+width/2) - m.process.cdf(w-width/2)
	}

	want, logLik := &track{}, 0.0
	for _, y := range m.data {
		moved := make([]float64, cells+1)
		for i, own := range mass {
			position := min(max((m.next.at(x[i])-x[0])/width, 0), cells-1)
			below, share := math.Modf(position)
			moved[int(below)] += own * (1 - share)
			moved[int(below)+1] += own * share
		}
		clear(mass)
		for i, own := range moved {
			if own > 1e-18 {
				floats.AddScaled(mass, own, kernel[cells-i:][:cells])
			}
		}
		if !math.IsNaN(y) {
			for i := range mass {
				mass[i] *= m.likelihood(y, x[i])
			}
			logLik += math.Log(floats.Sum(mass))
			floats.Scale(1/floats.Sum(mass), mass)
		}
		mean, variance := stat.PopMeanVariance(x, mass)
		want.mean = append(want.mean, []float64{mean})
		want.variance = append(want.variance, []float64{variance})
		want.logLik = append(want.logLik, logLik)
	}
	return want
}

// checkSound asks for the right answer, and no warning.
func checkSound(t *testing.T, name string, got, want *track, tolerance float64) {
	t.Helper()
	checkEqual(t, name, got, want, tolerance)
	if got.events != (filter.Events{}) {
		t.Errorf("%s has the events %v", name, got.events)
	}
}

// If the data say nothing, the likelihood is the probability that the grid has kept.
func TestGridKeepsItsProbability(t *testing.T) {
	for _, sd := range []float64{0.003, 0.04, 0.08, 0.12, 0.25, 0.4} {
		for name, process := range lawsOf(sd) {
			for _, named := range []bool{false, true} {
				m := lineModel{process: process, named: named, observe: curve{"0*x", math.Abs}, data: []float64{0, 0}}
				gained := m.onGrid(t, "cells = 321; min = -16; max = 16").logLik[1] + math.Log(2*math.Pi)
				mayLeave := 2 * 2 * process.cdf(-10)
				if gained > 1e-5 || gained < -mayLeave-1e-5 {
					t.Errorf("%s of sd %v, named %v: the log of the probability is %v", name, sd, named, gained)
				}
			}
		}
	}
}

// Cells are 0.1 wide.
func TestGridWithEveryProcessNoise(t *testing.T) {
	t.Parallel()
	for _, sd := range []float64{0.08, 0.3} {
		for name, process := range lawsOf(sd) {
			m := lineModel{process: process, next: curve{"0.9*x", func(x float64) float64 { return 0.9 * x }}}
			want := m.byQuadrature()
			for _, m.named = range []bool{false, true} {
				got := m.onGrid(t, "cells = 161; min = -8; max = 8")
				checkSound(t, fmt.Sprint(name, " ", sd, " ", m.named), got, want, 0.005)
			}
		}
	}
}

func stepAt(threshold, below, above float64) curve {
	return curve{fmt.Sprintf("if(x > %v, %v, %v)", threshold, above, below), func(x float64) float64 {
		if x > threshold {
			return above
		}
		return below
	}}
}

// The tolerance is a fifth of a cell's width. Centres alone miss by several times as much.
func TestGridPlacesJumpsWithinCells(t *testing.T) {
	t.Parallel()
	modThree := curve{"mod(x + 0.7, 3)", func(x float64) float64 { return x + 0.7 - 3*math.Floor((x+0.7)/3) }}
	modTurn := curve{"mod(x, 2*pi)", func(x float64) float64 { return x }}
	for name, m := range map[string]lineModel{
		"in the move":         {next: stepAt(0, -0.5, 0.5)},
		"with named noise":    {next: stepAt(0.135, 1, -1), named: true},
		"under mod":           {next: modThree},
		"in the observation":  {observe: stepAt(0, 0, 2)},
		"in both":             {next: stepAt(0, -0.5, 0.5), observe: stepAt(0, 0, 2)},
		"in a rounding":       {observe: curve{"floor(x)", math.Floor}, sensor: normalLaw(0.5)},
		"in uniform noise":    {sensor: lawsOf(1)["uniform"]},
		"by an angle's turns": {observe: modTurn, angle: true, sensor: normalLaw(0.5), priorSD: 0.5},
	} {
		checkSound(t, name, m.onGrid(t, "cells = 401; min = -8; max = 8"), m.byQuadrature(), 0.008)
	}
}

func TestGridSeesAJumpInItsNoise(t *testing.T) {
	switching := lineModel{process: law{`sd = "if(x > 0, 1, 0.3)"`, math.Abs}}
	offTheCentres := switching.onGrid(t, "cells = 1000; min = -8; max = 8")
	checkSound(t, "grid", switching.onGrid(t, "cells = 401; min = -8; max = 8"), offTheCentres, 0.002)
}

func TestGridWarnsAndItsRemedyWorks(t *testing.T) {
	t.Parallel()
	square := curve{"x^2", func(x float64) float64 { return x * x }}
	apart := curve{"4*tanh(x)", func(x float64) float64 { return 4 * math.Tanh(x) }}
	steep := curve{"3*sin(3*x)", func(x float64) float64 { return 3 * math.Sin(3*x) }}
	shrinking := curve{"x/5", func(x float64) float64 { return x / 5 }}
	const narrow, coarse = "cells = 201; min = -2.5; max = 6", "cells = 41; min = -8; max = 8"

	for event, faults := range map[filter.Event]map[string]lineModel{
		filter.OffGrid: {
			"data near an end":      {data: []float64{-2, -3}},
			"a gap in the data":     {data: []float64{0, nan, nan, nan}, process: normalLaw(1)},
			"a prior that returns":  {priorSD: 3.5, next: shrinking},
			"a second peak":         {next: apart, observe: square, data: []float64{15}},
			"an angle's other turn": {next: apart, angle: true, sensor: normalLaw(0.3), data: []float64{2.3}},
		},
		filter.CoarseGrid: {
			"a sharp observation":  {sensor: normalLaw(0.08)},
			"a heavy-tailed one":   {sensor: lawsOf(0.1)["cauchy"]},
			"narrow noise":         {next: shrinking, process: normalLaw(0.08)},
			"a move that is steep": {next: steep, process: normalLaw(0.4)},
			"a jump":               {observe: curve{"floor(x)", math.Floor}, sensor: normalLaw(0.3)},
		},
	} {
		keys := map[filter.Event]string{filter.OffGrid: narrow, filter.CoarseGrid: coarse}[event]
		for name, m := range faults {
			if m.onGrid(t, keys).events[event] == 0 {
				t.Errorf("%s: no %s", name, filter.EventKinds[event].Column)
			}
			checkSound(t, name, m.onGrid(t, "cells = 1201; min = -14; max = 14"), m.byQuadrature(), 0.008)
		}
	}
}

func TestGridIsQuietIfTheDataRuleOutWhatThePriorLost(t *testing.T) {
	const scenario = `[model]
		states = ["x"]
		observations = ["y"]
		next.x = "x"
		observe.y = "x"
		prior = { sd = 100 }
		process_noise = { sd = 0.3 }
		observation_noise = { sd = 1 }`
	data := [][]float64{{0.2}, {nan}, {1}}
	got := run(t, scenario, `method = "grid"; cells = 161; min = -8; max = 8`, data)
	checkSound(t, "grid", got, run(t, scenario, `method = "kf"`, data), 1e-9)
}
