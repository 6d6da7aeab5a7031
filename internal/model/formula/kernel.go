package formula

import (
	"fmt"
	"slices"
	"sync"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/native"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// The arrays of a pass's machine code.
const (
	resultArray = iota
	valuesArray // the slots that have a single value
	reachArray
	laneParamsArray // a row for each input that is a term of params with a value in each lane
	firstSourceArray
)

// kernels are a pass as machine code, which keeps its terms in registers where the interpreter stores each. They give
// the interpreter's bits.
type kernels struct {
	lone, sharedParams, laneParams *native.Kernel

	lastRows  [Sources]int // that it reads, or −1
	lastOwn   int          // of the result
	ownParams int          // how many rows laneParamsArray has
}

// Interpreted reports whether a formula has something that keeps the program from becoming machine code: a ring, a
// function that is written in Go, or an operation that has no kernel.
func (p *Program) Interpreted() bool {
	for i := range p.passes {
		if !p.passes[i].hasKernels() {
			return true
		}
	}
	return slices.ContainsFunc(p.preludes, func(before prelude) bool { return before.terms.Interpreted() })
}

// mostInKernel bounds a pass's machine code, in simple operations. Beyond it, compiling takes longer than it saves.
const mostInKernel = 400_000

func (p *pass) hasKernels() bool {
	size := 0
	for _, in := range p.code {
		size++
		if in.op.Arity() == 1 && in.op > vec.Sqrt {
			size += 30 // an elementary function
		}
		if in.op == callOp || !in.op.HasKernel() {
			return false
		}
	}
	return p.count == 1 && size <= mostInKernel
}

// knownKernels are by their code. A sweep may compile a model for each cell, but those differ mostly in their values.
var knownKernels = struct {
	sync.Mutex
	byCode map[string]*kernels
}{byCode: map[string]*kernels{}}

// findKernels gives nil for a pass that has none.
func (p *pass) findKernels() *kernels {
	const mostKnown = 1024
	if !p.hasKernels() {
		return nil
	}
	key := p.identity()
	knownKernels.Lock()
	defer knownKernels.Unlock()
	if len(knownKernels.byCode) == mostKnown {
		clear(knownKernels.byCode)
	}
	if knownKernels.byCode[key] == nil {
		knownKernels.byCode[key] = newKernels(*p)
	}
	return knownKernels.byCode[key]
}

// identity is all that describe reads.
func (p *pass) identity() string {
	key := fmt.Append(nil, p.zeroSlot, p.outputs, len(p.inputs))
	for _, in := range p.inputs {
		key = fmt.Append(key, ";", in.slot, in.source, in.row, in.paramStep < 0)
	}
	for _, in := range p.code {
		key = append(key, byte(in.op))
		for _, slot := range [...]int32{in.dst, in.a, in.b, in.c} {
			key = append(key, byte(slot), byte(slot>>8), byte(slot>>16), byte(slot>>24))
		}
	}
	return string(key)
}

func newKernels(p pass) *kernels {
	name := fmt.Sprintf("formulas of %d operations", len(p.code))
	k := &kernels{
		lone:         native.NewLone(name+", alone", func(b *native.Body) { p.describe(b, false) }),
		sharedParams: native.New(name, func(b *native.Body) { p.describe(b, false) }),
		laneParams:   native.New(name, func(b *native.Body) { p.describe(b, true) }),
	}
	for source := range k.lastRows {
		k.lastRows[source] = -1
	}
	for _, in := range p.inputs {
		if in.paramStep >= 0 {
			k.ownParams++
		} else {
			k.lastRows[in.source] = max(k.lastRows[in.source], in.row)
		}
	}
	for _, output := range p.outputs {
		k.lastOwn = max(k.lastOwn, output.index)
	}
	return k
}

// describe loads each input where it is first read, and stores each output as soon as it is known.
func (p *pass) describe(b *native.Body, paramsInLanes bool) {
	type row struct{ array, index int }
	loaded, stored := map[int32]row{}, map[int32]int{}
	ownParams := 0
	for _, in := range p.inputs {
		if in.paramStep < 0 {
			loaded[int32(in.slot)] = row{firstSourceArray + in.source, in.row}
		} else if paramsInLanes {
			loaded[int32(in.slot)] = row{laneParamsArray, ownParams}
			ownParams++
		}
	}
	for _, output := range p.outputs {
		stored[int32(output.slot)] = output.index
	}

	computed := map[int32]native.Value{int32(p.zeroSlot): b.Number(0)}
	operand := func(slot int32) native.Value {
		if v, ok := computed[slot]; ok {
			return v
		}
		if from, ok := loaded[slot]; ok {
			return b.Load(from.array, from.index)
		}
		return b.Scalar(valuesArray, int(slot))
	}
	operations := vec.Describer{Body: b, Reach: reachArray}
	comparisons := map[int32]instruction{}
	for _, in := range p.code {
		if test, ok := comparisons[in.a]; ok && in.op == vec.Select {
			computed[in.dst] = operations.Compare(test.op, operand(test.a), operand(test.b), operand(in.b), operand(in.c))
		} else {
			computed[in.dst] = operations.Apply(in.op, operand(in.a), operand(in.b), operand(in.c))
		}
		if in.op == vec.Less || in.op == vec.LessEq || in.op == vec.Equal {
			comparisons[in.dst] = in
		}
		if index, ok := stored[in.dst]; ok {
			b.Store(resultArray, index, computed[in.dst])
		}
	}
}

// A kernelPass is what one machine needs to run a pass's kernels.
type kernelPass struct {
	*kernels
	paramValues linalg.Matrix
	scratch     native.Scratch
}

// takeKernelParams puts the terms of params where the kernels read them.
func (p *arrayPass) takeKernelParams(m *Machine) {
	if p.kernels == nil {
		return
	}
	p.paramValues.Resize(p.ownParams, m.lanes)
	row := 0
	for i := range p.feeds {
		if f := &p.feeds[i]; f.paramTerm != nil {
			m.values[f.slot] = f.paramTerm.Data[0]
			vec.Unary(vec.Copy, p.paramValues.Row(row), f.paramTerm.Row(0))
			row++
		}
	}
}

// runKernel reports whether machine code has done the pass. If not, the interpreter must.
func (p *arrayPass) runKernel(m *Machine, dst *linalg.Matrix, inputs *Inputs) bool {
	if p.kernels == nil || dst.Cols == 0 {
		return false
	}
	kernel := p.sharedParams
	if dst.Cols == 1 {
		kernel = p.lone
	} else if m.lanes > 0 {
		kernel = p.laneParams
	}
	if !kernel.Ready() {
		return false
	}

	var arrays [firstSourceArray + Sources]native.Array
	var reach float64
	arrays[resultArray] = rowsUpTo(p.lastOwn, dst, dst.Cols)
	arrays[valuesArray] = native.Row(m.values)
	arrays[reachArray] = native.One(&reach)
	arrays[laneParamsArray] = native.Rows(p.paramValues.Data, p.paramValues.Stride)
	for source, last := range &p.lastRows {
		if last >= 0 {
			arrays[firstSourceArray+source] = rowsUpTo(last, inputs[source], dst.Cols)
		}
	}
	kernel.RunWith(&p.scratch, dst.Cols, arrays[:])
	return reach <= vec.Limit
}

// rowsUpTo checks the bounds, since machine code does not.
func rowsUpTo(last int, m *linalg.Matrix, lanes int) native.Array {
	return native.Rows(m.Data[:last*m.Stride+lanes:len(m.Data)], m.Stride)
}
