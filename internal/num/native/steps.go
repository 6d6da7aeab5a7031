package native

import "cmp"

// A step is one instruction, on values that have no registers yet.
type step struct {
	op       op
	result   *value // nil for a store or a compare
	operands []*value
	test     test
	distance int
	memory   func() address // of a load or a store
	extent   extent
}

// run emits some copies of the body, interleaved. The arrays have advanced to the copy at.
func (l *loop) run(first, ways, at int, how extent) {
	l.located = place{}
	carriers := l.values[first:min(first+ways, l.carriers)]
	latest := map[*value]*value{} // of each carry
	var steps []step
	for _, v := range l.order {
		for copy := first; copy < first+ways; copy++ {
			steps = l.appendTerm(steps, v, copy, copy-at, how, latest)
		}
	}

	for _, c := range l.carries {
		for _, own := range carriers {
			old := own[c.term]
			next := latest[old]
			if c.isState {
				next = own[c.updates[0]]
			}
			if how == part { // the lanes past the end keep what they had
				unmasked := next
				next = newValue()
				steps = append(steps,
					step{op: compare, test: hasSign, operands: []*value{l.mask, l.mask}},
					step{op: choose, result: next, operands: []*value{unmasked, old}})
			}
			next.succeeds = old
			steps = append(steps, step{op: handOver, operands: []*value{next}})
		}
	}
	l.emit(steps)
}

func (l *loop) appendTerm(steps []step, v Value, copy, vector int, how extent, latest map[*value]*value) []step {
	t, own := &l.terms[v], l.values[copy]
	s := step{op: t.op, test: t.test, distance: int(t.bits), extent: how}
	if t.op != store {
		own[v] = newValue()
		s.result = own[v]
	}
	for _, operand := range t.operands() {
		read := own[operand]
		if l.terms[operand].op == carried && l.group != StateLanes { // only its updates read a total
			total := l.values[copy%l.carriers][operand]
			read = cmp.Or(latest[total], total)
			latest[total] = s.result
		}
		s.operands = append(s.operands, read)
	}

	switch t.op {
	case load, store:
		s.memory = func() address { return l.vector(t.place, vector) }
	case choice:
		steps = append(steps, step{op: compare, test: t.test, operands: s.operands[:2]})
		s.op, s.operands = choose, s.operands[2:]
		if l.terms[t.args[3]] == (term{op: constant}) && t.test != hasSign {
			s.op, s.operands = keep, s.operands[:1]
		}
	}
	return append(steps, s)
}

// finish stores the states, and the totals.
func (l *loop) finish() {
	l.located = place{}
	var steps []step
	compute := func(op op, distance int, operands ...*value) *value {
		steps = append(steps, step{op: op, result: newValue(), operands: operands, distance: distance})
		return steps[len(steps)-1].result
	}
	save := func(v *value, how extent, to func() address) {
		steps = append(steps, step{op: store, operands: []*value{v}, extent: how, memory: to})
	}

	for _, c := range l.carries {
		var partials []*value
		for _, own := range l.values[:l.carriers] {
			partials = append(partials, own[c.term])
		}
		if c.isState {
			for copy, state := range partials {
				save(state, whole, func() address { return l.vector(c.place, copy) })
			}
			continue
		}

		for half := len(partials) / 2; half > 0; half /= 2 {
			for i := range half {
				partials[i] = compute(c.combine, 0, partials[i], partials[i+half])
			}
		}
		total := partials[0]
		for distance := l.lanes() / 2; distance > 0; distance /= 2 {
			total = compute(c.combine, 0, total, compute(swapLanes, distance, total))
		}
		save(total, single, func() address { return element(c.place) })
	}
	l.emit(steps)
}
