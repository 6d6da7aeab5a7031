package native

import "math"

// Partials is how many partial sums a total has. Lane i adds to number i mod 16; at the end, each takes in the one 8
// further on, then 4, 2 and 1.
const Partials = 16

// StateLanes is how many lanes have a State of their own.
const StateLanes = 8

// A carry is a value that a lane hands on to a later one.
type carry struct {
	term    Value   // stands for its latest value
	updates []Value // the terms that replace that
	place           // of the result, or of the state
	isState bool    // otherwise it is a total
	combine op      // what joins a total's partials
	start   Value   // and the constant that they start from
}

// accumulate updates the total that ends in an element of an array.
func (b *Body) accumulate(at place, combine op, start float64, update func(total Value) Value) {
	total := b.intern(term{op: carried, place: at})
	if b.carryOf(total) == nil {
		b.carries = append(b.carries, carry{term: total, place: at, combine: combine, start: b.Number(start)})
	}
	c := b.carryOf(total)
	c.updates = append(c.updates, update(total))
}

func (b *Body) carryOf(term Value) *carry {
	for i := range b.carries {
		if b.carries[i].term == term {
			return &b.carries[i]
		}
	}
	return nil
}

// Sum sets an element of an array to Σ x.
func (b *Body) Sum(array, index int, x Value) {
	b.group = Partials
	b.accumulate(place{array, index}, add, 0, func(total Value) Value { return b.Add(total, x) })
}

// SumProducts sets an element of an array to Σ x·y, without rounding the products.
func (b *Body) SumProducts(array, index int, x, y Value) {
	b.group = Partials
	b.accumulate(place{array, index}, add, 0, func(total Value) Value { return b.MulAdd(x, y, total) })
}

// Largest sets an element of an array to the greatest x that is not NaN, or to −∞. Several calls may share one.
func (b *Body) Largest(array, index int, x Value) {
	b.accumulate(place{array, index}, greater, math.Inf(-1), func(total Value) Value { return b.Greater(x, total) })
}

// State is what lane i − StateLanes has left, or at first the lane's element in a row of an array. The row ends with
// the last states. Such a kernel has no totals, and runs on a multiple of StateLanes.
func (b *Body) State(array, row int) Value {
	b.group = StateLanes
	state := b.intern(term{op: carried, place: place{array, row}})
	b.carries = append(b.carries, carry{term: state, place: place{array, row}, isState: true})
	return state
}

// SetState leaves a newly computed value in the place of a State, for the next lanes.
func (b *Body) SetState(state, next Value) { b.carryOf(state).updates = []Value{next} }
