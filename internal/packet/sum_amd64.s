//go:build !purego

#include "textflag.h"

// func sumBlocksAVX2(b []byte) uint32
//
// A block is eight lanes of 32 bits, each a high and a low word. Y0 adds up the whole lanes, and may wrap around.
// Y1 adds up the high words. The sum of the low words is then Y0 - Y1<<16.
TEXT ·sumBlocksAVX2(SB), NOSPLIT, $0-28
	MOVQ  b_base+0(FP), SI
	MOVQ  b_len+8(FP), CX
	VPXOR Y0, Y0, Y0
	VPXOR Y1, Y1, Y1

	// An odd block goes first, so that the loop can take two at a time.
	TESTQ   $32, CX
	JZ      pairs
	VMOVDQU (SI), Y0
	VPSRLD  $16, Y0, Y1
	ADDQ    $32, SI

pairs:
	SHRQ $6, CX
	JZ   fold

loop:
	VMOVDQU (SI), Y2
	VMOVDQU 32(SI), Y3
	VPADDD  Y2, Y0, Y0
	VPADDD  Y3, Y0, Y0
	VPSRLD  $16, Y2, Y2
	VPSRLD  $16, Y3, Y3
	VPADDD  Y2, Y1, Y1
	VPADDD  Y3, Y1, Y1
	ADDQ    $64, SI
	DECQ    CX
	JNZ     loop

fold:
	// Each lane becomes the sum of its low and its high words.
	VPSLLD $16, Y1, Y2
	VPSUBD Y2, Y0, Y0
	VPADDD Y1, Y0, Y0

	// Eight lanes become four, then two, then one.
	VEXTRACTI128 $1, Y0, X1
	VPADDD       X1, X0, X0
	VPSRLDQ      $8, X0, X1
	VPADDD       X1, X0, X0
	VPSRLDQ      $4, X0, X1
	VPADDD       X1, X0, X0
	VMOVD        X0, AX
	VZEROUPPER
	MOVL         AX, ret+24(FP)
	RET
