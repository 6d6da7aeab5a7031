package vec

import (
	"math"
	"math/big"
	"sync"
)

const (
	// Adding rounder to a number below 2⁵¹ rounds it to an integer held in the low bits of the sum.
	rounder = 0x1.8p52
	// expRounder also adds the exponent bias, so that a shift by 52 turns the integer k into 2ᵏ.
	expRounder = rounder + 1023

	ln2Hi, ln2Lo = 0.6931471805599453, 2.3190468138462996e-17

	halfPiHi, halfPiMid, halfPiLo = 1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33
	// Beyond hugeAngle, three parts of π/2 no longer reduce an angle exactly.
	hugeAngle = Limit
	// Beyond hugeSide, the sum of two sides may overflow.
	hugeSide = 0x1p1000

	sqrtHalfBits = 0x3fe6a09e667f3bcd
	oneBits      = 0x3ff0000000000000
	mantissaBits = 1<<52 - 1
	signBit      = 1 << 63
)

// Polynomials that interpolate at Chebyshev nodes, highest power first.
var (
	// (eʳ − 1 − r)/r² for |r| ≤ ln(2)/2
	expPoly = [...]float64{2.5100411082014903e-08, 2.7620121717381933e-07, 2.7557268406190795e-06,
		2.4801521225986432e-05, 0.00019841269863088255, 0.0013888888917258759, 0.008333333333330055,
		0.04166666666662404, 0.16666666666666669, 0.5000000000000001}
	// (2·atanh(s)/s − 2)/s², in s², for |s| ≤ 0.1716
	logPoly = [...]float64{0.14616576421644387, 0.15331711346672997, 0.18182889433757515,
		0.22222211130560726, 0.28571428626001427, 0.3999999999989945, 0.666666666666667}
	// (sin r − r)/r³, in r², for |r| ≤ π/4
	sinPoly = [...]float64{1.5917867766896243e-10, -2.5051128211610636e-08, 2.7557316085102794e-06,
		-0.00019841269836724904, 0.008333333333330925, -0.16666666666666666}
	// (cos r − 1)/r², in r², for |r| ≤ π/4
	cosPoly = [...]float64{-1.1367807968631716e-11, 2.0875883500214737e-09, -2.755731554589523e-07,
		2.480158729363454e-05, -0.00138888888888807, 0.04166666666666664, -0.5}
	// (atan t − t)/t³, in t², for |t| ≤ tan(π/8)
	atanPoly = [...]float64{-0.019175404711104935, 0.03923044778479309, -0.050854078345894844, 0.05858140904866328,
		-0.06664510525508936, 0.07692183125376892, -0.0909090457530649, 0.11111111015187018, -0.14285714284665682,
		0.19999999999995516, -0.3333333333333333}
)

func horner(coefficients []float64, x float64) float64 {
	p := coefficients[0]
	for _, c := range coefficients[1:] {
		p = math.FMA(p, x, c)
	}
	return p
}

// reduceByLn2 splits x into r + k·log 2, and returns r and k + expRounder.
func reduceByLn2(x float64) (r, rounded float64) {
	rounded = math.FMA(x, math.Log2E, expRounder)
	k := rounded - expRounder
	return math.FMA(-k, ln2Lo, math.FMA(-k, ln2Hi, x)), rounded
}

func powerOfTwo(rounded float64) float64 {
	return math.Float64frombits(math.Float64bits(rounded) << 52)
}

// exp applies 2ᵏ in two halves, which lets the result overflow or turn subnormal by itself.
func exp(x float64) float64 {
	r, rounded := reduceByLn2(min(max(x, -746), 710))
	p := math.FMA(math.FMA(horner(expPoly[:], r), r, 1), r, 1)
	k := rounded - expRounder
	half := math.FMA(k, 0.5, expRounder)
	return p * powerOfTwo(half) * powerOfTwo(rounded-(half-expRounder))
}

// tanh is e/(e + 2), where e = exp(2|x|) − 1 = 2ᵏ·(eʳ − 1) + 2ᵏ − 1. From |x| = 20 on it is ±1.
func tanh(x float64) float64 {
	size := min(math.Abs(x), 20)
	r, rounded := reduceByLn2(size + size)
	scale := powerOfTwo(rounded)
	e := math.FMA(scale, math.FMA(r*r, horner(expPoly[:], r), r), scale-1)
	return math.Copysign(e/(e+2), x)
}

