package main

import (
	"fmt"
	"log"
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A value is one operand for each of the vectors that a loop body works on at once. Emitting each
// instruction for all of them in turn hides its latency. A value of length 1 serves them all.
type value []operand.Op

func (v value) at(i int) operand.Op { return v[i%len(v)] }

// emit applies an instruction to the arguments, in Go assembly order, into new registers.
func emit(instruction func(...operand.Op), args ...value) value {
	width := 0
	for _, a := range args {
		width = max(width, len(a))
	}
	out := make(value, width)
	for i := range out {
		out[i] = YMM()
		var ops []operand.Op
		for _, a := range args {
			ops = append(ops, a.at(i))
		}
		instruction(append(ops, out[i])...)
	}
	return out
}

// binary makes a function a∘b of an instruction. Only b may be in memory.
func binary(instruction func(...operand.Op)) func(a, b value) value {
	return func(a, b value) value { return emit(instruction, b, inRegister(a)) }
}

func three(instruction func(a, b, c operand.Op)) func(...operand.Op) {
	return func(ops ...operand.Op) { instruction(ops[0], ops[1], ops[2]) }
}

var (
	add, sub, mul, div = binary(VADDPD), binary(VSUBPD), binary(VMULPD), binary(VDIVPD)
	and, or, xor       = binary(VANDPD), binary(VORPD), binary(VXORPD)
	addBits            = binary(VPADDQ)
	// Both give b if either is NaN.
	lesser, greater = binary(VMINPD), binary(VMAXPD)
)

func immediate(n int) value { return value{operand.U8(n)} }

func shiftLeft(a value, n int) value  { return emit(VPSLLQ, immediate(n), a) }
func shiftRight(a value, n int) value { return emit(VPSRLQ, immediate(n), a) }

// Predicates of VCMPPD.
const (
	isEqual     = 0x00
	isUnordered = 0x03
	notLess     = 0x15
	isLess      = 0x11
	isLessEq    = 0x12
	isGreater   = 0x1e
)

func compare(predicate int, a, b value) value {
	return emit(VCMPPD, immediate(predicate), b, inRegister(a))
}

// blend is yes where the sign bit of mask is set, else no.
func blend(mask, yes, no value) value {
	return emit(func(o ...operand.Op) { VBLENDVPD(o[0], o[1], o[2], o[3]) }, mask, yes, inRegister(no))
}

func inRegister(a value) value {
	if operand.IsMem(a[0]) {
		return emit(VMOVUPD, a)
	}
	return a
}

// fma is a·b + c, and fms is c − a·b. Both copy c first; the processor renames that move away.
func fma(a, b, c value) value { return fused(VFMADD231PD, a, b, c) }
func fms(a, b, c value) value { return fused(VFNMADD231PD, a, b, c) }

func fused(instruction func(...operand.Op), a, b, c value) value {
	return emit(func(o ...operand.Op) {
		VMOVUPD(o[2], o[3])
		instruction(o[1], o[0], o[3])
	}, inRegister(a), b, c)
}

// horner evaluates the polynomial in the Go array of that name, continued by more coefficients.
func horner(array string, length int, x value, more ...float64) value {
	coefficient := func(j int) operand.Op {
		c := YMM()
		if j < length {
			VBROADCASTSD(operand.NewDataAddr(operand.Symbol{Name: "·" + array}, 8*j), c)
		} else {
			VMOVUPD(number(more[j-length])[0], c)
		}
		return c
	}
	p := make(value, len(x))
	for i := range p {
		p[i] = coefficient(0)
	}
	for j := 1; j < length+len(more); j++ {
		c := coefficient(j)
		for i := range p {
			VFMADD213PD(c, x[i], p[i])
		}
	}
	return p
}

// constants holds each constant four times over, after the masks for a tail.
var (
	constants = []uint64{math.MaxUint64, 0}
	table     = operand.NewDataAddr(operand.NewStaticSymbol("constants"), 0)
)

func pattern(bits uint64) value {
	for i, c := range constants {
		if c == bits {
			return value{table.Offset(32 * i)}
		}
	}
	constants = append(constants, bits)
	return pattern(bits)
}

func number(x float64) value { return pattern(math.Float64bits(x)) }

func writeConstants() {
	GLOBL("constants", RODATA|NOPTR)
	for i := range 4 * len(constants) {
		DATA(8*i, operand.U64(constants[i/4]))
	}
}

func broadcast(source operand.Op) value { return emit(VBROADCASTSD, value{source}) }

func pointer(name string) reg.Register { return Load(Param(name), GP64()) }

func address(c gotypes.Component) operand.Mem {
	basic, err := c.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return basic.Addr
}

// A span is the part of the arrays that one pass of a loop body covers.
type span struct {
	index reg.Register
	width int   // in vectors
	first int   // which of the unrolled vectors comes first
	skip  int   // vectors from index to the span's start
	mask  value // set in a tail
}

func (s span) address(base reg.Register, i int) operand.Mem {
	return operand.Mem{Base: base, Index: s.index, Scale: 8, Disp: 32 * (s.skip + i)}
}

// each runs body on one vector at a time, where the registers cannot hold them all.
func (s span) each(body func(span)) {
	for i := range s.width {
		body(span{index: s.index, width: 1, first: s.first + i, skip: i, mask: s.mask})
	}
}

// load reads zero past the end.
func (s span) load(base reg.Register) value {
	places := make(value, s.width)
	for i := range places {
		places[i] = s.address(base, i)
	}
	if s.mask != nil {
		return emit(three(VMASKMOVPD), places, s.mask)
	}
	return inRegister(places)
}

func (s span) store(base reg.Register, v value) {
	for i := range s.width {
		if s.mask != nil {
			VMASKMOVPD(v.at(i), s.mask[0], s.address(base, i))
		} else {
			VMOVUPD(v.at(i), s.address(base, i))
		}
	}
}

// within replaces the lanes of v that are past the end.
func (s span) within(v, otherwise value) value {
	if s.mask == nil {
		return v
	}
	return blend(s.mask, v, otherwise)
}

var labels int

func newLabel(name string) operand.LabelRef {
	labels++
	return operand.LabelRef(fmt.Sprint(name, labels))
}

// loop runs body over n elements: unroll vectors at a time, then singly, then on a masked tail.
func loop(n reg.Register, unroll int, body func(span)) {
	index, left := GP64(), GP64()
	wide, rest, done := newLabel("wide"), newLabel("rest"), newLabel("done")
	XORQ(index, index)
	MOVQ(n, left)
	SUBQ(operand.U8(4*unroll), left)
	JL(rest)
	Label(string(wide))
	body(span{index: index, width: unroll})
	ADDQ(operand.U8(4*unroll), index)
	SUBQ(operand.U8(4*unroll), left)
	JGE(wide)
	Label(string(rest))
	ADDQ(operand.U8(4*unroll), left)
	JZ(done)
	for i := range unroll {
		whole := newLabel("whole")
		if i < unroll-1 {
			CMPQ(left, operand.U8(4))
			JGE(whole)
		}
		masks := GP64()
		LEAQ(table.Offset(32), masks)
		NEGQ(left)
		mask := inRegister(value{operand.Mem{Base: masks, Index: left, Scale: 8}})
		body(span{index: index, width: 1, first: i, mask: mask})
		if i < unroll-1 {
			JMP(done)
			Label(string(whole))
			body(span{index: index, width: 1, first: i})
			ADDQ(operand.U8(4), index)
			SUBQ(operand.U8(4), left)
			JZ(done)
		}
	}
	Label(string(done))
}
