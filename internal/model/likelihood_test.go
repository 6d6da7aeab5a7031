package model_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func logNormal(x, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(x) }
func logPoisson(x, mean float64) float64    { return distuv.Poisson{Lambda: mean}.LogProb(x) }
func logBinomial(x, n, p float64) float64   { return distuv.Binomial{N: n, P: p}.LogProb(x) }

func logGamma(x, shape, scale float64) float64 {
	return distuv.Gamma{Alpha: shape, Beta: 1 / scale}.LogProb(x)
}

var impossible = math.Inf(-1)

// A densityCase is that of two results, from the state a = 8, b = 1.
type densityCase struct {
	keys   string
	target [2]float64
	want   float64
}

func TestMovesHaveTheirDensities(t *testing.T) {
	const chain = "let.n = 'Binomial(a, 0.25)'; next.a = 'a - n';"
	for _, c := range []densityCase{
		{"next.a = 'Gamma(a, 2)'; next.b = 'Normal(b, 3)'", [2]float64{11, 2}, logGamma(11, 8, 2) + logNormal(2, 1, 3)},
		{"next.a = 'a*Gamma(3, 1)'; next.b = 'Poisson(b)/10'", [2]float64{4, 0.3},
			logGamma(0.5, 3, 1) - math.Log(8) + logPoisson(3, 1)},
		{chain + "next.b = 'b + n - Binomial(b, 0.5)'", [2]float64{5, 3}, logBinomial(3, 8, 0.25) + math.Log(0.5)},
		{chain + "next.b = 'b + n'", [2]float64{5, 4}, logBinomial(3, 8, 0.25)},
		{chain + "next.b = 'b + n'", [2]float64{5, 5}, impossible},
		{"let.r = 'Bernoulli(0.3)'; next.a = 'Normal(a + r, 1 + r)'; next.b = 'r'", [2]float64{7, 1},
			math.Log(0.3) + logNormal(7, 9, 2)},
		{"let.r = 'Bernoulli(0.3)'; next.a = 'a + r'; next.b = 'r'; process_noise.sd = [2, 0]", [2]float64{7, 1},
			math.Log(0.3) + logNormal(7, 9, 2)},
		{"next.a = 'if(b > 0, Poisson(a), 0)'; next.b = 'Poisson(2)'", [2]float64{7, 0}, logPoisson(7, 8) - 2},
		{"substeps = 2; next.a = 'a/2 + Normal(0, 2)'; next.b = 'Normal(b, 1)'", [2]float64{3, 0},
			logNormal(3, 2, math.Sqrt(5)) + logNormal(0, 1, math.Sqrt2)},
	} {
		s := evaluator(t, completed(c.keys)).Process
		if why := s.NoDensity(); why != "" {
			t.Errorf("%s: %s", c.keys, why)
		} else if got := logDensities(t, s, column(8, 1), column(c.target[:]...))[0]; !near(got, c.want, 1e-12) {
			t.Errorf("%s: the log density is %v, want %v", c.keys, got, c.want)
		}
	}
}

func TestMovesWithoutDensitySaySo(t *testing.T) {
	for text, want := range map[string]string{
		"next.a = 'Poisson(a) + Poisson(1)'; next.b = 'Poisson(1)'":             "model.next.a",
		"next.a = 'Gamma(2, 1)'; next.b = 'a'":                                  "model.next.b",
		"let.g = 'Gamma(2, 1)'; next.a = 'g'; next.b = 'b + g'":                 "model.next.b",
		"next.a = 'Poisson(a)'; next.b = 'b'; process_noise.sd = 1":             "model.next.a",
		"next.a = 'max(Gamma(2, 1), 1)'; next.b = 'Poisson(1)'":                 "model.next.a",
		"angles = ['a']; next.a = 'Gamma(2, 1)'; next.b = 'Poisson(1)'":         "model.next.a",
		"states = ['x[2]']; let.n = 'Poisson(1)'; next.x = 'n'":                 "model.next.x",
		"substeps = 2; next.a = 'Poisson(a)'; next.b = 'Poisson(b)'":            "several substeps",
		"substeps = 2; rate = { a = 0, b = 0 }; diffusion = { a = 'a', b = 1 }": "several substeps",
		"substeps = 2; rate = { a = 0, b = 0 }; diffusion.a = 1":                "singular",
	} {
		if why := evaluator(t, completed(text)).Process.NoDensity(); !strings.Contains(why, want) {
			t.Errorf("%s: the reason is %q, want %q", text, why, want)
		}
	}
}

