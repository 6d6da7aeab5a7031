package catalog_test

import (
	"math"
	"testing"
)

func TestAClipTakesArraysElementsAndParams(t *testing.T) {
	const scenario = `params = { top = [1, 2, 3], b = 0 }
		[model]
		states = ["x[3]"]
		observations = ["y"]
		next.x = "x[i] + 10"
		observe.y = "b"
		prior.cov = 0.01
		observation_noise.cov = 1`
	const clips = `; estimate.b = { mean = 0, var = 1 }; clip = { x = [-inf, "top[i]"], "x[1]" = [15, inf], b = [-1, 1] }`

	// The second step has no update, and so no clip.
	want := [][]float64{{1, 15, 3, 1}, {11, 25, 13, 1}}
	for _, method := range []string{`"kf"`, `"ukf"; estimation = "dual"`, `"etkf"`} {
		got := run(t, scenario, "method = "+method+clips, [][]float64{{100}, {nan}})
		for k, means := range want {
			for i, mean := range means {
				if math.Abs(got.mean[k][i]-mean) > 1e-12 {
					t.Errorf("%s: step %d has the means %v, want %v", method, k+1, got.mean[k], means)
				}
			}
		}

		variance := 0.01 // of a Gaussian, while members that all lay outside now lie together
		if method == `"etkf"` {
			variance = 0
		}
		if math.Abs(got.variance[0][0]-variance) > 1e-12 {
			t.Errorf("%s: the variance is %v, want %v", method, got.variance[0][0], variance)
		}
	}
}