func log(x float64) float64 {
	switch {
	case x >= 0x1p-1022 && x <= math.MaxFloat64:
		return logNormal(x, 0)
	case x > math.MaxFloat64:
		return x
	case x > 0:
		return logNormal(x*0x1p54, 54)
	case x == 0:
		return math.Inf(-1)
	}
	return math.NaN()
}

// logNormal is log(x/2ˢᶜᵃˡᵉᵈ) for a positive normal x = 2ᵏ(1+f), by log(1+f) = 2·atanh(f/(2+f)).
func logNormal(x, scaled float64) float64 {
	bits := math.Float64bits(x) + (oneBits - sqrtHalfBits)
	k := float64(int(bits>>52)-1023) - scaled
	f := math.Float64frombits(bits&mantissaBits+sqrtHalfBits) - 1
	s := f / (f + 2)
	z := s * s
	reduced := math.FMA(-s, math.FMA(-z, horner(logPoly[:], z), f), f)
	return math.FMA(k, ln2Hi, math.FMA(k, ln2Lo, reduced))
}

// sine is sin(x + quarters·π/2).
func sine(x float64, quarters int) float64 {
	if math.Abs(x) > hugeAngle {
		if math.IsInf(x, 0) {
			return math.NaN()
		}
		r, quadrant := reduceHugeAngle(x)
		return sineInQuadrant(r, quadrant+uint64(quarters))
	}
	rounded := math.FMA(x, 2/math.Pi, rounder)
	k := rounded - rounder
	r := math.FMA(-k, halfPiLo, math.FMA(-k, halfPiMid, math.FMA(-k, halfPiHi, x)))
	return sineInQuadrant(r, math.Float64bits(rounded)+uint64(quarters))
}

// sineInQuadrant is sin(r + quadrant·π/2) for |r| ≤ π/4.
func sineInQuadrant(r float64, quadrant uint64) float64 {
	var value float64
	if z := r * r; quadrant&1 == 0 {
		value = math.FMA(r*z, horner(sinPoly[:], z), r)
	} else {
		value = math.FMA(z, horner(cosPoly[:], z), 1)
	}
	return math.Float64frombits(math.Float64bits(value) ^ quadrant>>1<<63)
}

// atan2 works in the first octant. Above tan(π/8) it turns back by π/4.
func atan2(y, x float64) float64 {
	opposite, adjacent := math.Abs(y), math.Abs(x)
	steep := adjacent < opposite
	if steep {
		opposite, adjacent = adjacent, opposite
	}
	if adjacent > hugeSide {
		return math.Atan2(y, x)
	}

	turned := 0.0
	if (math.Sqrt2-1)*adjacent < opposite {
		opposite, adjacent, turned = opposite-adjacent, opposite+adjacent, math.Pi/4
	}
	t := opposite / max(adjacent, math.SmallestNonzeroFloat64)
	z := t * t
	angle := turned + math.FMA(t*z, horner(atanPoly[:], z), t)

	if steep {
		angle = math.Pi/2 - angle
	}
	if math.Signbit(x) {
		angle = math.Pi - angle
	}
	return math.Copysign(angle, y)
}

// otherSide is √(1 − x²).
func otherSide(x float64) float64 { return math.Sqrt(math.FMA(-x, x, 1)) }

// The largest float64 has 1024 bits before the point, and its remainder needs about 120 after it.
const reductionBits = 1280

// reduceHugeAngle returns r and k mod 4 such that x = r + k·π/2, with |r| ≤ π/4.
func reduceHugeAngle(x float64) (float64, uint64) {
	turns := new(big.Float).SetPrec(reductionBits).SetFloat64(x)
	turns.Quo(turns, preciseHalfPi())
	k, _ := new(big.Float).Add(turns, big.NewFloat(math.Copysign(0.5, x))).Int(nil)
	turns.Sub(turns, new(big.Float).SetInt(k))
	r, _ := turns.Mul(turns, preciseHalfPi()).Float64()
	return r, uint64(k.Bit(0) + 2*k.Bit(1))
}

// preciseHalfPi sums Euler's series π/2 = Σ k!/(2k+1)!!, which gains a bit with each term.
var preciseHalfPi = sync.OnceValue(func() *big.Float {
	sum := new(big.Float).SetPrec(reductionBits)
	term := new(big.Float).SetPrec(reductionBits).SetInt64(1)
	for k := 1.0; k <= reductionBits; k++ {
		sum.Add(sum, term)
		term.Mul(term, big.NewFloat(k)).Quo(term, big.NewFloat(2*k+1))
	}
	return sum
})
