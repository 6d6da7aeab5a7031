package native

import "encoding/binary"

// neon is the target for arm64 (Arm 2024, chapter C7). A vector has two lanes. Word i is register Xi.
type neon struct{ assembly }

func newNEON() *neon {
	t := &neon{}
	t.patch = t.patchJump
	return t
}

// These are the target's own.
const (
	neonCount register = 30 // has the count in each lane, for a moment
	neonSpare register = 31 // has the outcome of a compare
	farWord   word     = 16 // has numbers and addresses that do not fit in an instruction
	otherWord word     = 17
)

// The instructions, on two doubles or on 64-bit words, with 0 for each register.
const (
	fcmeq, fcmge, fcmgt, cmltZero = 0x4e60e400, 0x6e60e400, 0x6ee0e400, 0x4ee0a800
	bitIfTrue, bitIfFalse         = 0x6ea01c00, 0x6ee01c00
	shl, ushr, sri                = 0x4f405400, 0x6f400400, 0x6f404400
	ext8, dup                     = 0x6e004000, 0x4e080c00
	ldrQ, strQ, ldrD, strD, ld1r  = 0x3dc00000, 0x3d800000, 0xfd400000, 0xfd000000, 0x4d40cc00

	ldrX, addX, madd, movz, movk = 0xf9400000, 0x8b000000, 0x9b000000, 0xd2800000, 0xf2a00000
	addImmediate, subImmediate   = 0x91000000, 0xd1000000
	cmpImmediate                 = 0xf100001f
	branchIf, branch, adr, ret   = 0x54000000, 0x14000000, 0x10000000, 0xd65f03c0
)

var neonArithmetic = map[op]uint32{
	add: 0x4e60d400, sub: 0x4ee0d400, mul: 0x6e60dc00, div: 0x6e60fc00, squareRoot: 0x6ee1f800, floor: 0x4e619800,
	mulAdd: 0x4e60cc00, mulSub: 0x4ee0cc00,
	and: 0x4e201c00, or: 0x4ea01c00, xor: 0x6e201c00, addBits: 0x4ee08400, subBits: 0x6ee08400,
}

// write adds an instruction, with the fields that start at bits 0, 5 and 16.
func write[D, N, M ~int](t *neon, instruction uint32, d D, n N, m M) {
	t.code = binary.LittleEndian.AppendUint32(t.code, instruction|uint32(d)|uint32(n)<<5|uint32(m)<<16)
}

func (t *neon) lanes() int               { return 2 }
func (t *neon) registers() int           { return int(neonCount) }
func (t *neon) takesMemory(op, int) bool { return false }

// A fused multiply-add starts by copying its last operand to the result.
func (t *neon) mayOverwrite(op op, position int) bool {
	return op != mulAdd && op != mulSub || position == 2
}

func (t *neon) compute(op op, dst register, operands []operand, distance int) {
	x, y := operands[0], operands[len(operands)-1]
	switch op {
	case squareRoot, floor:
		write(t, neonArithmetic[op], dst, x.register, 0)
	case mulAdd, mulSub:
		t.move(dst, y.register)
		write(t, neonArithmetic[op], dst, x.register, operands[1].register)
	case lesser: // the processor's own minimum treats NaN otherwise
		t.compare(isLess, x, y)
		t.choose(dst, x.register, y.register)
	case greater:
		t.compare(isLess, y, x)
		t.choose(dst, x.register, y.register)
	case shiftLeft:
		write(t, shl, dst, x.register, distance)
	case shiftRight:
		write(t, ushr, dst, x.register, 64-distance)
	case rotateLeft:
		write(t, shl, neonSpare, x.register, distance)
		write(t, sri, neonSpare, x.register, distance)
		t.move(dst, neonSpare)
	case choose:
		t.choose(dst, x.register, y.register)
	case keep:
		write(t, neonArithmetic[and], dst, x.register, neonSpare)
	case swapLanes:
		write(t, ext8, dst, x.register, x.register)
	default:
		write(t, neonArithmetic[op], dst, x.register, y.register)
	}
}

func (t *neon) compare(test test, x, y operand) {
	switch test {
	case isLess:
		write(t, fcmgt, neonSpare, y.register, x.register)
	case isLessEq:
		write(t, fcmge, neonSpare, y.register, x.register)
	case isEqual:
		write(t, fcmeq, neonSpare, x.register, y.register)
	case hasSign:
		write(t, cmltZero, neonSpare, x.register, 0)
	}
}

