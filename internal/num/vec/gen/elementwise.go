package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func elementwiseKernels() {
	unary := func(name string, unroll int, f func(a value) value) {
		elementwise(name, 1, unroll, func(v []value) value { return f(v[0]) })
	}
	pair := func(name string, f func(a, b value) value) {
		elementwise(name, 2, 2, func(v []value) value { return f(v[0], v[1]) })
	}
	triple := func(name string, f func(a, b, c value) value) {
		elementwise(name, 3, 2, func(v []value) value { return f(v[0], v[1], v[2]) })
	}
	unary("copy", 2, func(a value) value { return a })
	unary("abs", 2, abs)
	unary("floor", 2, func(a value) value { return emit(three(VROUNDPD), immediate(9), a) })
	unary("sqrt", 2, func(a value) value { return emit(VSQRTPD, a) })
	unary("exp", 3, exp)
	unary("log", 2, logarithm)
	pair("add", add)
	pair("sub", sub)
	pair("mul", mul)
	pair("div", div)
	pair("min", func(a, b value) value { return nanIfEither(lesser(a, b), a, b) })
	pair("max", func(a, b value) value { return nanIfEither(greater(a, b), a, b) })
	pair("less", comparison(isLess))
	pair("lessEq", comparison(isLessEq))
	pair("equal", comparison(isEqual))
	triple("mulAdd", fma)
	triple("mulSub", fms)
	triple("select", func(test, a, b value) value {
		return nanIfEither(blend(compare(isEqual, test, number(0)), b, a), test, test)
	})
}

// elementwise writes a kernel with one loop for each way that its operands can be repeated.
func elementwise(name string, arity, unroll int, f func([]value) value) {
	kernel(name, "(dst, a, b, c *float64, n, repeated int)")
	dst, n, repeated := pointer("dst"), pointer("n"), pointer("repeated")
	var bases []reg.Register
	for _, name := range []string{"a", "b", "c"}[:arity] {
		bases = append(bases, pointer(name))
	}
	var branch func(fixed []value)
	branch = func(fixed []value) {
		j := len(fixed)
		if j == arity {
			loop(n, unroll, func(s span) {
				operands := make([]value, arity)
				for i := range operands {
					operands[i] = fixed[i]
					if fixed[i] == nil {
						operands[i] = s.load(bases[i])
					}
				}
				s.store(dst, f(operands))
			})
			finish()
			return
		}
		repeats := newLabel("repeats")
		TESTQ(operand.U32(1<<j), repeated)
		JNZ(repeats)
		branch(append(fixed[:j:j], nil))
		Label(string(repeats))
		branch(append(fixed[:j:j], broadcast(operand.Mem{Base: bases[j]})))
	}
	branch(nil)
}

func abs(a value) value { return and(a, pattern(math.MaxInt64)) }

func nanIfEither(result, a, b value) value { return or(result, compare(isUnordered, a, b)) }

func comparison(predicate int) func(a, b value) value {
	return func(a, b value) value { return nanIfEither(and(compare(predicate, a, b), number(1)), a, b) }
}
