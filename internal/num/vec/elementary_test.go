package vec

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func precise(x float64) *big.Float { return new(big.Float).SetPrec(200).SetFloat64(x) }

// series sums Σ signʲ·x^(first + j·stride)/(first + j·stride)! for |x| ≤ 4.
func series(x *big.Float, first, stride int, sign float64) *big.Float {
	sum, term, factor := precise(0), precise(1), 1.0
	for k := range 70 {
		if k >= first && (k-first)%stride == 0 {
			sum.Add(sum, new(big.Float).Mul(term, precise(factor)))
			factor *= sign
		}
		term.Mul(term, x).Quo(term, precise(float64(k+1)))
	}
	return sum
}

func preciseExp(x float64) *big.Float {
	value := series(precise(x/1024), 0, 1, 1)
	for range 10 {
		value.Mul(value, value)
	}
	return value
}

// preciseLog takes one Newton step, y + x·e⁻ʸ − 1, from an answer that is good to 15 digits.
func preciseLog(x float64) *big.Float {
	fraction, exponent := math.Frexp(x)
	y := math.Log(2*fraction) + float64(exponent-1)*math.Ln2
	step := new(big.Float).Mul(precise(x), preciseExp(-y))
	return step.Sub(step, precise(1)).Add(step, precise(y))
}

// testPi comes from Machin's formula, so it is independent of the package's own.
var testPi = func() *big.Float {
	sum := new(big.Float).SetPrec(1400)
	for _, part := range [][2]float64{{16, 5}, {-4, 239}} {
		power := new(big.Float).SetPrec(1400).Quo(big.NewFloat(part[0]), big.NewFloat(part[1]))
		for k := 1.0; k < 620; k += 2 {
			sum.Add(sum, new(big.Float).Quo(power, big.NewFloat(k)))
			power.Quo(power, big.NewFloat(-part[1]*part[1]))
		}
	}
	return sum
}()

func preciseSine(first int) func(float64) *big.Float {
	return func(x float64) *big.Float {
		k, _ := new(big.Float).Quo(precise(x), testPi).Int(nil)
		r := new(big.Float).Mul(new(big.Float).SetInt(k), testPi)
		value := series(r.Sub(precise(x), r).SetPrec(200), first, 2, -1)
		if k.Bit(0) == 1 {
			value.Neg(value)
		}
		return value
	}
}

func TestElementaryFunctionsAreWithinTwoUlp(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	anyPositive := func() float64 { return math.Float64frombits(1 + rng.Uint64N(0x7ff<<52-1)) }
	between := func(low, high float64) func() float64 {
		return func() float64 { return low + (high-low)*rng.Float64() }
	}
	angles := []func() float64{
		between(-10, 10), between(-2*hugeAngle, 2*hugeAngle), anyPositive,
		func() float64 { return -anyPositive() },
		func() float64 { return float64(rng.Int64N(1<<rng.IntN(45))) * math.Pi / 2 },
		func() float64 { return math.Ldexp(6381956970095103, 797) }, // the float64 nearest to a multiple of π/2
	}
	for _, c := range []struct {
		op     Op
		exact  func(float64) *big.Float
		ranges []func() float64
	}{
		{Exp, preciseExp, []func() float64{between(-1, 1), between(-746, 709.78),
			between(-746, -707), between(709, 709.78)}},
		{Log, preciseLog, []func() float64{anyPositive, between(0.5, 2),
			between(1-1e-9, 1+1e-9), between(5e-324, 1e-308)}},
		{Sin, preciseSine(1), angles},
		{Cos, preciseSine(0), angles},
	} {
		for _, draw := range c.ranges {
			x, got := make([]float64, 500), make([]float64, 500)
			for i := range x {
				x[i] = draw()
			}
			Unary(c.op, got, x)
			for i := range x {
				want, _ := c.exact(x[i]).Float64()
				ulp := math.Nextafter(math.Abs(want), math.Inf(1)) - math.Abs(want)
				if !(math.Abs(got[i]-want) <= 2*ulp) {
					t.Fatalf("operation %d of %v = %v, want %v", c.op, x[i], got[i], want)
				}
			}
		}
	}
}

// Go's own are within an ulp or two of the truth, as these should be.
func TestInverseFunctionsAgreeWithGos(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	unary := func(f func(float64) float64) func(a, b float64) float64 {
		return func(a, _ float64) float64 { return f(a) }
	}
	flooredMod := func(a, b float64) float64 {
		r := math.Mod(a, b)
		if r != 0 && (r < 0) != (b < 0) {
			r += b
		}
		return r
	}
	for op, c := range map[Op]struct {
		want func(a, b float64) float64
		ulps float64
	}{
		Atan: {unary(math.Atan), 4}, Atan2: {math.Atan2, 4}, Tanh: {unary(math.Tanh), 4}, Mod: {flooredMod, 0},
		Asin: {unary(func(x float64) float64 { return math.Atan2(x, math.Sqrt((1-x)*(1+x))) }), 4},
		Acos: {unary(func(x float64) float64 { return math.Atan2(math.Sqrt((1-x)*(1+x)), x) }), 4},
	} {
		for _, decades := range []float64{0, 3, 100} {
			a, b, got := make([]float64, 2000), make([]float64, 2000), make([]float64, 2000)
			for i := range a {
				a[i] = rng.NormFloat64() * math.Pow(10, decades*(2*rng.Float64()-1))
				b[i] = rng.NormFloat64()
				if i%10 == 0 {
					a[i] = b[i] * float64(rng.IntN(21)-10)
				}
			}
			Binary(op, got, a, b)
			for i := range a {
				want := c.want(a[i], b[i])
				if math.Abs(got[i]-want) > c.ulps*0x1p-52*math.Abs(want) || math.IsNaN(got[i]) != math.IsNaN(want) {
					t.Fatalf("operation %d of %v and %v = %v, want %v", op, a[i], b[i], got[i], want)
				}
			}
		}
	}
}

