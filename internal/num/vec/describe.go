package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

// Limit is how far the machine code of some operations reaches: in an angle, say, or in a quotient.
const Limit = 0x1p40

func (op Op) hasLimit() bool {
	return op >= Sin && op <= Atan || op == LogGamma || op == Atan2 || op == Mod
}

// A Describer writes operations into a kernel. Each follows its twin in op.go or elementary.go step by step, and is
// explained there.
type Describer struct {
	*native.Body
	// Reach is an array of one value, which operations that have a limit set. Above Limit, the results are void.
	Reach int
}

type value = native.Value

// Apply is an operation that HasKernel.
func (d Describer) Apply(op Op, a, b, c value) value {
	zero, one := d.Number(0), d.Number(1)
	switch op {
	case Copy:
		return a
	case Abs:
		return d.Abs(a)
	case Floor:
		return d.Floor(a)
	case Sqrt:
		return d.Sqrt(a)
	case Exp:
		return d.exp(a)
	case Log:
		return d.log(a)
	case Sin:
		return d.sine(a, 0)
	case Cos:
		return d.sine(a, 1)
	case Tan:
		return d.Div(d.sine(a, 0), d.sine(a, 1))
	case Asin:
		return d.atan2(a, d.otherSide(a))
	case Acos:
		return d.atan2(d.otherSide(a), a)
	case Atan:
		return d.atan2(a, one)
	case Tanh:
		return d.tanh(a)
	case LogGamma:
		return d.logGamma(a)
	case Expm1:
		return d.expm1(a)
	case Log1p:
		return d.log1p(a)
	case Log10:
		return d.log10(a)
	case Logistic:
		return d.logistic(a)
	case Erf:
		return d.erf(a)
	case Erfc:
		return d.erfc(a)
	case LogNormalCDF:
		return d.logNormalCDF(a)
	case Add:
		return d.Add(a, b)
	case Sub:
		return d.Sub(a, b)
	case Mul:
		return d.Mul(a, b)
	case Div:
		return d.Div(a, b)
	case Min:
		return d.unlessNaN(a, d.Lesser(a, b))
	case Max:
		return d.unlessNaN(a, d.Greater(a, b))
	case Less, LessEq, Equal:
		return d.Compare(op, a, b, one, zero)
	case Atan2:
		return d.atan2(a, b)
	case Hypot:
		return d.hypot(a, b)
	case Mod:
		return d.mod(a, b)
	case MulAdd:
		return d.MulAdd(a, b, c)
	case MulSub:
		return d.MulSub(a, b, c)
	case Select:
		return d.If(native.Equal(a, zero), c, d.unlessNaN(a, b))
	}
	panic("vec: the operation has no kernel")
}

// Compare is yes where a comparison of a with b holds, no where it fails, and NaN where either is NaN.
func (d Describer) Compare(op Op, a, b, yes, no value) value {
	nan := d.Number(math.NaN())
	if op == Less {
		return d.If(native.Less(a, b), yes, d.If(native.LessEq(b, a), no, nan))
	}
	if op == Equal {
		yes = d.If(native.LessEq(b, a), yes, no)
	}
	return d.If(native.LessEq(a, b), yes, d.If(native.Less(b, a), no, nan))
}

// unlessNaN is result, or test where that is NaN.
func (d Describer) unlessNaN(test, result value) value {
	return d.If(native.Equal(test, test), result, test)
}

func (d Describer) reaches(size value) { d.Largest(d.Reach, 0, size) }

// failsBeyond voids the results if a size is above a bound.
func (d Describer) failsBeyond(bound float64, size value) {
	d.reaches(d.If(native.Less(d.Number(bound), size), size, d.Number(0)))
}

// failsBelow voids them if x is below a bound.
func (d Describer) failsBelow(bound float64, x value) {
	d.reaches(d.If(native.Less(x, d.Number(bound)), d.Number(2*Limit), d.Number(0)))
}

// withSignOf is for a size that has no sign.
func (d Describer) withSignOf(x, size value) value { return d.Or(size, d.And(x, d.Bits(signBit))) }

func (d Describer) horner(coefficients []float64, x value) value {
	p := d.Number(coefficients[0])
	for _, c := range coefficients[1:] {
		p = d.MulAdd(p, x, d.Number(c))
	}
	return p
}

// twoHorners takes turns between two polynomials, since each step waits for the last. The second may be the longer.
func (d Describer) twoHorners(first, second []float64, x value) (p, q value) {
	ahead := len(second) - len(first)
	p, q = d.Number(first[0]), d.horner(second[:ahead+1], x)
	for i := 1; i < len(first); i++ {
		p = d.MulAdd(p, x, d.Number(first[i]))
		q = d.MulAdd(q, x, d.Number(second[ahead+i]))
	}
	return p, q
}

func (d Describer) reduceByLn2(x value) (r, rounded value) {
	rounded = d.MulAdd(x, d.Number(math.Log2E), d.Number(expRounder))
	k := d.Sub(rounded, d.Number(expRounder))
	return d.MulSub(k, d.Number(ln2Lo), d.MulSub(k, d.Number(ln2Hi), x)), rounded
}

func (d Describer) powerOfTwo(rounded value) value { return d.ShiftLeft(rounded, 52) }

func (d Describer) exp(x value) value {
	bias, one := d.Number(expRounder), d.Number(1)
	r, rounded := d.reduceByLn2(d.Lesser(d.Number(710), d.Greater(d.Number(-746), x)))
	p := d.MulAdd(d.MulAdd(d.horner(expPoly[:], r), r, one), r, one)
	half := d.MulAdd(d.Sub(rounded, bias), d.Number(0.5), bias)
	rest := d.Sub(rounded, d.Sub(half, bias))
	return d.Mul(d.Mul(p, d.powerOfTwo(half)), d.powerOfTwo(rest))
}

