//go:build (unix || windows) && !purego

// The frame is stackScratch, and 64 bytes to align it.
TEXT ·call(SB), 0, $4160-32
	MOVQ    entry+0(FP), AX
	MOVQ    arguments+8(FP), DI
	MOVQ    count+16(FP), SI
	MOVQ    scratch+24(FP), DX
	TESTQ   DX, DX
	CMOVQEQ SP, DX
	ADDQ    $63, DX
	ANDQ    $-64, DX
	CALL    AX
	RET
