//go:build !purego

#include "textflag.h"

// The twins of these are in resample.go. Each n is positive and, except in mark and search, a multiple of 8.

// MARK writes particle R8 to the slot of position DX, and moves that on by a length.
#define MARK(length) \
	SHRXQ R11, DX, R10;    \
	MOVL  R8, (DI)(R10*4); \
	INCL  R8;              \
	ADDQ  length, DX

// The lengths go through the stack, 64 at a time, since loading one is faster than taking it out of a vector.
// Y0 is the scale, and Y1 is 2²⁰.
TEXT ·markAVX2(SB), NOSPLIT, $544-48
	MOVQ         dst+0(FP), DI
	MOVQ         w+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD scale+24(FP), Y0
	MOVQ         start+32(FP), DX
	MOVQ         first+40(FP), R8
	MOVQ         $0x4130000000000000, AX
	VMOVQ        AX, X1
	VBROADCASTSD X1, Y1
	MOVL         $32, R11
	LEAQ         31(SP), R12
	ANDQ         $-32, R12

block:
	MOVQ    CX, BX
	ANDQ    $-4, BX
	JZ      rest
	MOVL    $64, AX
	CMPQ    BX, AX
	CMOVQGT AX, BX
	SUBQ    BX, CX
	XORL    AX, AX

lengths:
	VMOVUPD     (SI), Y2
	VFMADD213PD Y1, Y0, Y2
	VPSUBQ      Y1, Y2, Y2
	VMOVDQA     Y2, (R12)(AX*8)
	ADDQ        $32, SI
	ADDQ        $4, AX
	CMPQ        AX, BX
	JL          lengths
	MOVQ        R12, AX
	LEAQ        (R12)(BX*8), BX

four:
	MARK(0(AX))
	MARK(8(AX))
	MARK(16(AX))
	MARK(24(AX))
	ADDQ $32, AX
	CMPQ AX, BX
	JB   four
	JMP  block

one:
	VMOVSD      (SI), X2
	VFMADD213PD X1, X0, X2
	VPSUBQ      X1, X2, X2
	VMOVQ       X2, AX
	MARK(AX)
	ADDQ        $8, SI

rest:
	DECQ CX
	JGE  one
	VZEROUPPER
	RET

// The maximum spreads within each half, then from the lower half to the upper, then from all that came before (Y0).
TEXT ·runningMaxAVX2(SB), NOSPLIT, $0-16
	MOVQ         x+0(FP), DI
	MOVQ         n+8(FP), CX
	VPXOR        Y0, Y0, Y0
	MOVL         $7, AX
	VMOVD        AX, X1
	VPBROADCASTD X1, Y1

group:
	VMOVDQU    (DI), Y2
	VPSLLDQ    $4, Y2, Y3
	VPMAXSD    Y3, Y2, Y2
	VPSLLDQ    $8, Y2, Y3
	VPMAXSD    Y3, Y2, Y2
	VPSHUFD    $0xff, Y2, Y3
	VPERM2I128 $0x08, Y3, Y3, Y3
	VPMAXSD    Y3, Y2, Y2
	VPMAXSD    Y0, Y2, Y3
	VMOVDQU    Y3, (DI)
	VPERMD     Y2, Y1, Y2
	VPMAXSD    Y2, Y0, Y0
	ADDQ       $32, DI
	SUBQ       $8, CX
	JG         group
	VZEROUPPER
	RET

// PAIR loads the values of the two indices at an offset. Plain loads beat the gather instruction on most processors.
#define PAIR(offset, into) \
	MOVL    offset(DX), R8;     \
	MOVL    (offset+4)(DX), R9; \
	VMOVSD  (SI)(R8*8), into;   \
	VMOVHPD (SI)(R9*8), into, into

TEXT ·gatherAVX2(SB), NOSPLIT, $0-32
	MOVQ dst+0(FP), DI
	MOVQ x+8(FP), SI
	MOVQ indices+16(FP), DX
	MOVQ n+24(FP), CX

group:
	PAIR(0, X0)
	PAIR(8, X1)
	PAIR(16, X2)
	PAIR(24, X3)
	VINSERTF128 $1, X1, Y0, Y0
	VINSERTF128 $1, X3, Y2, Y2
	VMOVUPD     Y0, (DI)
	VMOVUPD     Y2, 32(DI)
	ADDQ        $32, DX
	ADDQ        $64, DI
	SUBQ        $8, CX
	JG          group
	VZEROUPPER
	RET

// It counts how many of eight edges a target (Y0) has passed, and so seldom branches.
TEXT ·searchAVX2(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ u+8(FP), SI
	MOVQ n+16(FP), CX
	MOVQ guide+24(FP), DX
	MOVQ edges+32(FP), BX

target:
	VBROADCASTSD (SI), Y0
	VCVTTSD2SIQ  (SI), AX
	MOVL         (DX)(AX*4), AX

eight:
	VCMPPD    $0x15, (BX)(AX*8), Y0, Y1
	VCMPPD    $0x15, 32(BX)(AX*8), Y0, Y2
	VPACKSSDW Y2, Y1, Y1
	VMOVMSKPS Y1, R8
	POPCNTL   R8, R9
	ADDQ      R9, AX
	CMPL      R8, $0xff
	JEQ       eight
	MOVL      AX, (DI)
	ADDQ      $4, DI
	ADDQ      $8, SI
	DECQ      CX
	JG        target
	VZEROUPPER
	RET
