package native

// x86 is the target for AVX2 or, if wide, for AVX-512 F and DQ. They share their opcodes (Intel 2024, volume 2), and
// differ in their prefixes and in how they choose lanes.
type x86 struct {
	assembly
	wide bool
	mask address // of the latest part
}

func newX86(wide bool) *x86 {
	t := &x86{wide: wide}
	t.patch = t.patchJump
	return t
}

// AVX-512 keeps the outcome of a compare in one mask register, and the lanes of a part in another.
const outcomeMask, partMask = 1, 2

func (t *x86) lanes() int {
	if t.wide {
		return 8
	}
	return 4
}

// spare is the last register, and the target's own. AVX2 keeps the outcome of a compare there.
func (t *x86) spare() register { return register(4*t.lanes() - 1) }

func (t *x86) registers() int { return int(t.spare()) }

var (
	vmovupdLoad  = opcode{map0F, 0x10, 0}
	vmovupdStore = opcode{map0F, 0x11, 0}
	vmovsdStore  = opcode{map0F, 0x11, prefixF2 | oneElement | narrow}
	vmovq        = opcode{map0F, 0x6e, alwaysW | oneElement | narrow}
	vbroadcastsd = opcode{map0F38, 0x19, oneElement}
	vpbroadcastq = opcode{map0F38, 0x7c, 0} // from a word
	vmaskmovLoad = opcode{map0F38, 0x2d, 0}
	vmaskmovSave = opcode{map0F38, 0x2f, 0}
	vroundpd     = opcode{map0F3A, 0x09, 0}
	vcmppd       = opcode{map0F, 0xc2, 0}
	vblendvpd    = opcode{map0F3A, 0x4b, 0}
	vblendmpd    = opcode{map0F38, 0x65, 0}
	vpmovq2m     = opcode{map0F38, 0x39, prefixF3}
	vpshiftq     = opcode{map0F, 0x73, 0}
	vprolq       = opcode{map0F, 0x72, 0}
	vpermilpd    = opcode{map0F3A, 0x05, 0}
	vpermpd      = opcode{map0F3A, 0x01, alwaysW}
	vshuff64x2   = opcode{map0F3A, 0x23, 0}

	x86Arithmetic = map[op]byte{
		add: 0x58, mul: 0x59, sub: 0x5c, lesser: 0x5d, div: 0x5e, greater: 0x5f, squareRoot: 0x51,
		and: 0xdb, or: 0xeb, xor: 0xef, addBits: 0xd4, subBits: 0xfb,
	}
	x86Predicates = map[test]byte{isEqual: 0x00, isLess: 0x11, isLessEq: 0x12}
)

func commutes(op op) bool {
	return op == add || op == mul || op == and || op == or || op == xor || op == addBits
}

func (t *x86) takesMemory(op op, position int) bool {
	switch op {
	case mulAdd, mulSub:
		return true
	case squareRoot, floor, choose, keep:
		return position == 0
	}
	return position == 1 || commutes(op)
}

func (t *x86) mayOverwrite(op, int) bool { return true }

func (t *x86) compute(op op, dst register, operands []operand, distance int) {
	x, y := operands[0], operands[len(operands)-1]
	switch op {
	case squareRoot:
		t.vector(opcode{map0F, x86Arithmetic[op], 0}, dst, 0, x)
	case floor:
		const downwardsQuietly = 9
		t.vector(vroundpd, dst, 0, x, downwardsQuietly)
	case mulAdd, mulSub:
		t.fused(op, dst, x, operands[1], y)
	case shiftLeft, shiftRight, rotateLeft:
		t.shift(op, dst, x, byte(distance))
	case choose, keep:
		t.choose(op, dst, x, y)
	case swapLanes:
		t.swap(dst, x, distance)
	default:
		if x.isMemory() {
			x, y = y, x
		}
		t.vector(opcode{map0F, x86Arithmetic[op], 0}, dst, x.register, y)
	}
}

