package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func rotateLeft(a value, n int) value { return or(shiftLeft(a, n), shiftRight(a, 64-n)) }

func drawKernels() {
	kernel("uniform", "(state *uint64, dst *float64, n int)")
	state, dst := operand.Mem{Base: pointer("state")}, pointer("dst")
	var words [4]value
	for i := range words {
		words[i] = inRegister(value{state.Offset(64 * i), state.Offset(64*i + 32)})
	}
	mix := func(into, other value) {
		for i := range into {
			VPXOR(other[i], into[i], into[i])
		}
	}
	groups(pointer("n"), 8, func(index reg.Register) {
		out := addBits(rotateLeft(addBits(words[0], words[3]), 23), words[0])
		span{index: index, width: 2}.store(dst, sub(or(shiftRight(out, 12), pattern(oneBits)), number(1-0x1p-53)))
		t := shiftLeft(words[1], 17)
		mix(words[2], words[0])
		mix(words[3], words[1])
		mix(words[1], words[2])
		mix(words[0], words[3])
		mix(words[2], t)
		for _, word := range words[3] {
			VPOR(shiftLeft(value{word}, 45)[0], shiftRight(value{word}, 19)[0], word)
		}
	})
	for i, word := range words {
		VMOVUPD(word[0], state.Offset(64*i))
		VMOVUPD(word[1], state.Offset(64*i+32))
	}
	finish()

	kernel("radius", "(u *float64, n int)")
	u := pointer("u")
	loop(pointer("n"), 3, func(s span) {
		s.store(u, emit(VSQRTPD, mul(logNormal(s.load(u), nil), number(-2))))
	})
	finish()

	kernel("rotate", "(radii, turns *float64, n int)")
	radii, turns := pointer("radii"), pointer("turns")
	loop(pointer("n"), 3, func(s span) {
		sin, cos := sinCos(fma(s.load(turns), number(math.Pi/2), number(-math.Pi/4)))
		for range 2 {
			twice := add(sin, sin)
			sin, cos = mul(twice, cos), fms(twice, sin, number(1))
		}
		radius := s.load(radii)
		s.store(radii, mul(radius, sin))
		s.store(turns, mul(radius, cos))
	})
	finish()
}
