package model_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// keys has a line for each part of a text between semicolons, and quotes where that has apostrophes.
func keys(text string) string { return strings.NewReplacer(";", "\n", "'", `"`).Replace(text) }

// firstMove gives draws of x₁.
func firstMove(t *testing.T, m *model.Evaluator, lanes int) *linalg.Matrix {
	t.Helper()
	start, moved, rng := linalg.New(m.Size, lanes), linalg.New(m.Size, lanes), stream(0)
	if err := m.SamplePrior(start, nil, rng); err != nil {
		t.Fatal(err)
	}
	if err := m.Process.Sample(moved, start, rng); err != nil {
		t.Fatal(err)
	}
	return moved
}

// linearMove gives the mean of x₁ and a root of its covariance, as the EKF has them.
func linearMove(t *testing.T, m *model.Evaluator) (mean []float64, root *linalg.Matrix) {
	t.Helper()
	start, prior, value := make([]float64, m.Size), new(linalg.Matrix), linalg.New(m.Size, 1)
	if err := m.PriorMoments(start, prior, nil); err != nil {
		t.Fatal(err)
	}
	if err := m.Process.Noise.Prepare(column(start...)); err != nil {
		t.Fatal(err)
	}
	slopes, err := m.Process.Linearise(value, column(start...))
	if err != nil {
		t.Fatal(err)
	}
	noise := m.Process.Noise.Factor()
	root = linalg.New(m.Size, prior.Cols).Zero()
	slopes.AddProduct(root, 0, prior)
	own := root.Widen(noise.Cols)
	if m.Process.Named {
		slopes.AddProduct(&own, m.Size, noise)
	} else {
		own.CopyFrom(noise)
	}
	return value.Data, root
}

// In each of these, the first two components of x₁ have moments that can be worked out by hand, and that linearising
// keeps. They tell which calls are the same draw.
var movesWithMoments = []struct {
	name, keys string
	means      [2]float64
	cov        [3]float64 // the two variances, then the covariance
}{
	{"alike calls are two draws", "next.a = 'Poisson(3) - Poisson(3)'; next.b = 'Poisson(3)'",
		[2]float64{0, 3}, [3]float64{6, 3, 0}},
	{"a let is one", "let.n = 'Poisson(3)'; let.m = '2*n'; next.a = 'n + n'; next.b = 'm - n'",
		[2]float64{6, 3}, [3]float64{12, 3, 6}},
	{"a normal let", "let.e = 'Normal(1, 2)'; next.a = 'e'; next.b = '-e + Laplace(0, 1)'",
		[2]float64{1, -1}, [3]float64{4, 6, -4}},
	{"a draw in an argument", "next.a = 'Poisson(Gamma(2, 3))'; next.b = 'Normal(Normal(1, 1), 2)'",
		[2]float64{6, 1}, [3]float64{24, 5, 0}},
	{"beside added noise", "next.a = 'Normal(0, 3)'; next.b = 'Poisson(2)'; process_noise.sd = [4, 1]",
		[2]float64{0, 2}, [3]float64{25, 3, 0}},
	{"beside correlated noise", "next.a = 'Poisson(2)'; next.b = 0; process_noise.cov = [[1, 0.5], [0.5, 2]]",
		[2]float64{2, 0}, [3]float64{3, 2, 0.5}},
	{"beside named noise", "next.a = 'w + Poisson(2)'; next.b = 'w'; process_noise = { names = ['w'], sd = 2 }",
		[2]float64{2, 0}, [3]float64{6, 4, 4}},
	{"each substep", "substeps = 4; let.n = 'Poisson(8*dt)'; next.a = 'a + n'; next.b = 'b + t*n'",
		[2]float64{8, 5}, [3]float64{8, 3.75, 5}},
	{"noise is once a step", "substeps = 4; next.a = 'a + Normal(0, 1)'; next.b = 'b'; process_noise.sd = 1",
		[2]float64{0, 0}, [3]float64{5, 1, 0}},
	{"named noise too", "substeps = 4; next.a = 'a + w + Bernoulli(0.5)'; next.b = 'w';" +
		"process_noise = { names = ['w'], sd = 1 }", [2]float64{2, 0}, [3]float64{17, 1, 4}},
	{"thinning", "max_step = 0.5; initial = { a = 100, b = 7 }; accumulators = ['b'];" +
		"let.n = 'Binomial(a, 0.5)'; next.a = 'a - n'; next.b = 'b + n'",
		[2]float64{25, 75}, [3]float64{18.75, 18.75, -18.75}},
	{"an accumulator in one step", "initial = { a = 5, b = 7 }; accumulators = ['b']; next.a = 'a + b';" +
		"next.b = 'b + Poisson(2)'", [2]float64{5, 2}, [3]float64{0, 2, 0}},
	{"Euler and Maruyama", "substeps = 2; integrator = 'euler'; rate.a = 0; rate.b = 'a'; diffusion.a = '1 + 2*t'",
		[2]float64{0, 0}, [3]float64{2.5, 0.125, 0.25}},
	{"one substep of them", "dt = 4; rate.a = 1; rate.b = 0; diffusion = { a = '3 + t', b = -1 }",
		[2]float64{4, 0}, [3]float64{36, 4, 0}},
	{"beside a rate, next is once a step", "substeps = 4; let.n = 'Poisson(2)'; next.a = 'a + n'; rate.b = 'n';" +
		"diffusion.b = 1", [2]float64{2, 2}, [3]float64{2, 3, 2}},
	{"starts from each other", "initial = { a = '20 - b', b = 'Poisson(4)' }; next.a = 'a'; next.b = 'b'",
		[2]float64{16, 4}, [3]float64{4, 4, -4}},
	{"a start from the prior", "initial.a = '2*b + Uniform(0, 6)'; prior = { mean = [1], sd = [2] };" +
		"next.a = 'a'; next.b = 'b'", [2]float64{5, 1}, [3]float64{19, 4, 8}},
	{"a start from a stationary one", "initial.a = '2*b'; prior.dist = 'stationary'; next.a = 'a';" +
		"next.b = 'Normal(0.6*b + 2, 0.8)'", [2]float64{10, 5}, [3]float64{4, 1, 1.2}},

	{"each element", "states = ['x[2]']; next.x = 'Poisson(2)'", [2]float64{2, 2}, [3]float64{2, 2, 0}},
	{"all share a let", "states = ['x[2]']; let.n = 'Poisson(2)'; next.x = 'n*(1 + i)'",
		[2]float64{2, 4}, [3]float64{2, 8, 4}},
	{"unless it has the index", "states = ['x[2]']; let.n = 'Poisson(2 + i)'; next.x = 'n'; next.'x[1]' = '2*n'",
		[2]float64{2, 6}, [3]float64{2, 12, 0}},
	{"a let with a size", "states = ['x[3]']; let.'n[3]' = 'Poisson(2)'; next.x = 'n[i] - n[i-1]'",
		[2]float64{0, 0}, [3]float64{4, 4, -2}},
	{"each term of a sum", "states = ['x[2]']; next.x = 'sum(Normal(1, 1) for j in range(3))'",
		[2]float64{3, 3}, [3]float64{3, 3, 0}},
	{"one element", "states = ['x[2]']; next.x = 'Normal(0, 2)'; next.'x[0]' = 'Gamma(3, 1)'",
		[2]float64{3, 0}, [3]float64{3, 4, 0}},
	{"a start for one element", "states = ['x[3]']; initial.'x[0]' = '-x[1] - x[2]'; prior = { mean = 1, sd = 2 };" +
		"next.x = 'x[i]'", [2]float64{-2, 1}, [3]float64{8, 4, -4}},
	{"starts for all but one", "states = ['x[3]']; initial.x = 'Poisson(i)'; initial.'x[0]' = '9 - x[1] - x[2]';" +
		"next.x = 'x[i]'", [2]float64{6, 1}, [3]float64{3, 1, -1}},
	{"a large diffusion", "states = ['x[20]']; substeps = 3; rate.x = 0; diffusion.x = '1 + i'",
		[2]float64{0, 0}, [3]float64{1, 4, 0}},
}