func TestObservationsHaveTheirDensities(t *testing.T) {
	const still = "; next.a = 'a'; next.b = 'b'; observations = ['y', 'z']"
	const y = "observe.y = 'Poisson(a)';"
	ofY := logPoisson(6, 8)
	for _, c := range []densityCase{
		{y + "observe.z = 'b'; observation_noise.sd = [2]", [2]float64{6, 3}, ofY + logNormal(3, 1, 2)},
		{y + "observe.z = 'b*exp(w)'; observation_noise = { names = ['w'], sd = 2 }", [2]float64{6, 3},
			ofY + logNormal(math.Log(3), 0, 2) - math.Log(3)},
		{"observe = { y = 'Normal(a, 2)', z = 'b' }; observation_noise.dist = 'mixture';" +
			"observation_noise.parts = [{ weight = 1, sd = 1 }, { weight = 3, sd = 2 }]", [2]float64{6, 1},
			logNormal(6, 8, 2) + logNormal(0, 0, 1) + math.Log(0.25+0.75/2)},
		{y + "observe.z = 'Poisson(b - 1)'", [2]float64{6, 0}, ofY},
		{y + "observe.z = 'Poisson(b - 1)'", [2]float64{6, 1}, impossible},
		{y + "observe.z = 'Poisson(b)'", [2]float64{6, 1.5}, impossible},
		{y + "observe.z = 'Poisson(-b)'", [2]float64{6, 1}, math.NaN()},
		{y + "observe.z = 'Normal(b, b - 1)'", [2]float64{6, 2}, impossible},
		{y + "observe.z = 'Uniform(0, 7)'", [2]float64{6, 7}, ofY - math.Log(7)},
		{y + "observe.z = 'if(b > 0, Normal(b, 2), Poisson(-b))'", [2]float64{6, 0}, ofY + logNormal(0, 1, 2)},
		{y + "observe.z = 'if(b > 2, Poisson(b), 0)'", [2]float64{6, 0}, ofY},
		{y + "observe.z = 'if(b > 2, Poisson(b), 0)'", [2]float64{6, 1}, impossible},
		{y + "observe.z = 'if(b > 0, Normal(b, 2), 0)'", [2]float64{6, 0}, impossible},
		{y + "observe.z = 'Normal(b, 0.1)'; angles = ['z']", [2]float64{6, 1 - 2*math.Pi}, ofY + logNormal(0, 0, 0.1)},
		{y + "observe.z = 'max(0, Normal(b, 1))'; log_density.z = 'a*z'", [2]float64{6, -2}, ofY - 16},
		{"observe = { y = 'a', z = 'b' }; log_density.y = '-y'; observation_noise.cov = [[4, 1], [1, 9]]",
			[2]float64{6, 3}, -6 + logNormal(3, 1, 3)},
	} {
		s := evaluator(t, completed(c.keys+still)).Observation
		if why := s.NoDensity(); why != "" {
			t.Errorf("%s: %s", c.keys, why)
		} else if got := logDensities(t, s, column(8, 1), column(c.target[:]...))[0]; !near(got, c.want, 1e-12) {
			t.Errorf("%s: the log density is %v, want %v", c.keys, got, c.want)
		}
	}
}

// The noise of the other observations keeps its correlation across one that has a distribution.
func TestNoiseCoversTheOtherObservations(t *testing.T) {
	s := evaluator(t, completed("next.a = 'a'; next.b = 'b'; observations = ['u', 'n', 'v'];"+
		"observe = { u = 'a', n = 'Poisson(a)', v = 'b' }; observation_noise.cov = [[4, 3], [3, 9]]")).Observation
	want := logNormal(10, 8, 2) + logPoisson(6, 8) + logNormal(0, 1+0.75*2, math.Sqrt(9-9.0/4))
	if got := logDensities(t, s, column(8, 1), column(10, 6, 0))[0]; !near(got, want, 1e-12) || s.NoDensity() != "" {
		t.Errorf("the log density is %v, want %v; %s", got, want, s.NoDensity())
	}

	if err := s.Noise.Prepare(column(8, 1)); err != nil {
		t.Fatal(err)
	}
	factor := s.Noise.Factor()
	for i, want := range []float64{4, 0, 3, 0, 8, 0, 3, 0, 9} {
		got := 0.0
		for j, entry := range factor.Row(i / 3) {
			got += entry * factor.At(i%3, j)
		}
		if !near(got, want, 1e-12) {
			t.Errorf("entry %d of the covariance is %v, want %v", i, got, want)
		}
	}
}
