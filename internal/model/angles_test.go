package model_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

const turn = 2 * math.Pi

func TestFormulasSeeAnglesWithinOneTurn(t *testing.T) {
	const keys = `states = ["a", "r[3]", "x"]
		observations = ["y", "z"]
		%s
		next.a = "0.9*a + r[1]"
		next.r = "r[i]*r[i+1]"
		rate.x = "a + sin(r[0]/2)"
		observe = { y = "a/2", z = "a + abs(r[2])" }
		prior = { cov = 1 }
		process_noise = { sd = "2 + a", mean = "r[0]/3" }
		observation_noise = { cov = "4 + r[1]" }`
	circular := evaluator(t, fmt.Sprintf(keys, `angles = ["a", "r", "y"]`))
	plain := evaluator(t, fmt.Sprintf(keys, ""))
	within := column(-1.5, 3, -2, 0.5, 10)
	beyond := column(-1.5+turn, 3-3*turn, -2+turn, 0.5-turn, 10)

	for i := 1; i < 3; i++ {
		s, reference := stages(circular)[i], stages(plain)[i]
		got, want := linalg.New(s.Rows, 1), linalg.New(s.Rows, 1)
		if s.Condition(got, beyond) != nil || reference.Condition(want, within) != nil {
			t.Fatal("the noise is invalid")
		}
		for row := range s.Rows {
			if !near(s.Space.Difference(row, got.Data[row], want.Data[row]), 0, 1e-12) {
				t.Errorf("stage %d, row %d is %v, want %v", i, row, got.Data[row], want.Data[row])
			}
			if !near(s.Noise.SD(row, 0), reference.Noise.SD(row, 0), 1e-12) {
				t.Errorf("stage %d, row %d has sd %v, want %v", i, row, s.Noise.SD(row, 0), reference.Noise.SD(row, 0))
			}
		}
	}
}

func TestWrappingLeavesAModelLinear(t *testing.T) {
	e := evaluator(t, scalarModel+"angles = [\"x\"]\nnext.x = \"mod(0.9*x, 2*pi)\"")
	if e.Process.Nonlinear() != nil || e.Observation.Nonlinear() != nil {
		t.Error("kf would refuse the model")
	}
	slopes, err := e.Process.Linearise(column(0), column(5))
	if err != nil || !slices.Equal(slopes.Value, []float64{0.9}) {
		t.Errorf("got %v, %v", slopes, err)
	}
}

// Sigma points that lie more than half a turn from their centre must stay there.
func TestAnAngleThatIsCarriedAlongIsNeverCut(t *testing.T) {
	for _, formula := range []string{
		"x + 0.1*cos(x)*0", "mod(x, 2*pi)", "mod(x + pi, 2*pi) - pi", "atan2(sin(x), cos(x))",
		"if(x > pi, x - 2*pi, x)", "x - 2*pi*floor(x/(2*pi) + 0.5)", "2*x - mod(x, 2*pi)", "x + sin(2*x) - sin(x + x)",
	} {
		e := evaluator(t, fmt.Sprintf("%sangles = [\"x\"]\nnext.x = %q", scalarModel, formula))
		points := &linalg.Matrix{Data: []float64{0, 4, -4, 20}, Rows: 1, Cols: 4, Stride: 4}
		results := linalg.New(1, 4)
		e.Process.Evaluate(results, points, nil)
		carried := slices.EqualFunc(results.Data, points.Data, func(a, b float64) bool { return near(a, b, 1e-14) })
		if !carried || e.Process.Cut != nil {
			t.Errorf("%s gives %v, and cuts %v", formula, results.Data, e.Process.Cut)
		}
	}
}

func normal(x, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.Prob(x) }

func bivariate(y, z, sdY, sdZ, correlation float64) float64 {
	return normal(y, 0, sdY) * normal(z, correlation*sdZ*y/sdY, sdZ*math.Sqrt(1-correlation*correlation))
}