// completed gives a model the states a and b, and a start at 0, unless it has its own.
func completed(text string) string {
	if !strings.Contains(text, "states") {
		text += "; states = ['a', 'b']"
	}
	if !strings.Contains(text, "initial") {
		text += "; prior.sd = 0"
	}
	return keys(text)
}

func TestDrawsHaveTheirMoments(t *testing.T) {
	const lanes = 40_000
	pairs := [3][2]int{{0, 0}, {1, 1}, {0, 1}}
	for _, c := range movesWithMoments {
		m := evaluator(t, completed(c.keys))
		x := firstMove(t, m, lanes)
		mean, root := linearMove(t, m)
		check := func(what string, draws []float64, linearised, want float64) {
			got, sd := stat.MeanStdDev(draws, nil)
			if !(math.Abs(got-want) <= 4.5*sd/math.Sqrt(lanes)+1e-12) || !near(linearised, want, 1e-12) {
				t.Errorf("%s: %s is %.4g in the draws and %v by moments, want %v", c.name, what, got, linearised, want)
			}
		}
		for row, want := range c.means {
			check("a mean", x.Row(row), mean[row], want)
			vec.Shift(x.Row(row), -want, x.Row(row))
		}
		for i, pair := range pairs {
			products := make([]float64, lanes)
			vec.Binary(vec.Mul, products, x.Row(pair[0]), x.Row(pair[1]))
			check("a covariance", products, vec.Dot(root.Row(pair[0]), root.Row(pair[1])), c.cov[i])
		}
	}
}

func TestNormalDrawsBecomeNoise(t *testing.T) {
	for text, named := range map[string]bool{
		"next.a = 'Normal(0.5*a, 1)'; next.b = 'b + a*Laplace(0, 1)'":                   false,
		"substeps = 200; rate = { a = 'b', b = '-a' }; diffusion.b = 'A'":               false,
		"substeps = 9; next.a = 'a - dt*a + Normal(0, sqrt(dt))'; next.b = 'a'":         false,
		"let.e = 'Normal(0, 1)'; next.a = 'a*exp(e)'; next.b = 'b + StudentT(4, 0, 1)'": true,
	} {
		s := evaluator(t, completed(text)).Process
		if s.HasDraws() || s.Named != named || s.Noise.Size != 2 {
			t.Errorf("%s: draws %v, named %v, %d components", text, s.HasDraws(), s.Named, s.Noise.Size)
		}
	}
}

