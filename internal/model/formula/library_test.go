package formula

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
)

func TestSpecialFunctionsAndTheirSlopesAgreeWithMpmath(t *testing.T) {
	text, err := os.ReadFile("testdata/reference.txt")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		var name string
		var x, value, slope float64
		if _, err := fmt.Sscan(line, &name, &x, &value, &slope); err != nil {
			t.Fatal(err)
		}
		s, n := build(t, name+"(x)")
		tolerance := 1e-15
		if strings.HasSuffix(name, "normal_cdf") && x > -10 { // the rounding of x/√2 is magnified
			tolerance *= 1 + x*x/4
		}
		if got := evaluate(t, s.Graph, n, x, 0); !(math.Abs(got/value-1) <= tolerance) {
			t.Errorf("%s(%v) = %v, want %v", name, x, got, value)
		}
		if got := evaluate(t, s.Graph, s.Gradient(n)[0].Derivative, x, 0); !(math.Abs(got/slope-1) <= 1e-11) {
			t.Errorf("%s has the slope %v at %v, want %v", name, got, x, slope)
		}
	}
}

func TestSpecialFunctionsAtTheirEdges(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for text, pairs := range map[string][]float64{ // x, and then the value
		"round(x)": {0.49999999999999994, 0, 0.5, 1, 2.5, 3, -2.5, -3, -0.2, 0, 1<<52 + 1, 1<<52 + 1, -inf, -inf},
		"ceil(x)":  {-0.5, 0, 2, 2, 2.1, 3}, "sign(x)": {-3, -1, 0, 0, inf, 1}, "clamp(x, -1, 2)": {-inf, -1, 1, 1, 3, 2},
		"hypot(x, 12)": {-5, 13, inf, inf}, "hypot(3*x, 4*x)": {0x1p1000, 0x5p1000, 0x1p-1070, 0x5p-1070, 0, 0},
		"hypot(x, 3, 6)": {2, 7}, "logistic(x)": {-inf, 0, 0, 0.5, inf, 1}, "logit(x)": {0, -inf, 0.5, 0, 1, inf, 2, nan},
		"erf(x)": {-inf, -1, 0, 0, inf, 1}, "erfc(x)": {-inf, 2, 0, 1, inf, 0}, "normal_cdf(x)": {-inf, 0, 0, 0.5},
		"log_normal_cdf(x)": {-inf, -inf}, "lgamma(x)": {0, inf, 1, 0, 2, 0, -3, inf, inf, inf},
		"log1p(x)": {-2, nan, -1, -inf, 0, 0, inf, inf}, "expm1(x)": {-inf, -1, 0, 0, 710, inf},
		"log10(x)": {-1, nan, 0, -inf, inf, inf}, "sinh(x)": {-inf, -inf, 0, 0}, "cosh(x)": {-inf, inf, 0, 1},
	} {
		s, n := build(t, text)
		pairs = append(pairs, nan, nan)
		for i := 0; i < len(pairs); i += 2 {
			if got := evaluate(t, s.Graph, n, pairs[i], 0); fmt.Sprint(got) != fmt.Sprint(pairs[i+1]) {
				t.Errorf("%s = %v at %v, want %v", text, got, pairs[i], pairs[i+1])
			}
		}
	}

	s, n := build(t, "log10(x)")
	for power := -307; power <= 308; power++ {
		if got := evaluate(t, s.Graph, n, math.Pow10(power), 0); got != float64(power) {
			t.Errorf("log10(1e%d) = %v", power, got)
		}
	}
}

func TestJumpsOfTheSpecialFunctionsAreFound(t *testing.T) {
	around := Surroundings{
		Params:  &Params{},
		Scalars: func(*rand.Rand) []float64 { return []float64{3} },
		Row:     func(int, int) Whereabouts { return Whereabouts{Centre: 0.3, SD: 1} },
	}
	for text, want := range map[string]bool{
		"round(x)": true, "ceil(x)": true, "sign(x)": true, "x - 0.2*sign(y)": true, "sign(x)*x^2": false,
		"clamp(x, 0, 1)": false, "logit(x)": false, "hypot(x, y) + erf(x) + log_normal_cdf(y)": false,
	} {
		s, n := build(t, text)
		if size := s.FindJump(n, around, 1e-3); size > 0 != want {
			t.Errorf("%s has a jump of %v", text, size)
		}
	}
}

// Programs registered such names before they were built in.
func TestARegisteredFunctionComesBeforeASpecialOne(t *testing.T) {
	for _, name := range []string{"erfc", "round"} {
		if err := Register(name, &Function{Arity: 1, Evaluate: func([]float64) float64 { return 7 }}); err != nil {
			t.Fatal(err)
		}
		defer delete(registered, name)
	}
	s, n := build(t, "erfc(x) + round(x) + normal_cdf(x)")
	if got := evaluate(t, s.Graph, n, 0, 0); got != 14.5 {
		t.Errorf("got %v", got)
	}
}
