package native

// A target encodes instructions for one kind of processor.
type target interface {
	// lanes is the width of a vector, and registers is how many vectors may be held.
	lanes() int
	registers() int
	// takesMemory reports whether an operand may be left in memory, as at most one may be.
	takesMemory(op op, position int) bool
	// mayOverwrite reports whether the result may go to the register of an operand.
	mayOverwrite(op op, position int) bool

	// enter starts the code, after a pool of constants, and leave returns from it.
	enter(pool []byte)
	leave() (code []byte)

	// compute applies an operation of a Body, with the distance of a shift or a swap.
	compute(op op, dst register, operands []operand, distance int)
	compare(test test, x, y operand)
	move(dst, from register)
	load(dst register, from address, how extent)
	store(to address, from register, how extent)
	// beginPart makes a part mean the first count lanes, and leaves at mask a vector whose sign shows them.
	beginPart(laneNumbers, mask address)

	loadWord(dst word, from address)
	addWord(dst word, from address)
	addNumber(dst word, n int)
	// locate sets dst to base plus a multiple of the word at stride.
	locate(dst, base word, stride address, multiple int)
	// jump goes to a label, which may be placed later, if w < n or, without below, if w ≥ n.
	jump(to *label, w word, below bool, n int)
	place(l *label)
}

// A register holds a vector.
type register int

const noRegister register = -1

// A word is a register that holds a pointer or a count.
type word int

const (
	argumentsWord word = iota // these three are set by call
	countWord
	scratchWord
	poolWord
	spareWord
	firstArrayWord
)

// MostArrays is the most arrays that a kernel takes.
const MostArrays = 9

// An address is some bytes on from a pointer.
type address struct {
	base   word
	offset int
}

// An operand is a register or, failing that, a vector in memory.
type operand struct {
	register
	address
}

func inRegister(r register) operand { return operand{register: r} }
func inMemory(a address) operand    { return operand{noRegister, a} }

func (o operand) isMemory() bool { return o.register == noRegister }

// An extent is how much of a vector meets memory.
type extent uint8

const (
	whole  extent = iota
	part          // the lanes of beginPart; the others load as 0
	single        // one element, which is loaded into every lane and stored from the first
)

// A label is a position in the code.
type label struct {
	position int
	placed   bool
	jumps    []int // that wait for it
}

// An assembly is code so far.
type assembly struct {
	code  []byte
	patch func(jump, position int) // aims the jump that ends at an offset
}

// aim completes the jump that has just been written.
func (a *assembly) aim(to *label) {
	if to.placed {
		a.patch(len(a.code), to.position)
	} else {
		to.jumps = append(to.jumps, len(a.code))
	}
}

func (a *assembly) place(l *label) {
	l.position, l.placed = len(a.code), true
	for _, jump := range l.jumps {
		a.patch(jump, l.position)
	}
}

// repeat runs body for as long as a word is at least n.
func repeat(t target, w word, n int, body func()) {
	var top, end label
	t.jump(&end, w, true, n)
	t.place(&top)
	body()
	t.jump(&top, w, false, n)
	t.place(&end)
}

// ifWhole runs one of two pieces of code, as a part has all the lanes of a vector or not.
func ifWhole(t target, then, otherwise func()) {
	var short, end label
	t.jump(&short, countWord, true, t.lanes())
	then()
	t.jump(&end, countWord, false, 0) // always
	t.place(&short)
	otherwise()
	t.place(&end)
}
