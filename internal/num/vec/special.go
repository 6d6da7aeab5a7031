package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

// Each function here is followed by its description for machine code, which takes the same steps. A product that a
// sum reads is converted to float64, since Go may otherwise fuse the two.

// expm1 is 2ᵏ·(eʳ − 1) + 2ᵏ − 1. It works at half that size, since 2ᵏ may overflow where the result does not.
func expm1(x float64) float64 {
	r, rounded := reduceByLn2(min(max(x, -50), 710))
	half := powerOfTwo(rounded - 1)
	return float64(2 * math.FMA(half, math.FMA(r*r, horner(expPoly[:], r), r), half-0.5))
}

func (d Describer) expm1(x value) value {
	r, rounded := d.reduceByLn2(d.Lesser(d.Number(710), d.Greater(d.Number(-50), x)))
	half := d.powerOfTwo(d.Sub(rounded, d.Number(1)))
	small := d.MulAdd(d.Mul(r, r), d.horner(expPoly[:], r), r)
	return d.Mul(d.Number(2), d.MulAdd(half, small, d.Sub(half, d.Number(0.5))))
}

// log1p adds to the log of the rounded sum 1 + x what the rounding took away.
func log1p(x float64) float64 {
	sum := 1 + x
	if !(sum > 0 && sum <= math.MaxFloat64) {
		return log(sum)
	}
	return logNormal(sum, 0) + (x-(sum-1))/sum
}

func (d Describer) log1p(x value) value {
	one := d.Number(1)
	sum := d.Add(one, x)
	result := d.logOfParts(d.splitForLog(sum, d.Number(exponentBias)))
	return d.logAtEdges(sum, d.Add(result, d.Div(d.Sub(x, d.Sub(sum, one)), sum)))
}

// log₁₀ 2 in two parts.
const log10Of2Hi, log10Of2Lo = 0.3010299956639812, -2.8037281277851704e-18

// log10 is k·log₁₀ 2 + log₁₀(x/2ᵏ), rounded once at the end, so that powers of ten give whole numbers.
func log10(x float64) float64 {
	if !(x > 0 && x <= math.MaxFloat64) {
		return log(x)
	}
	scaled := 0.0
	if x < 0x1p-1022 {
		x, scaled = x*0x1p54, 54
	}
	k := float64(int((math.Float64bits(x)+(oneBits-sqrtHalfBits))>>52) - 1023)
	rest := logNormal(x, k) * math.Log10E
	return math.FMA(k-scaled, log10Of2Hi, math.FMA(k-scaled, log10Of2Lo, rest))
}

func (d Describer) log10(x value) value {
	parts := d.splitForLog(d.makeNormal(x))
	rest := d.Mul(d.logOfParts(logParts{d.Number(0), parts.f, parts.s}), d.Number(math.Log10E))
	return d.logAtEdges(x, d.MulAdd(parts.k, d.Number(log10Of2Hi), d.MulAdd(parts.k, d.Number(log10Of2Lo), rest)))
}

// logistic is 1/(1 + e⁻ˣ), or eˣ/(1 + eˣ) below 0, so that nothing overflows.
func logistic(x float64) float64 {
	e := float64(exp(-math.Abs(x)))
	if x < 0 {
		return e / (1 + e)
	}
	return 1 / (1 + e)
}

func (d Describer) logistic(x value) value {
	one := d.Number(1)
	e := d.exp(d.Or(x, d.Bits(signBit)))
	return d.Div(d.If(native.Less(x, d.Number(0)), e, one), d.Add(one, e))
}

// hypot scales by a power of two where the squares would overflow or vanish.
func hypot(a, b float64) float64 {
	scale := 1.0
	if size := math.Abs(a) + math.Abs(b); size > 0x1p500 {
		scale = 0x1p-600
	} else if size < 0x1p-400 {
		scale = 0x1p600
	}
	a, b = a*scale, b*scale
	return math.Sqrt(math.FMA(a, a, b*b)) / scale
}

func (d Describer) hypot(a, b value) value {
	size := d.Add(d.Abs(a), d.Abs(b))
	scale := d.If(native.Less(size, d.Number(0x1p-400)), d.Number(0x1p600), d.Number(1))
	scale = d.If(native.Less(d.Number(0x1p500), size), d.Number(0x1p-600), scale)
	a, b = d.Mul(a, scale), d.Mul(b, scale)
	return d.Div(d.Sqrt(d.MulAdd(a, a, d.Mul(b, b))), scale)
}