func TestDensitiesOfAnglesSumOverTurns(t *testing.T) {
	const x = 0.7
	student := func(r, df, scale float64) float64 { return distuv.StudentsT{Sigma: scale, Nu: df}.Prob(r) }
	for _, c := range []struct {
		y, z, noise string
		density     func(y, z float64) float64 // on the plane
		turns       [2]int                     // that the sum needs
	}{
		{"x", "x", "sd = [2, 0.1]", func(y, z float64) float64 {
			return normal(y, x, 2) * normal(z, x, 0.1)
		}, [2]int{9, 0}},
		{"x", "0", `sd = ["3*x", 60]`, func(y, z float64) float64 {
			return normal(y, x, 3*x) * normal(z, 0, 60)
		}, [2]int{9, 99}},
		{"x", "0", `dist = ["student_t", "laplace"], df = 1, scale = 0.5, sd = 3`, func(y, z float64) float64 {
			return student(y-x, 1, 0.5) * distuv.Laplace{Scale: 3 / math.Sqrt2}.Prob(z)
		}, [2]int{2000, 9}},
		{"0", "0", `dist = ["uniform", "normal"], cov = [9, 1]`, func(y, z float64) float64 {
			return distuv.Uniform{Min: -math.Sqrt(27), Max: math.Sqrt(27)}.Prob(y) * normal(z, 0, 1)
		}, [2]int{2, 2}},
		{"0", "0", "cov = [[4, 5.4], [5.4, 9]]", func(y, z float64) float64 {
			return bivariate(y, z, 2, 3, 0.9)
		}, [2]int{9, 9}},
		{"0", "0", `dist = "mixture", parts = [{ weight = 9, sd = [0.2, 1] }, ` +
			`{ weight = 1, mean = [3.1, 0], sd = [0.2, 2] }]`,
			func(y, z float64) float64 {
				return 0.9*normal(y, 0, 0.2)*normal(z, 0, 1) + 0.1*normal(y, 3.1, 0.2)*normal(z, 0, 2)
			}, [2]int{2, 9}},
		{"x + 4*v", "x*exp(w)", `names = ["w", "v"], sd = [1, 0.5]`, func(y, z float64) float64 {
			return normal(y, x, 2) * distuv.LogNormal{Mu: math.Log(x), Sigma: 1}.Prob(max(z, 1e-300))
		}, [2]int{9, 200}},
		{"2*v", "3*w", `names = ["w", "v"], cov = [[1, -0.8], [-0.8, 1]]`, func(y, z float64) float64 {
			return bivariate(y, z, 2, 3, -0.8)
		}, [2]int{9, 9}},
	} {
		e := evaluator(t, fmt.Sprintf(`states = ["x"]
			observations = ["y", "z"]
			angles = ["y", "z"]
			next.x = "x"
			observe = { y = %q, z = %q }
			prior = { cov = 1 }
			observation_noise = { %s }`, c.y, c.z, c.noise))
		targets := &linalg.Matrix{Data: []float64{3, -3, 0.2, -1, 0.7, 0.8, 0.6, 0.65}, Rows: 2, Cols: 4, Stride: 4}
		states := &linalg.Matrix{Data: []float64{x, x, x, x}, Rows: 1, Cols: 4, Stride: 4}

		for j, logDensity := range logDensities(t, e.Observation, states, targets) {
			want := 0.0
			for a := -c.turns[0]; a <= c.turns[0]; a++ {
				for b := -c.turns[1]; b <= c.turns[1]; b++ {
					want += c.density(targets.At(0, j)+float64(a)*turn, targets.At(1, j)+float64(b)*turn)
				}
			}
			// The sum leaves out a chance of 1e-6, and takes its far tails to 3e-4 of the whole.
			if got := math.Exp(logDensity); !(math.Abs(got-want) <= 1e-6+3e-4*want) {
				t.Errorf("%s: the density at target %d is %v, want %v", c.noise, j, got, want)
			}
		}
	}
}

// A ring has too many combinations of turns to sum, yet each angle alone must still get its own.
func TestManyWideAnglesHaveADensity(t *testing.T) {
	for cov, tolerance := range map[string]float64{"4": 1e-5, "4*exp(-12*distance)": 1e-3} {
		e := evaluator(t, fmt.Sprintf(`states = ["x[40]"]
			observations = ["y"]
			angles = ["x"]
			next.x = "x[i]"
			observe.y = "0"
			prior = { cov = 1 }
			process_noise = { cov = %q }`, cov))
		got := logDensities(t, e.Process, linalg.New(40, 1), column(slices.Repeat([]float64{3}, 40)...))[0]
		want := 40 * math.Log(normal(3, 0, 2)+normal(3-turn, 0, 2)+normal(3+turn, 0, 2)+normal(3-2*turn, 0, 2))
		if !(math.Abs(got-want) <= tolerance) {
			t.Errorf("%s: got %v, want %v", cov, got, want)
		}
	}
}
