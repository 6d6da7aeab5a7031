package formula

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// testScope has x and y as rows 0 and 1, and k as a scalar.
type testScope struct {
	*Graph
	failures []string
}

func (s *testScope) Name(e *Expr) Node {
	switch e.Text {
	case "x":
		return s.Row(0, 0)
	case "y":
		return s.Row(0, 1)
	case "k":
		return s.Scalar(0)
	}
	return s.Fail(e, "unknown name")
}

func (s *testScope) Fail(_ *Expr, message string) Node {
	s.failures = append(s.failures, message)
	return Zero
}

func build(t testing.TB, text string) (*testScope, Node) {
	t.Helper()
	e, err := Parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	s := &testScope{Graph: NewGraph()}
	return s, s.Build(e, s)
}

// evaluate checks that the scalar and array paths agree, and returns their value, with k = 3.
func evaluate(t testing.TB, g *Graph, n Node, x, y float64) float64 {
	t.Helper()
	machine := g.Compile([]Output{{n, 0, 1}, {n, 1, 1}}).NewMachine(nil)
	var results []float64
	for _, lanes := range []int{1, 7, 1025} {
		in, out := linalg.New(2, lanes), linalg.New(2, lanes)
		for j := range lanes {
			in.Set(0, j, x)
			in.Set(1, j, y)
		}
		machine.Run(out, []float64{3}, &Inputs{in})
		results = append(results, out.Data...)
	}
	for _, v := range results {
		if v != results[0] && (v == v || results[0] == results[0]) {
			t.Fatalf("one lane gives %v and another %v", results[0], v)
		}
	}
	return results[0]
}

