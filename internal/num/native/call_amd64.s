//go:build (unix || windows) && !purego

// The frame is stackScratch, and 64 bytes to align it.
TEXT ·call(SB), 0, $4160-48
row:
	MOVQ    entry+0(FP), AX
	MOVQ    arrays+8(FP), DI
	MOVQ    lanes+32(FP), SI
	MOVQ    scratch+40(FP), DX
	TESTQ   DX, DX
	CMOVQEQ SP, DX
	ADDQ    $63, DX
	ANDQ    $-64, DX
	CALL    AX
	DECQ    rows+24(FP)
	JG      another
	RET

another:
	MOVQ arrays+8(FP), DI
	MOVQ count+16(FP), CX

advance:
	MOVQ 8(DI), AX
	ADDQ AX, (DI)
	ADDQ $16, DI
	DECQ CX
	JG   advance
	JMP  row