func TestMaxStepAllowsForRounding(t *testing.T) {
	text := completed("max_step = 0.1; next.a = 'a + 1'; next.b = 'b + dt'")
	m := atFirstStep(t, compile(t, text, model.Setting{Irregular: true}))
	late := 1.7e9
	for _, c := range []struct{ t, dt, want float64 }{
		{1, 0.1 + 0.2, 3}, {1, 0.30001, 4}, {1, 0.01, 1}, {1, 0, 1}, {late + 0.7, late + 0.7 - late, 7},
	} {
		m.At(1, c.t, c.dt, nil)
		x := linalg.New(2, 1)
		m.Process.Evaluate(x, column(0, 0), nil)
		if x.Data[0] != c.want || !near(x.Data[1], c.dt, 1e-12) {
			t.Errorf("a step of %v has %v substeps over %v, want %v", c.dt, x.Data[0], x.Data[1], c.want)
		}
	}

	m.At(1, 1e6, 1e6, nil)
	x := linalg.New(2, 1)
	m.Process.Evaluate(x, column(0, 0), nil)
	if err := m.Process.Check(x); err == nil || !strings.Contains(err.Error(), "max_step") {
		t.Errorf("ten million substeps give the error %v", err)
	}
}

func TestFailuresNameTheCall(t *testing.T) {
	for text, want := range map[string]string{
		"let.n = 'Binomial(a, 0.5)'; next.a = 'a - n'; next.b = 0":   `let.n = "Binomial(a, 0.5)" came to Binomial(2.5, 0.5)`,
		"substeps = 3; next.a = 'a - 2'; next.b = 'b + Poisson(a)'":  "came to Poisson(-1.5), which needs",
		"substeps = 3; next.a = 'log(a - 2)'; next.b = 'Poisson(2)'": `model.next.a = "log(a - 2)" gave NaN`,
		"next.a = 'a'; next.b = 'Poisson(0) + 3'; discrete.b = 3":    "b is 3, but as a discrete state it takes",
	} {
		m := evaluator(t, completed(text))
		x := linalg.New(2, 1)
		if err := m.Process.Sample(x, column(2.5, 0), stream(0)); err != nil {
			t.Fatal(err)
		}
		if err := m.Process.Check(x); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v, want %s", text, err, want)
		}
	}
}

func TestEnsemblesHoldArgumentsInRange(t *testing.T) {
	m := evaluator(t, completed("next.a = 'Binomial(a, b)'; next.b = 'Poisson(-b)'"))
	x := linalg.New(2, 1)
	if err := m.Process.SampleHeld(x, column(6.6, 1.5), stream(0)); err != nil || x.Data[0] != 7 || x.Data[1] != 0 {
		t.Errorf("the draws are %v, %v; want 7 and 0", x.Data, err)
	}
	m.Process.Evaluate(x, column(6.6, 1.5), nil)
	if x.Data[0] != 6.6 || x.Data[1] != 0 {
		t.Errorf("the means are %v, want 6.6 and 0", x.Data)
	}
	if _, err := m.Process.Linearise(x, column(0, 0)); err != nil {
		t.Errorf("where no variance is left: %v", err)
	}
}

func TestDrawsAllocateNothing(t *testing.T) {
	for _, c := range movesWithMoments {
		m := evaluator(t, completed(c.keys))
		x, moved, rng := firstMove(t, m, 64).Zero(), linalg.New(m.Size, 64), stream(1)
		point := lane(x, 0)
		step := func() {
			_ = m.Process.Sample(moved, x, rng)
			_ = m.Process.Noise.Prepare(point)
		}
		for range 300 { // so that the kernels for rare draws are compiled too
			step()
		}
		if count := testing.AllocsPerRun(100, step); count > 0 {
			t.Errorf("%s: %v allocations in a step", c.name, count)
		}
	}
}

func TestAMixtureOfAmountsIsNoCount(t *testing.T) {
	for observed, want := range map[string]bool{
		"if(Bernoulli(0.2), Uniform(-9, 9), Normal(x, 1))": false,
		"Bernoulli(0.7)*Gamma(2, exp(x))":                  false,
		"Bernoulli(0.7)*Poisson(exp(x))":                   true,
		"Poisson(Gamma(2, exp(x)))":                        true,
	} {
		e := viewOf(t, "[model]\nstates = ['x']\nobservations = ['y']\nprior.sd = 1\nnext.x = 'x'\n"+
			"log_density.y = '-abs(y - x)'\nobserve.y = '"+observed+"'", 0)
		if isCount := e.Counts() != nil; isCount != want {
			t.Errorf("%s: want a count to be %v", observed, want)
		}
	}
}
