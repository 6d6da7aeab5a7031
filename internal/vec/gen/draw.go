package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build" //lint:ignore ST1001 instructions read as assembly
	"github.com/mmcloughlin/avo/operand"
)

func rotateLeft(a value, n int) value { return or(shiftLeft(a, n), shiftRight(a, 64-n)) }

func drawKernels() {
	kernel("uniform", "(state *uint64, dst *float64, n int)")
	state, dst := operand.Mem{Base: pointer("state")}, pointer("dst")
	var words [4]value
	for i := range words {
		words[i] = inRegister(value{state.Offset(32 * i)})
	}
	mix := func(into, other value) { VPXOR(other[0], into[0], into[0]) }
	loop(pointer("n"), 1, func(s span) {
		if s.mask != nil {
			return // draws come in whole vectors
		}
		out := addBits(rotateLeft(addBits(words[0], words[3]), 23), words[0])
		t := shiftLeft(words[1], 17)
		mix(words[2], words[0])
		mix(words[3], words[1])
		mix(words[1], words[2])
		mix(words[0], words[3])
		mix(words[2], t)
		VPOR(shiftLeft(words[3], 45)[0], shiftRight(words[3], 19)[0], words[3][0])
		s.store(dst, sub(or(shiftRight(out, 12), pattern(oneBits)), number(1-0x1p-53)))
	})
	for i, word := range words {
		VMOVUPD(word[0], state.Offset(32*i))
	}
	finish()

	kernel("radius", "(u *float64, n int)")
	u := pointer("u")
	loop(pointer("n"), 2, func(s span) {
		s.store(u, emit(VSQRTPD, mul(logNormal(s.load(u), nil), number(-2))))
	})
	finish()

	kernel("rotate", "(radii, turns *float64, n int)")
	radii, turns := pointer("radii"), pointer("turns")
	loop(pointer("n"), 2, func(s span) {
		turn := s.load(turns)
		rounded := fma(turn, number(4), number(rounder))
		sin, cos := sinCos(mul(fma(turn, number(4), sub(number(rounder), rounded)), number(math.Pi/2)))
		radius := s.load(radii)
		s.store(radii, mul(radius, inQuadrant(sin, cos, rounded)))
		s.store(turns, mul(radius, inQuadrant(sin, cos, addBits(rounded, pattern(1)))))
	})
	finish()
}