func TestValues(t *testing.T) {
	nan := math.NaN()
	for text, want := range map[string]float64{ // at x = 2, y = −3, k = 3
		"1/2": 0.5, "-x^2": -4, "2^3^2": 512, "2**-1": 0.5, "x^-2": 0.25, "-2^2": -4, "2^-x*3": 0.75, "1 - 2 - 3": -4,
		"12/x/3": 2, "1e2 + .5 + 2.": 102.5, "x − 1": 1, "y^3": -27, "y^k": -27, "y^x": 9,
		"y^18": 387420489, "y^0.3": nan,
		"x^0.3": math.Pow(2, 0.3), "x^1.5": math.Pow(2, 1.5), "(x-2)^(y+3)": 1, "(x-2)^0.3": 0, "10^k": 1000,
		"if(y > 0, log(y), 7)": 7, "if(sqrt(y) > 0, 1, 2)": nan, "max(sqrt(y), 0)": nan, "min(x, y, 1)": -3,
		"y > 0 and log(y) > 1": 0, "x > 0 or log(y) > 1": 1, "not x < 1": 1, "x != y": 1, "x >= 2": 1,
		"1 or 0 and 0": 1,
		"mod(y, 5)":    2, "floor(y/2)": -2, "floor((x+47)/49)": 1, "abs(y)": 3, "atan2(x, y)": math.Atan2(2, -3),
		"tan(x)": math.Tan(2), "x*y - k": -9, "k - x*y": 9, "x*y - x": -8, "x": 2, "k": 3,
	} {
		s, n := build(t, text)
		got := evaluate(t, s.Graph, n, 2, -3)
		if !(math.Abs(got-want) <= 1e-14*math.Abs(want)) && (got == got || want == want) {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
}

func TestDerivativesMatchDifferences(t *testing.T) {
	for _, text := range []string{
		"x/2 + 25*x/(1 + x^2) + 8*cos(1.2*k)", "x*y - y/x", "x^y", "k^x", "x^0.3*y^3", "sqrt(x*y)", "exp(-x)*log(y)",
		"sin(x*y) + cos(x) + tan(y)", "asin(x) + acos(y*x) + atan(x/y)", "atan2(x, y)", "tanh(x - y)", "abs(x - y)",
		"min(x, y) + 2*max(x, y) + min(0.1, x) + max(0.1, y)", "mod(5*x, y)", "floor(9*x) + y",
		"if(x < y, x^2, sqrt(-y))",
		"max(-x, 0)^0.5 + sqrt(max(0, -y))",
	} {
		s, n := build(t, text)
		at := [2]float64{0.3, 0.7}
		var exact [2]float64
		for _, partial := range s.Gradient(n) {
			_, row := s.Locate(partial.Leaf, 0)
			exact[row] = evaluate(t, s.Graph, partial.Derivative, at[0], at[1])
		}
		for row, got := range exact {
			const h = 1e-6
			up, down := at, at
			up[row], down[row] = at[row]+h, at[row]-h
			want := (evaluate(t, s.Graph, n, up[0], up[1]) - evaluate(t, s.Graph, n, down[0], down[1])) / (2 * h)
			if !(math.Abs(got-want) < 1e-7) {
				t.Errorf("%s: derivative %d is %v, want %v", text, row, got, want)
			}
		}
	}
}

func TestAffine(t *testing.T) {
	for text, want := range map[string]bool{
		"2*x - y/3 + cos(k)": true, "sin(k)*x": true, "if(k > 2, x, y)": true, "x^1 + 0*x^2": true,
		"x*y": false, "floor(x)": false, "1/x": false, "if(x > 0, 1, 2)": false, "abs(x)": false,
	} {
		if s, n := build(t, text); s.Affine(n) != want {
			t.Errorf("Affine(%s) = %v", text, !want)
		}
	}
}

func TestRingsMatchLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{4, 40, 1500} {
		for _, lanes := range []int{1, 3, 24, 1100} {
			g := NewGraph()
			table := func(f func(i int) int) []float64 {
				values := make([]float64, size)
				for i := range values {
					values[i] = float64(f(i))
				}
				return values
			}
			ahead := g.Ring(0, table(func(i int) int { return (i + 1) % size }))
			doubled := g.Ring(0, table(func(i int) int { return 2 * i % size }))
			place := g.Table(table(func(i int) int { return i }))
			term := g.Add(g.Mul(ahead, g.Sub(doubled, g.Row(0, size))), place)
			machine := g.Compile([]Output{{term, 1, size}, {g.Row(0, size), 0, 1}}).NewMachine(nil)
			for _, margin := range []int{0, 2} {
				in, out := linalg.New(size+1, lanes+margin).Columns(0, lanes), linalg.New(size+1, lanes)
				for i := range in.Data {
					in.Data[i] = float64(rng.IntN(100))
				}
				machine.Run(out, nil, &Inputs{&in})
				for i := range size {
					for j := range lanes {
						want := in.At((i+1)%size, j)*(in.At(2*i%size, j)-in.At(size, j)) + float64(i)
						if got := out.At(i+1, j); got != want {
							t.Fatalf("size %d, %d lanes: (%d, %d) is %v, want %v", size, lanes, i, j, got, want)
						}
					}
				}
			}
		}
	}
}

func TestSyntaxErrors(t *testing.T) {
	deep := func(n int) string { return strings.Repeat("(", n) + "x" + strings.Repeat(")", n) }
	for text, want := range map[string]string{
		"":          "column 1: the formula ends",
		"θ + * 2":   "column 5: expected a number or a name",
		"2x":        "column 2: expected an operator before \"x\"; a product needs *",
		"(x + 1":    "column 7: the formula ends where \")\"",
		"x + 1)":    "column 6: expected an operator, not \")\"",
		"0 < x < 1": "column 7: comparisons do not chain",
		"x % 2":     "write mod",
		"1.2.3":     "not a number",
		"`a b":      "never closed",
		deep(201):   "nested deeper than 200",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20s: got %v, want %s", text, err, want)
		}
	}
	build(t, deep(200))
	if s, n := build(t, "x"+strings.Repeat("+x", 9999)); evaluate(t, s.Graph, n, 1, 0) != 10000 {
		t.Error("a long sum is not nested, and must work")
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"x/2 + 25*x/(1 + x^2) + 8*cos(1.2*k)", "if(x<y and not k, -x^-y, mod(x,2))",
		"max(x[1], `a`)**.5e1", "0/0", "x + sqrt(-1)",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Parse(text); err != nil {
			if err.Column < 1 || err.Column > len([]rune(text))+1 {
				t.Fatalf("column %d lies outside the formula", err.Column)
			}
			return
		}
		s, n := build(t, text)
		evaluate(t, s.Graph, n, 0.3, -2)
		for _, partial := range s.Gradient(n) {
			evaluate(t, s.Graph, partial.Derivative, 0.3, -2)
		}
	})
}
