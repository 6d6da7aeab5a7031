package native

import "encoding/binary"

// x86Words are the processor's numbers for the words: RDI, RSI, RDX, RCX, RAX, RBX and R8 to R15. That leaves Go its
// stack and frame pointers.
var x86Words = [firstArrayWord + MostArrays]byte{7, 6, 2, 1, 0, 3, 8, 9, 10, 11, 12, 13, 14, 15}

// An opcode is that of a vector instruction. Unless its form says otherwise it has the prefix 66, and W only in EVEX.
type opcode struct {
	table, code byte
	form        form
}

const map0F, map0F38, map0F3A = 1, 2, 3

type form uint8

const (
	prefixF3 form = 1 << iota
	prefixF2
	alwaysW
	oneElement // its operand in memory
	narrow     // it works on 128 bits
)

// zeroing, joined to a mask register, clears the lanes that it leaves out.
const zeroing = 0x80

func (o opcode) prefix() byte {
	switch {
	case o.form&prefixF3 != 0:
		return 2
	case o.form&prefixF2 != 0:
		return 3
	}
	return 1
}

// number is that of an operand's register, or of its base.
func number(o operand) byte {
	if o.isMemory() {
		return x86Words[o.base]
	}
	return byte(o.register)
}

// bit is one bit of a register's number.
func bit(number byte, place int) byte { return number >> place & 1 }

// vector writes an instruction whose ModRM has reg and rm, and whose prefix has extra, or 0 if there is none.
func (t *x86) vector(o opcode, reg, extra register, rm operand, immediate ...byte) {
	if t.wide {
		t.masked(o, reg, extra, rm, 0)
	} else {
		t.vex(o, reg, extra, rm)
	}
	t.code = append(t.code, immediate...)
}

func (t *x86) vex(o opcode, reg, extra register, rm operand) {
	r, b := bit(^byte(reg), 3), bit(^number(rm), 3)
	last := ^byte(extra)&15<<3 | o.prefix()
	if o.form&narrow == 0 {
		last |= 1 << 2
	}
	if o.form&alwaysW != 0 {
		last |= 1 << 7
	}

	if o.table == map0F && b == 1 && o.form&alwaysW == 0 {
		t.code = append(t.code, 0xc5, r<<7|last, o.code)
	} else {
		t.code = append(t.code, 0xc4, r<<7|1<<6|b<<5|o.table, last, o.code)
	}
	t.modRM(byte(reg), rm, 1)
}

// masked writes an instruction with the EVEX prefix.
func (t *x86) masked(o opcode, reg, extra register, rm operand, mask byte) {
	r, m, v := ^byte(reg), ^number(rm), ^byte(extra)
	length, unit := byte(2), 64
	if o.form&narrow != 0 {
		length = 0
	}
	if o.form&oneElement != 0 {
		unit = 8
	}
	t.code = append(t.code, 0x62,
		bit(r, 3)<<7|bit(m, 4)<<6|bit(m, 3)<<5|bit(r, 4)<<4|o.table,
		1<<7|v&15<<3|1<<2|o.prefix(),
		mask|length<<5|bit(v, 4)<<3,
		o.code)
	t.modRM(byte(reg), rm, unit)
}

// modRM names two operands. A short offset counts in some unit of bytes.
func (t *x86) modRM(reg byte, rm operand, unit int) {
	const direct, shortOffset, longOffset, needsSIB, noIndex = 0xc0, 0x40, 0x80, 4, 0x24
	fields := reg&7<<3 | number(rm)&7
	if !rm.isMemory() {
		t.code = append(t.code, direct|fields)
		return
	}

	short := rm.offset%unit == 0 && rm.offset/unit < 128
	if short {
		t.code = append(t.code, shortOffset|fields)
	} else {
		t.code = append(t.code, longOffset|fields)
	}
	if number(rm)&7 == needsSIB {
		t.code = append(t.code, noIndex)
	}
	if short {
		t.code = append(t.code, byte(rm.offset/unit))
	} else {
		t.int32(rm.offset)
	}
}

func (t *x86) int32(n int) { t.code = binary.LittleEndian.AppendUint32(t.code, uint32(n)) }

// general writes an instruction on 64-bit words.
func (t *x86) general(code, reg byte, rm operand) {
	t.code = append(t.code, 0x48|bit(reg, 3)<<2|bit(number(rm), 3), code)
	t.modRM(reg, rm, 1)
}

func wordOperand(w word) operand { return inRegister(register(x86Words[w])) }

func (t *x86) loadWord(dst word, from address) { t.general(0x8b, x86Words[dst], inMemory(from)) }

func (t *x86) addWord(dst word, from address) { t.general(0x03, x86Words[dst], inMemory(from)) }

func (t *x86) addNumber(dst word, n int) {
	t.general(0x81, 0, wordOperand(dst))
	t.int32(n)
}

func (t *x86) multiply(dst word, x operand, by int) {
	t.general(0x69, x86Words[dst], x)
	t.int32(by)
}

func (t *x86) locate(dst, base word, stride address, multiple int) {
	t.multiply(dst, inMemory(stride), multiple)
	t.general(0x03, x86Words[dst], wordOperand(base))
}

func (t *x86) jump(to *label, w word, below bool, n int) {
	const cmp, jl, jge = 7, 0x8c, 0x8d
	t.general(0x83, cmp, wordOperand(w))
	t.code = append(t.code, byte(n), 0x0f, jge)
	if below {
		t.code[len(t.code)-1] = jl
	}
	t.int32(0)
	t.aim(to)
}

func (t *x86) patchJump(jump, position int) {
	binary.LittleEndian.PutUint32(t.code[jump-4:], uint32(position-jump))
}

func (t *x86) enter(pool []byte) {
	t.code = append(t.code, pool...)
	t.code = append(t.code, 0x48, 0x8d, x86Words[poolWord]<<3|5) // lea, from the instruction's end
	t.int32(-len(t.code) - 4)
}

func (t *x86) leave() []byte {
	return append(t.code, 0xc5, 0xf8, 0x77, 0xc3) // vzeroupper, ret
}
