//go:build (unix || windows) && !purego

// The frame is stackScratch, and 64 bytes to align it. It starts above the saved link register.
TEXT ·call(SB), 0, $4160-48
row:
	MOVD entry+0(FP), R4
	MOVD arrays+8(FP), R0
	MOVD lanes+32(FP), R1
	MOVD scratch+40(FP), R2
	CBNZ R2, align
	ADD  $8, RSP, R2

align:
	ADD  $63, R2
	AND  $-64, R2
	CALL (R4)
	MOVD rows+24(FP), R3
	SUB  $1, R3
	CBNZ R3, another
	RET

another:
	MOVD R3, rows+24(FP)
	MOVD arrays+8(FP), R0
	MOVD count+16(FP), R1

advance:
	LDP    (R0), (R2, R3)
	ADD    R3, R2
	MOVD.P R2, 16(R0)
	SUB    $1, R1
	CBNZ   R1, advance
	B      row