func (t *neon) choose(dst, yes, no register) {
	if dst == yes {
		write(t, bitIfFalse, dst, no, neonSpare)
		return
	}
	t.move(dst, no)
	write(t, bitIfTrue, dst, yes, neonSpare)
}

func (t *neon) move(dst, from register) {
	if dst != from {
		write(t, neonArithmetic[or], dst, from, from)
	}
}

func (t *neon) load(dst register, from address, how extent) {
	switch how {
	case whole:
		t.access(ldrQ, int(dst), from, 16)
	case part:
		ifWhole(t, func() { t.load(dst, from, whole) }, func() { t.access(ldrD, int(dst), from, 8) })
	case single:
		write(t, ld1r, dst, t.pointTo(from), 0)
	}
}

func (t *neon) store(to address, from register, how extent) {
	switch how {
	case whole:
		t.access(strQ, int(from), to, 16)
	case part:
		ifWhole(t, func() { t.store(to, from, whole) }, func() { t.store(to, from, single) })
	case single:
		t.access(strD, int(from), to, 8)
	}
}

const mostImmediate = 1<<12 - 1

// access loads or stores a register of some bytes, which are the unit of the offset.
func (t *neon) access(instruction uint32, r int, at address, unit int) {
	if at.offset/unit > mostImmediate {
		at = address{t.pointTo(at), 0}
	}
	write(t, instruction|uint32(at.offset/unit)<<10, r, at.base, 0)
}

// pointTo gives a word that holds an address.
func (t *neon) pointTo(at address) word {
	if at.offset == 0 {
		return at.base
	}
	t.setWord(farWord, at.offset)
	write(t, addX, farWord, at.base, farWord)
	return farWord
}

func (t *neon) setWord(dst word, n int) {
	write(t, movz, dst, n&0xffff, 0)
	if n > 0xffff {
		write(t, movk, dst, n>>16, 0)
	}
}

func (t *neon) beginPart(laneNumbers, mask address) {
	t.load(neonSpare, laneNumbers, whole)
	write(t, dup, neonCount, countWord, 0)
	write(t, neonArithmetic[subBits], neonSpare, neonSpare, neonCount)
	t.store(mask, neonSpare, whole)
}

func (t *neon) loadWord(dst word, from address) { t.access(ldrX, int(dst), from, 8) }

func (t *neon) addWord(dst word, from address) {
	t.loadWord(otherWord, from)
	write(t, addX, dst, dst, otherWord)
}

func (t *neon) addNumber(dst word, n int) {
	if n < 0 {
		write(t, subImmediate|uint32(-n)<<10, dst, dst, 0)
	} else {
		write(t, addImmediate|uint32(n)<<10, dst, dst, 0)
	}
}

func (t *neon) locate(dst, base word, stride address, multiple int) {
	t.loadWord(otherWord, stride)
	t.setWord(farWord, multiple)
	write(t, madd|uint32(base)<<10, dst, otherWord, farWord)
}

// jump skips a plain branch, since a conditional one reaches only 1 MB.
func (t *neon) jump(to *label, w word, below bool, n int) {
	const greaterOrEqual, less, overTheNext = 10, 11, 2
	write(t, cmpImmediate|uint32(n)<<10, 0, w, 0)
	if below {
		write(t, branchIf, greaterOrEqual, overTheNext, 0)
	} else {
		write(t, branchIf, less, overTheNext, 0)
	}
	write(t, branch, 0, 0, 0)
	t.aim(to)
}

func (t *neon) patchJump(jump, position int) {
	distance := (position - (jump - 4)) / 4
	binary.LittleEndian.PutUint32(t.code[jump-4:], branch|uint32(distance)&(1<<26-1))
}

func (t *neon) enter(pool []byte) {
	const subX = addX | 1<<30
	t.code = append(t.code, pool...)
	write(t, adr, poolWord, 0, 0)
	t.setWord(farWord, len(pool))
	write(t, subX, poolWord, poolWord, farWord)
}

func (t *neon) leave() []byte {
	write(t, ret, 0, 0, 0)
	return t.code
}