func (d Describer) tanh(x value) value {
	size := d.Lesser(d.Number(20), d.Abs(x))
	r, rounded := d.reduceByLn2(d.Add(size, size))
	scale := d.powerOfTwo(rounded)
	e := d.MulAdd(scale, d.MulAdd(d.Mul(r, r), d.horner(expPoly[:], r), r), d.Sub(scale, d.Number(1)))
	return d.withSignOf(x, d.Div(e, d.Add(e, d.Number(2))))
}

func (d Describer) log(x value) value {
	return d.logAtEdges(x, d.logOfParts(d.splitForLog(d.makeNormal(x))))
}

// makeNormal scales up a subnormal x, and gives the bias of its exponent.
func (d Describer) makeNormal(x value) (normal, bias value) {
	tiny := native.Less(x, d.Number(0x1p-1022))
	return d.If(tiny, d.Mul(x, d.Number(0x1p54)), x), d.If(tiny, d.Number(exponentBias+54), d.Number(exponentBias))
}

// logAtEdges is a logarithm of x, given what it is where x is positive and finite.
func (d Describer) logAtEdges(x, result value) value {
	zero := d.Number(0)
	result = d.If(native.Less(x, d.Number(math.Inf(1))), result, x)
	result = d.If(native.Equal(x, zero), d.Number(math.Inf(-1)), result)
	return d.If(native.Less(x, zero), d.Number(math.NaN()), result)
}

// exponentBias, taken from 2⁵² with an exponent field in its low bits, leaves the exponent.
const exponentBias = 0x1p52 + 1023

// logParts are those of logNormal: x = 2ᵏ(1 + f), and s = f/(2 + f).
type logParts struct{ k, f, s value }

func (d Describer) splitForLog(x, bias value) logParts {
	bits := d.AddBits(x, d.Bits(oneBits-sqrtHalfBits))
	k := d.Sub(d.Or(d.ShiftRight(bits, 52), d.Number(0x1p52)), bias)
	f := d.Sub(d.AddBits(d.And(bits, d.Bits(mantissaBits)), d.Bits(sqrtHalfBits)), d.Number(1))
	return logParts{k, f, d.Div(f, d.Add(f, d.Number(2)))}
}

func (d Describer) logOfParts(p logParts) value {
	z := d.Mul(p.s, p.s)
	reduced := d.MulSub(p.s, d.MulSub(z, d.horner(logPoly[:], z), p.f), p.f)
	return d.MulAdd(p.k, d.Number(ln2Hi), d.MulAdd(p.k, d.Number(ln2Lo), reduced))
}

func (d Describer) sinCos(r value) (sin, cos value) {
	z := d.Mul(r, r)
	sin, cos = d.twoHorners(sinPoly[:], cosPoly[:], z)
	return d.MulAdd(d.Mul(r, z), sin, r), d.MulAdd(z, cos, d.Number(1))
}

func (d Describer) sine(x value, quarters uint64) value {
	d.reaches(d.Abs(x))
	rounded := d.MulAdd(x, d.Number(2/math.Pi), d.Number(rounder))
	k, r := d.Sub(rounded, d.Number(rounder)), x
	for _, part := range []float64{halfPiHi, halfPiMid, halfPiLo} {
		r = d.MulSub(k, d.Number(part), r)
	}
	sin, cos := d.sinCos(r)

	quadrant := rounded
	if quarters > 0 {
		quadrant = d.AddBits(rounded, d.Bits(quarters))
	}
	size := d.If(native.HasSign(d.ShiftLeft(quadrant, 63)), cos, sin)
	return d.Xor(size, d.And(d.ShiftLeft(quadrant, 62), d.Bits(signBit)))
}

func (d Describer) atan2(y, x value) value {
	steep := native.Less(d.Abs(x), d.Abs(y))
	opposite, adjacent := d.Lesser(d.Abs(x), d.Abs(y)), d.Greater(d.Abs(y), d.Abs(x))
	d.failsBeyond(hugeSide, adjacent)

	turns := native.Less(d.Mul(d.Number(math.Sqrt2-1), adjacent), opposite)
	zero := d.Number(0)
	above, below := d.Sub(opposite, d.If(turns, adjacent, zero)), d.Add(adjacent, d.If(turns, opposite, zero))
	turned := d.If(turns, d.Number(math.Pi/4), zero)
	t := d.Div(above, d.If(native.Equal(below, zero), d.Number(1), below))
	z := d.Mul(t, t)
	angle := d.Add(turned, d.MulAdd(d.Mul(t, z), d.horner(atanPoly[:], z), t))

	angle = d.If(steep, d.Sub(d.Number(math.Pi/2), angle), angle)
	angle = d.If(native.HasSign(x), d.Sub(d.Number(math.Pi), angle), angle)
	return d.withSignOf(y, angle)
}

func (d Describer) otherSide(x value) value { return d.Sqrt(d.MulSub(x, x, d.Number(1))) }

func (d Describer) mod(a, b value) value {
	quotient := d.Floor(d.Div(a, b))
	d.reaches(d.Abs(quotient))
	d.failsBeyond(math.MaxFloat64, d.Abs(b))
	r := d.MulSub(quotient, b, a)
	return d.If(native.Equal(r, d.Number(0)), r, d.If(native.HasSign(d.Xor(r, b)), d.Add(r, b), r))
}