// fused sets dst to z ± x·y. The instruction overwrites one of the three, and has a form for each.
func (t *x86) fused(op op, dst register, x, y, z operand) {
	const form132, form213, form231, negated = 0x98, 0xa8, 0xb8, 4
	emit := func(form byte, second register, third operand) {
		if op == mulSub {
			form += negated
		}
		t.vector(opcode{map0F38, form, alwaysW}, dst, second, third)
	}

	if y.register == dst || y.isMemory() && x.register != dst {
		x, y = y, x
	}
	switch {
	case x.register == dst && z.isMemory():
		emit(form213, y.register, z)
	case x.register == dst:
		emit(form132, z.register, y)
	default:
		if z.register != dst {
			t.vector(vmovupdLoad, dst, 0, z)
		}
		emit(form231, y.register, x)
	}
}

func (t *x86) shift(op op, dst register, x operand, by byte) {
	const left, right, rotate = 6, 2, 1 // these extend the opcode, in place of a register
	switch {
	case op == shiftLeft:
		t.vector(vpshiftq, left, dst, x, by)
	case op == shiftRight:
		t.vector(vpshiftq, right, dst, x, by)
	case t.wide:
		t.vector(vprolq, rotate, dst, x, by)
	default:
		t.shift(shiftLeft, t.spare(), x, by)
		t.shift(shiftRight, dst, x, 64-by)
		t.compute(or, dst, []operand{inRegister(dst), inRegister(t.spare())}, 0)
	}
}

func (t *x86) swap(dst register, x operand, distance int) {
	const neighbours, halves = 0x55, 0x4e
	switch distance {
	case 1:
		t.vector(vpermilpd, dst, 0, x, neighbours)
	case 2:
		t.vector(vpermpd, dst, 0, x, halves)
	default:
		t.vector(vshuff64x2, dst, x.register, x, halves)
	}
}

func (t *x86) compare(test test, x, y operand) {
	outcome := t.spare()
	if t.wide {
		outcome = outcomeMask
	}
	switch {
	case test != hasSign:
		t.vector(vcmppd, outcome, x.register, y, x86Predicates[test])
	case t.wide:
		t.vector(vpmovq2m, outcome, 0, x)
	default:
		t.move(outcome, x.register)
	}
}

func (t *x86) choose(op op, dst register, yes, no operand) {
	switch {
	case t.wide && op == keep:
		t.masked(vmovupdLoad, dst, 0, yes, outcomeMask|zeroing)
	case t.wide:
		t.masked(vblendmpd, dst, no.register, yes, outcomeMask)
	case op == keep:
		t.compute(and, dst, []operand{inRegister(t.spare()), yes}, 0)
	default:
		t.vector(vblendvpd, dst, no.register, yes, byte(t.spare())<<4)
	}
}

func (t *x86) move(dst, from register) { t.vector(vmovupdLoad, dst, 0, inRegister(from)) }

func (t *x86) load(dst register, from address, how extent) {
	switch {
	case how == whole:
		t.vector(vmovupdLoad, dst, 0, inMemory(from))
	case how == single:
		t.vector(vbroadcastsd, dst, 0, inMemory(from))
	case t.wide:
		t.masked(vmovupdLoad, dst, 0, inMemory(from), partMask|zeroing)
	default:
		t.load(t.spare(), t.mask, whole)
		t.vector(vmaskmovLoad, dst, t.spare(), inMemory(from))
	}
}

func (t *x86) store(to address, from register, how extent) {
	switch {
	case how == whole:
		t.vector(vmovupdStore, from, 0, inMemory(to))
	case how == single:
		t.vector(vmovsdStore, from, 0, inMemory(to))
	case t.wide:
		t.masked(vmovupdStore, from, 0, inMemory(to), partMask)
	default: // masked stores are slow, so a part that is whole goes round them
		ifWhole(t, func() { t.store(to, from, whole) }, func() {
			t.load(t.spare(), t.mask, whole)
			t.vector(vmaskmovSave, from, t.spare(), inMemory(to))
		})
	}
}

func (t *x86) beginPart(laneNumbers, mask address) {
	spare, minusCount := t.spare(), wordOperand(spareWord)
	t.multiply(spareWord, wordOperand(countWord), -1)
	if t.wide {
		t.vector(vpbroadcastq, spare, 0, minusCount)
	} else {
		t.vector(vmovq, spare, 0, minusCount)
		t.vector(vbroadcastsd, spare, 0, inRegister(spare))
	}
	t.compute(addBits, spare, []operand{inRegister(spare), inMemory(laneNumbers)}, 0)

	t.mask = mask
	t.store(mask, spare, whole)
	if t.wide {
		t.vector(vpmovq2m, partMask, 0, inRegister(spare))
	}
}
