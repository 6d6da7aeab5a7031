package catalog_test

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestFiltersMatchOtherTools(t *testing.T) {
	for name, keys := range map[string]string{
		"nile.kf": `method = "kf"`, "nile-gaps.kf": `method = "kf"`, "track.kf": `method = "kf"`,
		"kitagawa.ekf": `method = "ekf"`, "pendulum.ekf": `method = "ekf"`, "pendulum.ukf": `method = "ukf"; kappa = 1`,
		"nile.rts": `method = "kf"; smooth = true`, "nile-gaps.rts": `method = "kf"; smooth = true`,
		"track.rts":     `method = "kf"; smooth = true`,
		"kitagawa.grid": `method = "grid"; cells = 1501; min = -45; max = 45`,
	} {
		data, _, _ := strings.Cut(name, ".")
		got := run(t, referenceModel(t, strings.TrimSuffix(data, "-gaps")), keys, referenceRows(t, data+".obs"))
		checkEqual(t, name, got, referenceTrack(t, name), 1e-9)
	}
}

// This posterior has remote modes that a run rarely visits, so the scatter between runs understates
// the error at single steps. The test is instead the rate: 256 times the particles should divide the
// median error by 16. The kernel's bias, and the normal proposals' weights at a mode that they miss, slow
// that down. ASIR's weights have no variance where the likelihood is this sharp, so no rate holds for it;
// the next test covers it where they have one.
func TestParticleFiltersConvergeToTheGrid(t *testing.T) {
	scenario := referenceModel(t, "kitagawa") + `preimages = ["sqrt(20*y1)", "-sqrt(20*y1)"]`
	data, want := referenceRows(t, "kitagawa.obs"), referenceTrack(t, "kitagawa.grid")
	for method, gain := range map[string]float64{
		`"sir"`: 8, `"sir"; ess_threshold = 0.5`: 8, `"lpf"`: 8, `"rpf"`: 2, `"asir"`: 1, `"guided"`: 2,
		`"guided"; proposal = "ukf"`: 2,
	} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			var errors [2][3][]float64
			for i, particles := range []string{"200", "51200"} {
				s := build(t, scenario, "particles = "+particles+"; method = "+method)
				for seed := range 3 {
					got, err := s.try(data, seed)
					if err != nil {
						t.Fatal(err)
					}
					for k := 1; k < len(data); k++ {
						sd := math.Sqrt(want.variance[k][0])
						for j, miss := range []float64{
							(got.mean[k][0] - want.mean[k][0]) / sd, math.Sqrt(got.variance[k][0])/sd - 1,
							got.logLik[k] - got.logLik[k-1] - want.logLik[k] + want.logLik[k-1],
						} {
							errors[i][j] = append(errors[i][j], math.Abs(miss))
						}
					}
				}
			}
			for j, name := range []string{"mean", "deviation", "loglik"} {
				few, many := median(errors[0][j]), median(errors[1][j])
				if t.Logf("%s: %.4f to %.4f", name, few, many); many > few/gain {
					t.Errorf("the error of the %s fell by less than %v times", name, gain)
				}
			}
		})
	}
}

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

func TestAuxiliaryFilterConvergesToTheGridUnderAWideLikelihood(t *testing.T) {
	scenario := strings.Replace(
		referenceModel(t, "kitagawa"),
		"observation_noise = { cov = 1 }",
		"observation_noise = { cov = 200 }",
		1,
	)
	data := referenceRows(t, "kitagawa.obs")[:15]
	want := run(t, scenario, `method = "grid"; cells = 901; min = -45; max = 45`, data)
	for _, lookahead := range []string{`"sample"`, `"mean"`} {
		checkConverges(t, scenario, `method = "asir"; particles = 10000; lookahead = `+lookahead, data, want)
	}
}

// Wikle (2005) interpolates three correlated places from observations at two.
func TestKrigingIsOneKalmanStep(t *testing.T) {
	got := run(t, `[model]
states = ["a", "b", "c"]
observations = ["b", "c"]
next = { a = "a", b = "b", c = "c" }
observe = { b = "b", c = "c" }
prior = { mean = 18, cov = [[1, "exp(-0.5)", "exp(-1.5)"], ["exp(-0.5)", 1, "exp(-1)"], ["exp(-1.5)", "exp(-1)", 1]] }
observation_noise = { cov = 0.5 }`, `method = "kf"`, [][]float64{{16, 23}})
	for i, want := range []float64{17.4810, 17.1442, 21.0527} {
		if math.Abs(got.mean[0][i]-want) > 5e-5 {
			t.Errorf("the means are %v", got.mean[0])
		}
	}
}
