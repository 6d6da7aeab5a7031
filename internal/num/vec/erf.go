package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

// Fits to values of 120 digits, highest power first. Their relative errors are below 10⁻¹⁶.
var (
	// erf(x)/x, in x², for |x| ≤ 1
	erfPoly = [...]float64{-7.795898827002142e-10, 1.3720064546777686e-08, -1.6208483801871705e-07,
		1.6447424703317362e-06, -1.492473690741966e-05, 0.00012055294904839707, -0.0008548325975389692,
		0.0052239776071164225, -0.02686617064323777, 0.11283791670945006, -0.37612638903183543, 1.1283791670955126}
	// exp(x²)·erfc(x) is the ratio of these two, for all x ≥ 0
	erfcAbove = [...]float64{2.0989244824489486e-05, 0.00043626463025830855, 0.004492391798238891,
		0.029711851007061724, 0.13855650751211124, 0.4737123246824579, 1.2000417609113634, 2.2255966311607143,
		2.902753227737622, 2.4238743326181975, 1}
	erfcBelow = [...]float64{3.720246781676506e-05, 0.000773258923915211, 0.00798115837647294, 0.053049514197000505,
		0.24954769264189774, 0.8655780471588203, 2.245876368146785, 4.3392191601862224, 6.095492640575114,
		5.9110420730565805, 3.5522534997137125, 1}
)

// scaledErfc is exp(x²)·erfc(x) for x ≥ 0. It stays level beyond 10²⁰, where its log is lost beside x².
func scaledErfc(x float64) float64 {
	x = min(x, 1e20)
	return horner(erfcAbove[:], x) / horner(erfcBelow[:], x)
}

func (d Describer) scaledErfc(x value) value {
	return d.Div(d.twoHorners(erfcAbove[:], erfcBelow[:], d.Lesser(d.Number(1e20), x)))
}

// upperTail is erfc|x|. It corrects exp(−x²) for the rounding of x².
func upperTail(x float64) float64 {
	size := min(math.Abs(x), 30)
	square := float64(size * size)
	scaled := scaledErfc(size)
	return float64(exp(0-square) * math.FMA(scaled, math.FMA(-size, size, square), scaled))
}

func (d Describer) upperTail(x value) value {
	size := d.Lesser(d.Number(30), d.Abs(x))
	square := d.Mul(size, size)
	scaled := d.scaledErfc(size)
	return d.Mul(d.exp(d.Sub(d.Number(0), square)), d.MulAdd(scaled, d.MulSub(size, size, square), scaled))
}

func erfc(x float64) float64 {
	if x < 0 {
		return 2 - upperTail(x)
	}
	return upperTail(x)
}

func (d Describer) erfc(x value) value {
	tail := d.upperTail(x)
	return d.If(native.Less(x, d.Number(0)), d.Sub(d.Number(2), tail), tail)
}

func erf(x float64) float64 {
	if math.Abs(x) < 1 {
		return x * horner(erfPoly[:], x*x)
	}
	return math.Copysign(1-upperTail(x), x)
}

func (d Describer) erf(x value) value {
	one := d.Number(1)
	near := d.Mul(x, d.horner(erfPoly[:], d.Mul(x, x)))
	return d.If(native.Less(d.Abs(x), one), near, d.withSignOf(x, d.Sub(one, d.upperTail(x))))
}

// logNormalCDF is log Φ(x). Below 0 it takes the log of exp(x²/2)·Φ(x), which does not vanish.
func logNormalCDF(x float64) float64 {
	z := x * (1 / math.Sqrt2)
	if x < 0 {
		return math.FMA(-0.5*x, x, log(0.5*scaledErfc(-z)))
	}
	return log1p(float64(-0.5 * upperTail(z)))
}

func (d Describer) logNormalCDF(x value) value {
	z, minusHalf := d.Mul(x, d.Number(1/math.Sqrt2)), d.Number(-0.5)
	below := d.MulAdd(d.Mul(minusHalf, x), x, d.log(d.Mul(d.Number(0.5), d.scaledErfc(d.Abs(z)))))
	return d.If(native.Less(x, d.Number(0)), below, d.log1p(d.Mul(minusHalf, d.upperTail(z))))
}
