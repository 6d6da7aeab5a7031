package native

import (
	"math"
	"slices"
)

// A value is a vector, and where it is now.
type value struct {
	register register
	pinned   bool // it has that register throughout
	home     address
	hasHome  bool
	spilled  bool   // its home is only lent
	reads    []int  // the steps that have yet to read it
	succeeds *value // the carry that it will become
}

func newValue() *value { return &value{register: noRegister} }

func homed(home address) *value { return &value{register: noRegister, home: home, hasHome: true} }

func (v *value) nextRead() int {
	if len(v.reads) == 0 {
		return math.MaxInt
	}
	return v.reads[0]
}

// An allocator emits steps, and finds registers for their values. When it has none left, it takes that of the value
// which is needed last (Belady 1966).
type allocator struct {
	target
	free []register // the last is taken first
	held []*value   // those in the other registers, but for the pinned

	freeSlots    []address
	scratchBytes int
}

func newAllocator(t target) allocator {
	a := allocator{target: t}
	for r := range t.registers() {
		a.free = append(a.free, register(r))
	}
	return a
}

// newSlot is room for a vector in the scratch.
func (a *allocator) newSlot() address {
	if len(a.freeSlots) > 0 {
		return pop(&a.freeSlots)
	}
	slot := address{scratchWord, a.scratchBytes}
	a.scratchBytes += 8 * a.lanes()
	return slot
}

func pop[T any](stack *[]T) T {
	last := (*stack)[len(*stack)-1]
	*stack = (*stack)[:len(*stack)-1]
	return last
}

// pinIfMoreThan gives v a register for good, if more than some are free.
func (a *allocator) pinIfMoreThan(free int, v *value) {
	if len(a.free) > free {
		v.register, v.pinned = pop(&a.free), true
	}
}

// initialise fills the register of a pinned value, or the home of another.
func (a *allocator) initialise(v *value, from address, how extent) {
	if v.pinned {
		a.load(v.register, from, how)
		return
	}
	a.load(a.free[0], from, how)
	a.store(v.home, a.free[0], whole)
}

// emit leaves no register held.
func (a *allocator) emit(steps []step) {
	for i, s := range steps {
		for _, v := range s.operands {
			v.reads = append(v.reads, i)
		}
	}
	for i := range steps {
		a.emitStep(&steps[i], i)
	}
}

func (a *allocator) emitStep(s *step, now int) {
	for _, v := range s.operands {
		v.reads = v.reads[1:]
	}
	operands := a.fetch(s, now)
	if s.result != nil {
		a.placeResult(s)
	}

	switch s.op {
	case load:
		a.load(s.result.register, s.memory(), s.extent)
	case store:
		a.store(s.memory(), operands[0].register, s.extent)
	case compare:
		a.compare(s.test, operands[0], operands[1])
	case handOver:
		a.handOver(s.operands[0])
	default:
		a.compute(s.op, s.result.register, operands, s.distance)
	}

	for _, v := range s.operands {
		a.releaseIfDead(v)
	}
}

func (a *allocator) handOver(next *value) {
	carry := next.succeeds
	if !carry.pinned {
		a.store(carry.home, next.register, whole)
	} else if next.register != carry.register {
		a.move(carry.register, next.register)
	}
}

// fetch brings a step's operands into registers, but for one that the instruction can read from memory and that is
// not needed again soon.
func (a *allocator) fetch(s *step, now int) []operand {
	const soon = 12
	operands := make([]operand, len(s.operands))
	readsMemory := false
	for i, v := range s.operands {
		once := slices.Index(s.operands, v) == i && !slices.Contains(s.operands[i+1:], v)
		mayStay := !readsMemory && once && a.takesMemory(s.op, i) && v.nextRead()-now > soon
		if v.register == noRegister && mayStay {
			operands[i] = inMemory(v.home)
			readsMemory = true
			continue
		}
		if v.register == noRegister {
			a.hold(v, s.operands)
			a.load(v.register, v.home, whole)
		}
		operands[i] = inRegister(v.register)
	}
	return operands
}

// placeResult prefers the register of the carry that the result succeeds, and then that of the last dead operand.
func (a *allocator) placeResult(s *step) {
	overwritable := func(v *value) bool {
		position := slices.Index(s.operands, v)
		return len(v.reads) == 0 && (position < 0 || a.mayOverwrite(s.op, position))
	}
	if carry := s.result.succeeds; carry != nil && carry.pinned && overwritable(carry) {
		s.result.register, s.result.pinned = carry.register, true
		return
	}
	for _, v := range s.operands {
		if overwritable(v) {
			a.release(v)
		}
	}
	a.hold(s.result, s.operands)
}

// hold gives v a register, and takes none from the operands.
func (a *allocator) hold(v *value, operands []*value) {
	if len(a.free) == 0 {
		var victim *value
		for _, other := range a.held {
			if !slices.Contains(operands, other) && (victim == nil || other.nextRead() > victim.nextRead()) {
				victim = other
			}
		}
		a.spill(victim)
	}
	v.register = pop(&a.free)
	a.held = append(a.held, v)
}

func (a *allocator) spill(v *value) {
	if !v.hasHome {
		v.home, v.hasHome, v.spilled = a.newSlot(), true, true
		a.store(v.home, v.register, whole)
	}
	a.release(v)
}

// release frees v's register, if it has one that is not pinned.
func (a *allocator) release(v *value) {
	i := slices.Index(a.held, v)
	if i >= 0 {
		a.held = slices.Delete(a.held, i, i+1)
		a.free = append(a.free, v.register)
		v.register = noRegister
	}
}

func (a *allocator) releaseIfDead(v *value) {
	if len(v.reads) > 0 {
		return
	}
	a.release(v)
	if v.spilled {
		a.freeSlots = append(a.freeSlots, v.home)
		v.spilled = false
	}
}
