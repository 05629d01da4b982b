//go:build !purego

#include "textflag.h"

// func hasSHA() bool
TEXT ·hasSHA(SB), NOSPLIT, $0-1
	MOVL  $7, AX
	XORL  CX, CX
	CPUID
	BTL   $29, BX
	SETCS ret+0(FP)
	RET

// The first message has its state in X1 and X2 and its last 16 words in X3 to X6. The second has X7 to X12.
#define SWAP_BYTES X15

#define LOAD(from, w0, w1, w2, w3) \
	VMOVDQU (from), w0;   VPSHUFB SWAP_BYTES, w0, w0; VMOVDQU 16(from), w1; VPSHUFB SWAP_BYTES, w1, w1; \
	VMOVDQU 32(from), w2; VPSHUFB SWAP_BYTES, w2, w2; VMOVDQU 48(from), w3; VPSHUFB SWAP_BYTES, w3, w3

// FOUR_ROUNDS swaps the roles of the state's halves twice.
#define FOUR_ROUNDS(i, abef, cdgh, w) \
	VPADDD (16*(i))(R8), w, X0; SHA256RNDS2 X0, abef, cdgh; VPSHUFD $0x0e, X0, X0; SHA256RNDS2 X0, cdgh, abef

// EXTEND replaces the oldest four words by the next four.
#define EXTEND(w0, w1, w2, w3) SHA256MSG1 w1, w0; VPALIGNR $4, w2, w3, X13; VPADDD X13, w0, w0; SHA256MSG2 w3, w0

#define ROUNDS(i, a0, b0) FOUR_ROUNDS(i, X1, X2, a0); FOUR_ROUNDS(i, X7, X8, b0)
#define STEP(i, a0, a1, a2, a3, b0, b1, b2, b3) ROUNDS(i, a0, b0); EXTEND(a0, a1, a2, a3); EXTEND(b0, b1, b2, b3)
#define FOUR_STEPS(i) \
	STEP(i, X3, X4, X5, X6, X9, X10, X11, X12);   STEP(i+1, X4, X5, X6, X3, X10, X11, X12, X9); \
	STEP(i+2, X5, X6, X3, X4, X11, X12, X9, X10); STEP(i+3, X6, X3, X4, X5, X12, X9, X10, X11)

#define ADD_INTO(half, place) VPADDD place, half, half; VMOVDQU half, place

// func compress(stateA, stateB *state, a, b *byte, size int, k *[64]uint32)
TEXT ·compress(SB), NOSPLIT, $0-48
	MOVQ    stateA+0(FP), AX
	MOVQ    stateB+8(FP), BX
	MOVQ    a+16(FP), SI
	MOVQ    b+24(FP), DI
	MOVQ    size+32(FP), CX
	MOVQ    k+40(FP), R8
	MOVQ    $0x0405060700010203, DX
	VMOVQ   DX, SWAP_BYTES
	MOVQ    $0x0c0d0e0f08090a0b, DX
	VPINSRQ $1, DX, SWAP_BYTES, SWAP_BYTES
	VMOVDQU (AX), X1
	VMOVDQU 16(AX), X2
	VMOVDQU (BX), X7
	VMOVDQU 16(BX), X8

block:
	LOAD(SI, X3, X4, X5, X6)
	LOAD(DI, X9, X10, X11, X12)
	FOUR_STEPS(0)
	FOUR_STEPS(4)
	FOUR_STEPS(8)
	ROUNDS(12, X3, X9); ROUNDS(13, X4, X10); ROUNDS(14, X5, X11); ROUNDS(15, X6, X12)
	ADD_INTO(X1, (AX)); ADD_INTO(X2, 16(AX)); ADD_INTO(X7, (BX)); ADD_INTO(X8, 16(BX))
	ADDQ $64, SI
	ADDQ $64, DI
	SUBQ $64, CX
	JG   block
	RET
