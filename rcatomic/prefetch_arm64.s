//go:build !purego

#include "textflag.h"

TEXT ·prefetch(SB), NOSPLIT, $0-32
	MOVD objects_base+0(FP), R0
	MOVD objects_len+8(FP), R1
	MOVD size+24(FP), R2
	CBZ R1, done

object:
	MOVD.P 8(R0), R3
	SUB $16, R3
	ADD R2, R3, R4
	AND $-64, R3

line:
	PRFM (R3), PLDL1KEEP
	ADD $64, R3
	CMP R4, R3
	BMI line
	SUB $1, R1
	CBNZ R1, object

done:
	RET
