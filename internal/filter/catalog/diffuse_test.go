package catalog_test

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"testing"
)

// To the precise answer, a diffuse state has this variance, and any above leastVast is infinite.
const vast, leastVast = 0x1p400, 0x1p200

// makeDiffuse gives some states a diffuse prior, and returns the scenario that says so.
func (m *hardModel) makeDiffuse() string {
	var kinds []string
	for i, row := range m.prior {
		kinds = append(kinds, `"normal"`)
		if i == 0 || m.rng.IntN(3) > 0 {
			kinds[i] = `"diffuse"`
			clear(row)
		}
	}
	scenario := regexp.MustCompile(`prior = \{`).ReplaceAllString(m.scenario(false), "$0 dist = "+list(kinds)+",")
	if !slices.Contains(kinds, `"normal"`) {
		scenario = regexp.MustCompile(`, cov = .* \}`).ReplaceAllString(scenario, " }")
	}

	for i := range m.prior {
		own := make([]float64, len(m.prior))
		if kinds[i] == `"diffuse"` {
			own[i] = math.Sqrt(vast) / m.units[i]
		}
		m.prior[i] = append(m.prior[i], own...)
	}
	return scenario
}

// checkDiffuse compares a track, in a model's units, with the precise one. It returns how many variances are infinite.
func checkDiffuse(t *testing.T, m *hardModel, name string, got, want *track) (infinite int) {
	t.Helper()
	const tolerance = 1e-6
	for k := range want.mean {
		for i, unit := range m.units {
			mean, variance := got.mean[k][i]/unit, got.variance[k][i]/(unit*unit)
			wantMean, wantVariance := want.mean[k][i], want.variance[k][i]
			sd := math.Sqrt(wantVariance)
			agrees := math.Abs(mean-wantMean) <= tolerance*(1+math.Abs(wantMean)+sd) &&
				math.Abs(math.Sqrt(variance)-sd) <= tolerance*(1+sd)
			if wantVariance > leastVast {
				agrees = math.IsInf(variance, 1)
				infinite++
			}
			if !agrees {
				t.Fatalf("%s: step %d, x%d has the moments %v and %v, want %v and %v",
					name, k+1, i, mean, variance, wantMean, wantVariance)
			}
		}
		if !(math.Abs(got.logLik[k]-want.logLik[k]) <= tolerance*(1+math.Abs(want.logLik[k]))) {
			t.Fatalf("%s: step %d has the loglik %v, want %v", name, k+1, got.logLik[k], want.logLik[k])
		}
	}
	return infinite
}

func TestADiffusePriorIsTheLimitOfAVastOne(t *testing.T) {
	filteredInfinite, smoothedInfinite := 0, 0
	for seed := range 150 {
		m := newHardModel(seed)
		for i, row := range m.prior { // beside which a vague one would only cost digits
			for j := range row {
				m.prior[i][j] = max(min(row[j], 1), -1)
			}
		}
		m.simulate(7)
		scenario := m.makeDiffuse()
		filtered, smoothed := m.solve()

		name := fmt.Sprintf("seed %d\n%s\n%v\n", seed, scenario, m.data)
		filteredInfinite += checkDiffuse(t, m, name+"kf", run(t, scenario, `method = "kf"`, m.data), filtered)
		smoother := run(t, scenario, `method = "cdkf"; smooth = true`, m.data)
		smoothedInfinite += checkDiffuse(t, m, name+"smoother", smoother, smoothed)
	}
	if smoothedInfinite < 100 || filteredInfinite < smoothedInfinite+100 {
		t.Errorf("%d filtered and %d smoothed variances are infinite; the test needs states that settle late, and never",
			filteredInfinite, smoothedInfinite)
	}
}

// Two levels with seasons of their own, of which only the sum is seen, never settle. Rounding must not pass for news.
func TestWhatIsNeverObservedStaysDiffuse(t *testing.T) {
	const scenario = `[model]
		states = ["a[2]", "b[2]", "level", "slope", "twin"]
		observations = ["y"]
		next.a = "cos(0.7)*a[i] + (1 - 2*i)*sin(0.7)*a[i+1]"
		next.b = "cos(0.7)*b[i] + (1 - 2*i)*sin(0.7)*b[i+1]"
		next.level = "level + slope"
		next.slope = "slope"
		next.twin = "twin"
		observe.y = "a[0] + 0.3*b[0] + level + twin/7"
		prior = { dist = "diffuse" }
		process_noise = { cov = 0.1 }
		observation_noise = { cov = 1 }`
	var data [][]float64
	for k := range 20_000 {
		data = append(data, []float64{math.Sin(float64(k * k))})
	}
	got := run(t, scenario, `method = "kf"`, data)
	for k := 5; k < len(data); k++ {
		settled := slices.IndexFunc(got.variance[k], func(v float64) bool { return v < math.Inf(1) })
		if term := got.logLik[k] - got.logLik[k-1]; settled != 5 || got.variance[k][6] < math.Inf(1) || term > -1 {
			t.Fatalf("step %d has the variances %v, and adds %v to the loglik", k+1, got.variance[k], term)
		}
	}
}
