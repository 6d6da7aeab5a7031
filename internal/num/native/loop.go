package native

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// A loop lays out a Body:
//
//	ready the constants and the carries;
//	while there are lanes for all copies of the body, run them;
//	while any lanes are left, run one copy on a part of a vector;
//	finish the carries.
//
// Each copy takes one vector. Several are interleaved, so the processor has other work while it waits for a result.
type loop struct {
	*Body
	allocator
	order        []Value // the terms that are computed in each copy
	invariants   []Value
	copies, ways int // in all, and interleaved
	carriers     int // the first copies, which have carries. The others take turns with those

	values  [][]*value // by copy and term
	mask    *value     // its sign shows the lanes of a part
	located place      // the row that spareWord points to
	pool    []byte
}

// A program is machine code, after its constants.
type program struct {
	code    []byte
	entry   int
	arrays  int
	scratch int // bytes
}

// assemble makes the loop or, if lone, the code for a single lane.
func (b *Body) assemble(t target, lone bool) program {
	l := &loop{Body: b, allocator: newAllocator(t), copies: 1, ways: 1, carriers: 1}
	l.findOrder()
	crowd := l.mostLive()
	if !lone {
		l.chooseCopies(crowd)
	}
	l.makeValues()
	l.pin(l.ways * crowd)

	t.enter(l.pool)
	l.begin()
	if lone {
		l.run(0, 1, 0, single)
	} else {
		l.runAll()
		l.runRest()
	}
	l.finish()
	return program{t.leave(), len(l.pool), l.countArrays(), l.scratchBytes}
}

// findOrder drops the terms that nothing needs.
func (l *loop) findOrder() {
	needed := make([]bool, len(l.terms))
	for _, c := range l.carries {
		for _, update := range c.updates {
			needed[update] = true
		}
		needed[c.start] = needed[c.start] || !c.isState
	}
	for v, t := range slices.Backward(l.terms) {
		needed[v] = needed[v] || t.op == store
		for _, operand := range t.operands() {
			needed[operand] = needed[operand] || needed[v]
		}
	}

	for v, t := range l.terms {
		switch {
		case !needed[v] || t.op == carried:
		case t.invariant():
			l.invariants = append(l.invariants, Value(v))
		default:
			l.order = append(l.order, Value(v))
		}
	}
}

// mostLive is the most results that one copy holds at a time.
func (l *loop) mostLive() (most int) {
	live := map[Value]bool{}
	for _, v := range slices.Backward(l.order) {
		delete(live, v)
		for _, operand := range l.terms[v].operands() {
			if t := &l.terms[operand]; !t.invariant() && t.op != carried {
				live[operand] = true
			}
		}
		most = max(most, len(live))
	}
	return max(most, 1)
}

// chooseCopies interleaves more than the registers hold, since waiting for results costs more than storing them. A body
// with many live values has more to do by itself.
func (l *loop) chooseCopies(crowd int) {
	const longBody = 2000
	switch {
	case len(l.order) > longBody:
		l.ways = 1
	case crowd > l.registers():
		l.ways = 2
	default:
		l.ways = 4
	}

	l.carriers = min(l.ways, Partials/l.lanes())
	if l.group > 0 {
		l.carriers = l.group / l.lanes()
	}
	if l.group == StateLanes { // a state is updated too late for an interleaved copy to take it over
		l.ways = min(l.ways, l.carriers)
	}
	l.copies = max(l.ways, l.carriers)
}

// makeValues gives every term its value in each copy. Those that outlast a copy get a home in memory.
func (l *loop) makeValues() {
	l.pool = laneNumbers(l.lanes())
	l.mask = homed(l.newSlot())

	shared := make([]*value, len(l.terms))
	for _, v := range l.invariants {
		if l.terms[v].op == scalar {
			shared[v] = homed(l.newSlot())
			continue
		}
		shared[v] = homed(address{poolWord, len(l.pool)})
		for range l.lanes() {
			l.pool = binary.LittleEndian.AppendUint64(l.pool, l.terms[v].bits)
		}
	}

	for range l.copies {
		l.values = append(l.values, slices.Clone(shared))
	}
	for _, c := range l.carries {
		for _, own := range l.values[:l.carriers] {
			own[c.term] = homed(l.newSlot())
		}
	}
}