func TestWeightsHaveThirteenDigits(t *testing.T) {
	logW, w := make([]float64, 5000), make([]float64, 5000)
	for i := range logW {
		logW[i] = negligibleLogWeight * math.Pow(float64(i)/float64(len(logW)), 3)
	}
	ExpWeights(w, logW, 0)
	for i, got := range w {
		if want := math.Exp(logW[i]); !(math.Abs(got-want) <= 1e-13*want) || i == 0 && got != 1 {
			t.Fatalf("the weight for %v is %v, want %v", logW[i], got, want)
		}
	}
}

func TestSpecialValues(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for _, c := range []struct {
		op            Op
		a, b, c, want float64
	}{
		{Exp, nan, 0, 0, nan}, {Exp, inf, 0, 0, inf}, {Exp, -inf, 0, 0, 0}, {Exp, 710, 0, 0, inf}, {Exp, 0, 0, 0, 1},
		{Log, nan, 0, 0, nan}, {Log, inf, 0, 0, inf}, {Log, -inf, 0, 0, nan}, {Log, -1e-320, 0, 0, nan},
		{Log, 0, 0, 0, -inf}, {Log, math.Copysign(0, -1), 0, 0, -inf}, {Log, 1, 0, 0, 0},
		{Sin, nan, 0, 0, nan}, {Sin, inf, 0, 0, nan}, {Sin, -inf, 0, 0, nan}, {Sin, 0, 0, 0, 0},
		{Cos, nan, 0, 0, nan}, {Cos, inf, 0, 0, nan}, {Cos, -inf, 0, 0, nan}, {Cos, 0, 0, 0, 1},
		{Max, nan, 0, 0, nan}, {Max, 0, nan, 0, nan}, {Min, nan, 0, 0, nan}, {Min, 0, nan, 0, nan},
		{Less, nan, 0, 0, nan}, {LessEq, 1, 1, 0, 1}, {Equal, 1, 2, 0, 0}, {Mod, -1, 3, 0, 2},
		{Mod, 1, inf, 0, 1}, {Mod, 1, 0, 0, nan}, {Mod, inf, 1, 0, nan}, {Mod, 1e300, 1, 0, 0},
		{Atan2, 0, 0, 0, 0}, {Atan2, 0, -1, 0, math.Pi}, {Atan2, -1, 0, 0, -math.Pi / 2}, {Atan2, 2, 2, 0, math.Pi / 4},
		{Atan2, inf, inf, 0, math.Pi / 4}, {Atan2, nan, 0, 0, nan}, {Atan2, 0, nan, 0, nan}, {Atan2, nan, inf, 0, nan},
		{Atan, inf, 0, 0, math.Pi / 2}, {Asin, 1, 0, 0, math.Pi / 2}, {Acos, -1, 0, 0, math.Pi}, {Acos, 1.1, 0, 0, nan},
		{Tanh, 0, 0, 0, 0}, {Tanh, -inf, 0, 0, -1}, {Tanh, 30, 0, 0, 1}, {Tanh, nan, 0, 0, nan},
		{Select, 1, 2, nan, 2}, {Select, 0, nan, 3, 3}, {Select, nan, 2, 3, nan},
	} {
		a, got := make([]float64, 9), make([]float64, 9)
		Fill(a, c.a)
		Apply(c.op, got, a, []float64{c.b}, []float64{c.c})
		for _, v := range got {
			if v != c.want && (v == v || c.want == c.want) {
				t.Fatalf("%+v gave %v", c, v)
			}
		}
	}
}

func BenchmarkKernels(b *testing.B) {
	g := Generator{{1, 2, 3, 4}, {5, 6, 7, 8}}
	x, y := make([]float64, 1000), make([]float64, 1000)
	g.Uniform(x)
	for name, run := range map[string]func(){
		"uniform": func() { g.Uniform(y) },
		"normal":  func() { g.Normal(y) },
		"exp":     func() { Unary(Exp, y, x) },
		"log":     func() { Unary(Log, y, x) },
		"sin":     func() { Unary(Sin, y, x) },
		"div":     func() { Binary(Div, y, x, x) },
		"mulAdd":  func() { Apply(MulAdd, y, x, x, x) },
		"weights": func() { ExpWeights(y, x, 1) },
		"dot":     func() { Dot(x, x) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
		})
	}
}
