package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// The constants and functions here are explained beside their twins in ../elementary.go.
const (
	rounder      = 0x1.8p52
	expRounder   = rounder + 1023
	ln2Hi, ln2Lo = 0.6931471805599453, 2.3190468138462996e-17
	sqrtHalfBits = 0x3fe6a09e667f3bcd
	oneBits      = 0x3ff0000000000000
	signBit      = 1 << 63
)

func expReduced(x value) (p, rounded value) {
	rounded = fma(x, number(math.Log2E), number(expRounder))
	k := sub(rounded, number(expRounder))
	r := fms(k, number(ln2Lo), fms(k, number(ln2Hi), x))
	return horner("expPoly", 10, r, 1, 1), rounded
}

func exp(x value) value {
	p, rounded := expReduced(lesser(number(710), greater(number(-746), x)))
	half := fma(sub(rounded, number(expRounder)), number(0.5), number(expRounder))
	rest := sub(rounded, sub(half, number(expRounder)))
	return mul(mul(p, shiftLeft(half, 52)), shiftLeft(rest, 52))
}

func logarithm(x value) value {
	tiny := compare(isLess, x, number(0x1p-1022))
	result := logNormal(blend(tiny, mul(x, number(0x1p54)), x), and(tiny, number(54)))
	result = blend(compare(notLess, x, number(math.Inf(1))), x, result)
	result = blend(compare(isEqual, x, number(0)), number(math.Inf(-1)), result)
	return or(result, compare(isLess, x, number(0)))
}

func logNormal(x, scaled value) value {
	bits := addBits(x, pattern(oneBits-sqrtHalfBits))
	k := sub(or(shiftRight(bits, 52), number(0x1p52)), number(0x1p52+1023))
	if scaled != nil {
		k = sub(k, scaled)
	}
	f := sub(addBits(and(bits, pattern(1<<52-1)), pattern(sqrtHalfBits)), number(1))
	s := div(f, add(f, number(2)))
	z := mul(s, s)
	reduced := fms(s, fms(z, horner("logPoly", 7, z), f), f)
	return fma(k, number(ln2Hi), fma(k, number(ln2Lo), reduced))
}

func sinCos(r value) (sin, cos value) {
	z := mul(r, r)
	return fma(mul(r, z), horner("sinPoly", 6, z), r), horner("cosPoly", 7, z, 1)
}

func inQuadrant(sin, cos, quadrant value) value {
	return xor(blend(shiftLeft(quadrant, 63), cos, sin), and(shiftLeft(quadrant, 62), pattern(signBit)))
}

// sineKernel leaves huge angles unchanged, and returns non-zero if it met one.
func sineKernel() {
	kernel("sine", "(dst, a *float64, n, quarters int) (huge int)")
	dst, a, n := pointer("dst"), pointer("a"), pointer("n")
	scalar := XMM()
	VMOVQ(pointer("quarters"), scalar)
	quarters, anyHuge := broadcast(scalar), inRegister(number(0))
	loop(n, 2, func(s span) {
		x := s.load(a)
		rounded := fma(x, number(2/math.Pi), number(rounder))
		k, r := sub(rounded, number(rounder)), x
		for _, part := range []float64{math.Pi / 2, 6.123233995736766e-17, -1.4973849048591698e-33} {
			r = fms(k, number(part), r)
		}
		sin, cos := sinCos(r)
		result := inQuadrant(sin, cos, addBits(rounded, quarters))
		huge := compare(isGreater, abs(x), number(0x1p40))
		accumulate(s, anyHuge, func(i int, into operand.Op) { VORPD(huge[i], into, into) })
		s.store(dst, blend(huge, x, result))
	})
	flags := GP64()
	VMOVMSKPD(anyHuge[0], flags.As32())
	Store(flags, Return("huge"))
	finish()
}
