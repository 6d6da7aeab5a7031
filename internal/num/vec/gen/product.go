package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func productKernels() {
	productStrip("productStrip", 3, false)
	for vectors := 1; vectors <= 3; vectors++ {
		productStrip("productEdge", vectors, true)
	}
}

// productStrip walks down a strip of C in tiles of four rows. At an edge, the last vector of each row
// has only lastLanes lanes. Strides are in bytes.
func productStrip(name string, vectors int, edge bool) {
	kernel(fmt.Sprint(name, vectors),
		"(c, a, b *float64, tiles, terms, lastLanes, cStride, aRowStride, aColStride, bStride int)")
	c, a, tiles := pointer("c"), pointer("a"), pointer("tiles")
	cStride := pointer("cStride")
	aRowStride, aColStride := pointer("aRowStride"), pointer("aColStride")
	bStride := pointer("bStride")
	var masks reg.Register
	if edge {
		masks = GP64()
		lanes := pointer("lastLanes")
		LEAQ(table.Offset(32), masks)
		SHLQ(operand.U8(3), lanes)
		SUBQ(lanes, masks)
	}
	// Every register is in use, so the mask is loaded anew each time.
	mask := func() operand.Op { return inRegister(value{operand.Mem{Base: masks}})[0] }
	load := func(base reg.Register, j int) operand.Op {
		place, v := operand.Mem{Base: base, Disp: 32 * j}, YMM()
		if edge && j == vectors-1 {
			VMASKMOVPD(place, mask(), v)
		} else {
			VMOVUPD(place, v)
		}
		return v
	}
	copyOf := func(r reg.Register) reg.Register {
		to := GP64()
		MOVQ(r, to)
		return to
	}

	Label("tile")
	var sums [4]value
	row := copyOf(c)
	for i := range sums {
		for j := range vectors {
			sums[i] = append(sums[i], load(row, j))
		}
		ADDQ(cStride, row)
	}
	upper, lower, b, terms := copyOf(a), GP64(), pointer("b"), pointer("terms")
	LEAQ(operand.Mem{Base: a, Index: aRowStride, Scale: 2}, lower)
	Label("term")
	var across value
	for j := range vectors {
		across = append(across, load(b, j))
	}
	for i, place := range []operand.Mem{
		{Base: upper}, {Base: upper, Index: aRowStride, Scale: 1},
		{Base: lower}, {Base: lower, Index: aRowStride, Scale: 1},
	} {
		factor := broadcast(place)[0]
		for j := range vectors {
			VFMADD231PD(across[j], factor, sums[i][j])
		}
	}
	ADDQ(aColStride, upper)
	ADDQ(aColStride, lower)
	ADDQ(bStride, b)
	DECQ(terms)
	JNZ(operand.LabelRef("term"))
	for i := range sums {
		for j, sum := range sums[i] {
			if place := (operand.Mem{Base: c, Disp: 32 * j}); edge && j == vectors-1 {
				VMASKMOVPD(sum, mask(), place)
			} else {
				VMOVUPD(sum, place)
			}
		}
		ADDQ(cStride, c)
	}
	LEAQ(operand.Mem{Base: a, Index: aRowStride, Scale: 4}, a)
	DECQ(tiles)
	JNZ(operand.LabelRef("tile"))
	finish()
}
