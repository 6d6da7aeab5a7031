package catalog_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// With a covariance of rank 2, two directions hold everything, on a ring small or large enough to iterate on.
func TestReducedRankIsExactWhenTheCovarianceHasThatRank(t *testing.T) {
	for _, n := range []int{6, 80} {
		for _, noise := range []string{"0.5", `"0.5*0.3^distance"`} {
			scenario := fmt.Sprintf(`[model]
states = ["x[%[1]d]"]
observations = ["y[3]"]
next.x = "0.95*x[i-1]"
observe.y = "x[i] + 0.5*x[i+2]"
prior = { mean = 1, cov = "4*cos(2*pi*distance/%[1]d)" }
process_noise.cov = "0.3*cos(2*pi*distance/%[1]d)"
observation_noise.cov = %[2]s
[truth]
steps = 15
missing_rate = 0.3`, n, noise)
			data, _ := simulate(t, scenario)
			got, want := run(t, scenario, `method = "ukf"; rank = 2`, data), run(t, scenario, `method = "kf"`, data)
			checkEqual(t, fmt.Sprint(n, noise), got, want, 1e-9)
		}
	}
}

// Independent random walks have a diagonal covariance, which is carried over and updated whole.
func TestReducedRankCarriesTheRestAsADiagonal(t *testing.T) {
	for _, size := range []string{"[12]", "[70]"} {
		scenario := strings.NewReplacer("[12]", size, "NOISE", `"1 + i/10"`, `"exp(-distance/3)" }`,
			"\"1.2^i\" }\nprocess_noise.cov = \"1 + i\"").
			Replace(ring)
		data, _ := simulate(t, scenario)
		got, want := run(t, scenario, `method = "ukf"; rank = 3`, data), run(t, scenario, `method = "kf"`, data)
		if size == "[12]" {
			checkEqual(t, size, got, want, 1e-9)
		}
		for i, variance := range want.variance[3] { // iterated eigenvectors are not exact
			if math.Abs(got.variance[3][i]/variance-1) > 0.05 {
				t.Errorf("state %d of %s has the variance %v, want %v", i, size, got.variance[3][i], variance)
			}
		}
	}
}

func TestReducedRankLearnsAParamOfLittleVariance(t *testing.T) {
	scenario := "[params]\nb = 0.3\n" + strings.NewReplacer("NOISE", "1", `next.x = "x[i]"`,
		"next.x = \"x[i] + b\"\nprocess_noise.cov = 1", "steps = 4", "steps = 100").
		Replace(ring)
	data, _ := simulate(t, scenario)
	const learn = "; estimate.b = { mean = 0, var = 0.1 }"
	got, want := run(t, scenario, `method = "ukf"; rank = 3`+learn, data), run(t, scenario, `method = "kf"`+learn, data)
	if sd := math.Sqrt(want.variance[99][12]); math.Abs(got.mean[99][12]-want.mean[99][12]) > sd ||
		math.Sqrt(got.variance[99][12]) > 2*sd {
		t.Errorf(
			"b has the mean %v and variance %v, want %v and %v",
			got.mean[99][12],
			got.variance[99][12],
			want.mean[99][12],
			sd*sd,
		)
	}
}
