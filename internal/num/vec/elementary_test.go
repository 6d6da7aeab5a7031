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
