//go:build !purego

#include "textflag.h"

TEXT ·prefetch(SB), NOSPLIT, $0-32
	MOVQ objects_base+0(FP), SI
	MOVQ objects_len+8(FP), CX
	MOVQ size+24(FP), DX
	TESTQ CX, CX
	JZ done

object:
	MOVQ (SI), AX
	SUBQ $16, AX
	LEAQ (AX)(DX*1), BX
	ANDQ $-64, AX

line:
	PREFETCHT0 (AX)
	ADDQ $64, AX
	CMPQ AX, BX
	JMI line
	ADDQ $8, SI
	DECQ CX
	JNZ object

done:
	RET
