//go:build !purego

#include "textflag.h"

// The two-instruction form works in plugins and on Windows too.
TEXT ·self(SB), NOSPLIT, $0-8
	MOVQ TLS, CX
	MOVQ 0(CX)(TLS*1), AX
	MOVQ AX, ret+0(FP)
	RET
