package timing

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// These tests give the trial made-up seconds, so none depends on a clock.

func near(t *testing.T, what string, got, want, factor float64) {
	t.Helper()
	if !(got <= want*factor && got >= want/factor) {
		t.Errorf("%s is %.4g, and should be within a factor of %g of %.4g", what, got, factor, want)
	}
}

func TestAPartIsForetoldFromAShortTrial(t *testing.T) {
	const steps, budget = 1_000_000, 0.1
	for name, c := range map[string]struct {
		setUp        float64
		cycle, reach int
		seconds      func(steps float64) float64
	}{
		"even steps":        {0, 1, 0, func(n float64) float64 { return 1e-6 * n }},
		"a slow set-up":     {0.5, 1, 0, func(n float64) float64 { return 1e-6 * n }},
		"a slow prior":      {0, 1, 0, func(n float64) float64 { return 5e-3 + 1e-5*n }},
		"rare observations": {0, 100, 0, func(n float64) float64 { return 1e-7*n + 1e-3*math.Floor(n/100) }},
		"a whole smoother":  {0, 1, math.MaxInt, func(n float64) float64 { return 1e-6*n + 1e-8*n*n }},
		"a linear smoother": {0, 1, math.MaxInt, func(n float64) float64 { return 1e-6 * n }},
		"a smoother's lag":  {0, 1, 20, func(n float64) float64 { return 1e-6 * n * min(n, 20) }},
	} {
		spent := 0.0
		p := part{steps: steps, cycle: c.cycle, reach: c.reach}
		p.prepare = func(steps, _ int) (pass, float64) {
			once := c.setUp
			return func() float64 {
				seconds := c.seconds(float64(steps))
				spent += seconds
				seconds, once = seconds+once, 0
				return seconds
			}, 0
		}
		setUp, each := p.measure(1, budget)
		near(t, name, each, c.seconds(steps), 1.1)
		if math.Abs(setUp-c.setUp) > 1e-9 || spent > 20*budget {
			t.Errorf("%s: the set-up is %g s, by a trial of %g s", name, setUp, spent)
		}
	}
}

func TestAFewLargeCellsAreNotMissedAmongManySmallOnes(t *testing.T) {
	seconds := func(c candidate) float64 { return math.Pow(c.size, 1.5) }
	var family []candidate
	var want, got float64
	for cell := range 1000 {
		c := candidate{cell: cell, size: float64(1 + cell%10), count: 3}
		if cell%400 == 7 {
			c.size = 1000
		}
		family = append(family, c)
		want += c.count * seconds(c)
	}
	chosen := choose(family, 8, rand.New(rand.NewPCG(1, 1)))
	for _, c := range chosen {
		got += c.count * seconds(c)
	}
	near(t, "the total", got, want, 1.1)
	if len(chosen) > 8 {
		t.Errorf("%d were tried", len(chosen))
	}
}

func TestLanesCountOnlyWhereReplicatesFillThem(t *testing.T) {
	quick := []measured{{count: 1, alone: 8e-5, inLanes: 1e-5, lanes: 64}}
	near(t, "one of many", total(quick, 1, 1000, 0.4).Replicate, 1e-5, 1.001)
	near(t, "a lone one", total(quick, 1, 1, 0.4).Replicate, 8e-5, 1.001)
	slow := []measured{{count: 1, alone: 8, inLanes: 1, lanes: 64}}
	near(t, "one that fills a task", total(slow, 1, 1000, 0.4).Replicate, 8, 1.001)
}

// The filter's one error is N(0, 1), so its rmse has variance 1 − 2/π.
const oneStep = `replicates = 1000000
[model]
states = ["x"]
observations = ["y"]
next.x = "x"
observe.y = "x"
prior = { mean = 0, cov = 1 }
process_noise = { cov = 1 }
observation_noise = { cov = 2 }
[truth]
steps = 1
[[filter]]
method = "kf"
`

func load(t *testing.T, settings ...string) *study.Study {
	t.Helper()
	s, err := scenarios.Read("test.toml", strings.NewReader(oneStep), settings...)
	if err != nil {
		t.Fatal(err)
	}
	return study.Unseal(s)
}

func TestAPilotFindsWhereAPrecisionStops(t *testing.T) {
	// From 2048 replicates that variance has a standard error of 3.7%.
	for setting, want := range map[string]float64{
		"precision.rmse=0.01":   (1 - 2/math.Pi) / 1e-4,
		"precision.rmse=10":     32,
		"precision.spread=0.01": 256,
	} {
		needed, _ := pilot(load(t, setting).Cell(0), math.Inf(1))
		near(t, setting, needed, want, 1.15)
	}
}

func TestSlowReplicatesAreNotPiloted(t *testing.T) {
	count, foreseen := Replicates(load(t, "precision.rmse=10"), Work{Replicate: 1, Longest: 1})
	if count != 1e6 || foreseen {
		t.Errorf("got %g replicates, foreseen %v", count, foreseen)
	}
}
