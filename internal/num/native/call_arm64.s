//go:build (unix || windows) && !purego

// The frame is stackScratch, and 64 bytes to align it. It starts above the saved link register.
TEXT ·call(SB), 0, $4160-32
	MOVD entry+0(FP), R4
	MOVD arguments+8(FP), R0
	MOVD count+16(FP), R1
	MOVD scratch+24(FP), R2
	CBNZ R2, align
	ADD  $8, RSP, R2

align:
	ADD  $63, R2
	AND  $-64, R2
	CALL (R4)
	RET
