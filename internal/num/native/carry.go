package native

import "math"

// Partials is how many partial sums a total has. Lane i adds to number i mod 16; at the end, each takes in the one 8
// further on, then 4, 2 and 1.
const Partials = 16

// StateLanes is how many lanes have a State of their own.
const StateLanes = 8

// A carry is a value that a lane hands on to a later one.
type carry struct {
	old, next Value
	place           // of the result, or of the state
	isState   bool  // otherwise it is a total
	combine   op    // what joins a total's partials
	start     Value // and the constant that they start from
}

// total finds or starts the total that ends in an element of an array.
func (b *Body) total(at place, combine op, start float64) *carry {
	old := b.intern(term{op: carried, place: at})
	for i := range b.carries {
		if b.carries[i].old == old {
			return &b.carries[i]
		}
	}
	b.carries = append(b.carries, carry{old: old, next: old, place: at, combine: combine, start: b.Number(start)})
	return &b.carries[len(b.carries)-1]
}

// Sum sets an element of an array to Σ x.
func (b *Body) Sum(array, index int, x Value) {
	b.group = Partials
	c := b.total(place{array, index}, add, 0)
	c.next = b.Add(c.next, x)
}

// SumProducts sets an element of an array to Σ x·y, without rounding the products.
func (b *Body) SumProducts(array, index int, x, y Value) {
	b.group = Partials
	c := b.total(place{array, index}, add, 0)
	c.next = b.MulAdd(x, y, c.next)
}

// Largest sets an element of an array to the greatest x that is not NaN, or to −∞. Several calls may share one.
func (b *Body) Largest(array, index int, x Value) {
	c := b.total(place{array, index}, greater, math.Inf(-1))
	c.next = b.Greater(x, c.next)
}

// State is what lane i − StateLanes has left, or at first the lane's element in a row of an array. The row ends with
// the last states. Such a kernel has no totals, and runs on a multiple of StateLanes.
func (b *Body) State(array, row int) Value {
	b.group = StateLanes
	old := b.intern(term{op: carried, place: place{array, row}})
	b.carries = append(b.carries, carry{old: old, next: old, place: place{array, row}, isState: true})
	return old
}

// SetState leaves a newly computed value in the place of a State.
func (b *Body) SetState(state, next Value) {
	for i := range b.carries {
		if b.carries[i].old == state {
			b.carries[i].next = next
		}
	}
}
