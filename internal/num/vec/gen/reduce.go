package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func accumulators(count int, start float64) value {
	var v value
	for range count {
		v = append(v, inRegister(number(start))[0])
	}
	return v
}

// accumulate calls update with each vector of the span and the accumulator that it belongs to.
func accumulate(s span, sums value, update func(i int, into operand.Op)) {
	for i := range s.width {
		update(i, sums.at(s.first+i))
	}
}

func addInto(s span, sums, v value) {
	accumulate(s, sums, func(i int, into operand.Op) { VADDPD(v[i], into, into) })
}

func addProductInto(s span, sums, a, b value) {
	accumulate(s, sums, func(i int, into operand.Op) { VFMADD231PD(a[i], b[i], into) })
}

// fold combines one or four accumulators in the order of partialSums.total, and returns the result.
func fold(instruction func(...operand.Op), v value, result string) {
	if combine := binary(instruction); len(v) == 4 {
		v = combine(combine(v[:1], v[1:2]), combine(v[2:3], v[3:]))
	}
	low, high := v[0].(reg.VecVirtual).AsX(), XMM()
	VEXTRACTF128(operand.U8(1), v[0], high)
	instruction(high, low, low)
	VUNPCKHPD(low, low, high)
	instruction(high, low, low)
	VMOVSD(low, address(Return(result)))
}

func floatParam(name string) value { return broadcast(address(Param(name))) }

func reductionKernels() {
	kernel("sum", "(x *float64, n int) (sum float64)")
	x, sums := pointer("x"), accumulators(4, 0)
	loop(pointer("n"), 4, func(s span) { addInto(s, sums, s.load(x)) })
	fold(VADDPD, sums, "sum")
	finish()

	kernel("dot", "(w, x *float64, n int) (sum float64)")
	w, x, sums := pointer("w"), pointer("x"), accumulators(4, 0)
	loop(pointer("n"), 4, func(s span) { addProductInto(s, sums, s.load(w), s.load(x)) })
	fold(VADDPD, sums, "sum")
	finish()

	kernel("weightedSquares", "(w, x *float64, n int, centre float64) (sum float64)")
	w, x, sums = pointer("w"), pointer("x"), accumulators(4, 0)
	centre := floatParam("centre")
	loop(pointer("n"), 4, func(s span) {
		d := s.within(sub(s.load(x), centre), number(0))
		addProductInto(s, sums, mul(s.load(w), d), d)
	})
	fold(VADDPD, sums, "sum")
	finish()

	kernel("weightBelow", "(w, x *float64, n int, limit float64) (below, upTo float64)")
	w, x, sums = pointer("w"), pointer("x"), accumulators(4, 0)
	limit, loose := floatParam("limit"), accumulators(4, 0)
	loop(pointer("n"), 4, func(s span) {
		s.each(func(s span) {
			weights, points := s.load(w), s.load(x)
			addInto(s, sums, and(compare(isLess, points, limit), weights))
			addInto(s, loose, and(compare(isLessEq, points, limit), weights))
		})
	})
	fold(VADDPD, sums, "below")
	fold(VADDPD, loose, "upTo")
	finish()

	kernel("addSquares", "(dst, x *float64, n int, centre, factor float64)")
	dst, x, centre, factor := pointer("dst"), pointer("x"), floatParam("centre"), floatParam("factor")
	loop(pointer("n"), 4, func(s span) {
		d := sub(s.load(x), centre)
		s.store(dst, fma(mul(d, factor), d, s.load(dst)))
	})
	finish()

	kernel("largest", "(x *float64, n int) (top float64)")
	x, tops := pointer("x"), accumulators(4, math.Inf(-1))
	loop(pointer("n"), 4, func(s span) {
		v := s.within(s.load(x), number(math.Inf(-1)))
		accumulate(s, tops, func(i int, into operand.Op) { VMAXPD(into, v[i], into) })
	})
	fold(VMAXPD, tops, "top")
	finish()

	kernel("expWeights", "(w, logW *float64, n int, top float64) (sum, squares float64)")
	w, x, sums = pointer("w"), pointer("logW"), accumulators(1, 0)
	top, squares := floatParam("top"), accumulators(1, 0)
	loop(pointer("n"), 3, func(s span) {
		x := s.within(sub(s.load(x), top), number(math.Inf(-1)))
		keep := compare(notLess, x, number(-350))
		p, rounded := expReduced(and(x, keep))
		weights := and(mul(p, shiftLeft(rounded, 52)), keep)
		s.store(w, weights)
		addInto(s, sums, weights)
		addProductInto(s, squares, weights, weights)
	})
	fold(VADDPD, sums, "sum")
	fold(VADDPD, squares, "squares")
	finish()
}