// laneNumbers start every pool.
func laneNumbers(lanes int) (pool []byte) {
	for lane := range lanes {
		pool = binary.LittleEndian.AppendUint64(pool, uint64(lane))
	}
	return pool
}

// pin gives the registers that the results do not need to the carries, and then to the invariants that are read most.
func (l *loop) pin(results int) {
	const forOperands, shortBody = 3, 20
	beforeCarries := results
	if len(l.order) < shortBody { // which would wait for a carry that went through memory
		beforeCarries = l.ways
	}
	for _, c := range l.carries {
		for _, own := range l.values[:l.carriers] {
			l.pinIfMoreThan(beforeCarries+forOperands, own[c.term])
		}
	}

	reads := make([]int, len(l.terms))
	for _, v := range l.order {
		for _, operand := range l.terms[v].operands() {
			reads[operand]++
		}
	}
	slices.SortStableFunc(l.invariants, func(a, b Value) int { return cmp.Compare(reads[b], reads[a]) })
	for _, v := range l.invariants {
		if reads[v] > 0 {
			l.pinIfMoreThan(results+forOperands, l.values[0][v])
		}
	}
}

func (l *loop) countArrays() (count int) {
	for _, t := range l.terms {
		count = max(count, t.array+1)
	}
	return count
}

func arrayWord(array int) word { return firstArrayWord + word(array) }

// argument is where Run has put the pointer (0) or the stride (1) of an array.
func argument(array, field int) address { return address{argumentsWord, 16*array + 8*field} }

func element(at place) address { return address{arrayWord(at.array), 8 * at.index} }

// vector is where a row has the lanes of some copy.
func (l *loop) vector(row place, copy int) address {
	offset := 8 * l.lanes() * copy
	if row.index == 0 {
		return address{arrayWord(row.array), offset}
	}
	if l.located != row {
		l.located = row
		l.locate(spareWord, arrayWord(row.array), argument(row.array, 1), row.index)
	}
	return address{spareWord, offset}
}

func (l *loop) begin() {
	for array := range l.countArrays() {
		l.loadWord(arrayWord(array), argument(array, 0))
	}
	for _, v := range l.invariants {
		t, own := &l.terms[v], l.values[0][v]
		if t.op == scalar {
			l.initialise(own, element(t.place), single)
		} else if own.pinned {
			l.initialise(own, own.home, whole)
		}
	}
	for _, c := range l.carries {
		for copy, own := range l.values[:l.carriers] {
			if c.isState {
				l.initialise(own[c.term], l.vector(c.place, copy), whole)
			} else {
				l.initialise(own[c.term], own[c.start].home, whole)
			}
		}
	}
}

func (l *loop) runAll() {
	repeat(l.target, countWord, l.copies*l.lanes(), func() {
		for first := 0; first < l.copies; first += l.ways {
			l.run(first, l.ways, 0, whole)
		}
		l.advance(l.copies * l.lanes())
	})
}

// runRest spares a short body the mask until its last vector. A long one is not worth a further copy.
func (l *loop) runRest() {
	const longBody = 200
	runOne := func(copy int, how extent) {
		if how == part {
			l.beginPart(address{poolWord, 0}, l.mask.home)
		}
		l.run(copy, 1, copy, how)
		l.advance(l.lanes())
	}
	switch l.group {
	case 0:
		if len(l.order) < longBody {
			repeat(l.target, countWord, l.lanes(), func() { runOne(0, whole) })
		}
		repeat(l.target, countWord, 1, func() { runOne(0, part) })
	case Partials:
		var end label
		for copy := range l.copies {
			l.jump(&end, countWord, true, 1)
			ifWhole(l.target, func() { runOne(copy%l.carriers, whole) }, func() { runOne(copy%l.carriers, part) })
		}
		l.target.place(&end)
	}
}

func (l *loop) advance(lanes int) {
	var moved [MostArrays]bool
	for _, v := range l.order {
		t := &l.terms[v]
		if (t.op == load || t.op == store) && !moved[t.array] {
			moved[t.array] = true
			l.addNumber(arrayWord(t.array), 8*lanes)
		}
	}
	l.addNumber(countWord, -lanes)
}
