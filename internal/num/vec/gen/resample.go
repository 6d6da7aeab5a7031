package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// groups runs body on n elements, size at a time, with the index of the first. Size divides n.
func groups(n reg.Register, size int, body func(index reg.Register)) {
	index, top := GP64(), newLabel("group")
	XORQ(index, index)
	Label(string(top))
	body(index)
	ADDQ(operand.U8(size), index)
	CMPQ(index, n)
	JL(top)
}

func element(base, index reg.Register, size, offset int) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: uint8(size), Disp: size * offset}
}

func resamplingKernels() {
	kernel("mark", "(dst *int32, w *float64, n int, scale float64, start uint64) (end uint64)")
	dst, w, position, scale := pointer("dst"), pointer("w"), pointer("start"), floatParam("scale")
	particle := GP32()
	XORL(particle, particle)
	groups(pointer("n"), 8, func(index reg.Register) {
		rounded := fma(scale, value{element(w, index, 8, 0), element(w, index, 8, 4)}, number(0x1p20))
		for _, lengths := range binary(VPSUBQ)(rounded, number(0x1p20)) {
			upper := XMM()
			VEXTRACTI128(operand.U8(1), lengths, upper)
			for i := range 4 {
				slot, length := GP64(), GP64()
				MOVQ(position, slot)
				SHRQ(operand.U8(32), slot)
				MOVL(particle, element(dst, slot, 4, 0))
				INCL(particle)
				if half := []operand.Op{lengths.(reg.VecVirtual).AsX(), upper}[i/2]; i%2 == 0 {
					VMOVQ(half, length)
				} else {
					VPEXTRQ(operand.U8(1), half, length)
				}
				ADDQ(length, position)
			}
		}
	})
	Store(position, Return("end"))
	finish()

	// Shifts within each half, then from the lower half to the upper, then from all that came before.
	kernel("runningMax", "(x *int32, n int)")
	x, before, last := pointer("x"), inRegister(number(0)), inRegister(pattern(7<<32|7))
	largest := binary(VPMAXSD)
	groups(pointer("n"), 8, func(index reg.Register) {
		v := emit(func(o ...operand.Op) { VMOVDQU(o[0], o[1]) }, value{element(x, index, 4, 0)})
		v = largest(v, emit(three(VPSLLDQ), immediate(4), v))
		v = largest(v, emit(three(VPSLLDQ), immediate(8), v))
		ends := emit(VPSHUFD, immediate(0xff), v)
		v = largest(v, emit(func(o ...operand.Op) { VPERM2I128(o[0], o[1], o[1], o[2]) }, immediate(0x08), ends))
		VMOVDQU(largest(v, before)[0], element(x, index, 4, 0))
		VPMAXSD(emit(VPERMD, v, last)[0], before[0], before[0])
	})
	finish()

	// Plain loads beat the gather instruction on most processors.
	kernel("gather", "(dst, x *float64, indices *int32, n int)")
	dst, x, indices := pointer("dst"), pointer("x"), pointer("indices")
	groups(pointer("n"), 8, func(index reg.Register) {
		pair := func(i int) reg.VecVirtual {
			first, second, both := GP64(), GP64(), XMM()
			MOVL(element(indices, index, 4, i), first.As32())
			MOVL(element(indices, index, 4, i+1), second.As32())
			VMOVSD(element(x, first, 8, 0), both)
			VMOVHPD(element(x, second, 8, 0), both, both)
			return both
		}
		for i := 0; i < 8; i += 4 {
			four := YMM()
			VINSERTF128(operand.U8(1), pair(i+2), pair(i).AsY(), four)
			VMOVUPD(four, element(dst, index, 8, i))
		}
	})
	finish()

	kernel("search", "(dst *int32, u *float64, n int, guide *int32, edges *float64)")
	dst, u, guide, edges := pointer("dst"), pointer("u"), pointer("guide"), pointer("edges")
	groups(pointer("n"), 1, func(index reg.Register) {
		found, passed, further, again := GP64(), GP64(), GP64(), newLabel("again")
		target := broadcast(element(u, index, 8, 0))
		VCVTTSD2SIQ(element(u, index, 8, 0), found)
		MOVL(element(guide, found, 4, 0), found.As32())
		Label(string(again))
		reached := compare(notLess, target, value{element(edges, found, 8, 0), element(edges, found, 8, 4)})
		VMOVMSKPS(binary(VPACKSSDW)(reached[:1], reached[1:])[0], passed.As32())
		POPCNTL(passed.As32(), further.As32())
		ADDQ(further, found)
		CMPL(passed.As32(), operand.U32(0xff))
		JEQ(again)
		MOVL(found.As32(), element(dst, index, 4, 0))
	})
	finish()
}
