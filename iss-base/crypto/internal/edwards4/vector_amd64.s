//go:build !purego

#include "textflag.h"

// While a product is made, Y0 to Y9 hold its ten limbs in 64 bits a lane, and BX points to aligned scratch vectors.
// The largest sum is below 125 × 2^52 × 3.1², and so below 2^63.

#define CONSTANT(value, into) MOVQ $value, R8; VMOVQ R8, X15; VPBROADCASTQ X15, into
#define ALIGN_SCRATCH         LEAQ 31(SP), BX; ANDQ $~31, BX
#define SCRATCH(i)            (32*(i))(BX)

#define MUL(a, b, limb) VPMULUDQ b, a, limb
#define MAC(a, b, limb) VPMULUDQ b, a, Y13; VPADDQ Y13, limb, limb

// The multiplier ignores the high half of a lane, so only the odd limbs need unpacking.
#define UNPACK(from, word, even, odd) VMOVDQU (32*word)(from), even; VPSRLQ $32, even, odd
#define UNPACK_ALL(from) \
	UNPACK(from, 0, Y0, Y1); UNPACK(from, 1, Y2, Y3); UNPACK(from, 2, Y4, Y5); UNPACK(from, 3, Y6, Y7); UNPACK(from, 4, Y8, Y9)

#define PACK(even, odd, word) VPSLLQ $32, odd, odd; VPOR odd, even, even; VMOVDQU even, (32*word)(DI)
#define PACK_ALL              PACK(Y0, Y1, 0); PACK(Y2, Y3, 1); PACK(Y4, Y5, 2); PACK(Y6, Y7, 3); PACK(Y8, Y9, 4)

// KEEP_ALL puts limb j at SCRATCH(9+j). KEEP_WRAPPED puts a multiple of it at SCRATCH(j-1), for the
// terms that pass 2^255, which is 19.
#define KEEP(limb, j) VMOVDQA limb, SCRATCH(9+j)
#define KEEP_ALL \
	KEEP(Y0, 0); KEEP(Y1, 1); KEEP(Y2, 2); KEEP(Y3, 3); KEEP(Y4, 4); KEEP(Y5, 5); KEEP(Y6, 6); KEEP(Y7, 7); KEEP(Y8, 8); KEEP(Y9, 9)
#define KEEP_WRAPPED(limb, j, factor) VPMULUDQ factor, limb, Y13; VMOVDQA Y13, SCRATCH(j-1)

// TIGHTEN carries in two chains side by side. The carry out of the top may pass 32 bits, so shifts multiply it by 19.
#define CARRY_26(limb, next) VPSRLQ $26, limb, Y12; VPAND Y10, limb, limb; VPADDQ Y12, next, next
#define CARRY_25(limb, next) VPSRLQ $25, limb, Y12; VPAND Y11, limb, limb; VPADDQ Y12, next, next
#define TIGHTEN \
	VPCMPEQD Y11, Y11, Y11; VPSRLQ $38, Y11, Y10; VPSRLQ $39, Y11, Y11; \
	CARRY_26(Y0, Y1); CARRY_26(Y4, Y5); \
	CARRY_25(Y1, Y2); CARRY_25(Y5, Y6); \
	CARRY_26(Y2, Y3); CARRY_26(Y6, Y7); \
	CARRY_25(Y3, Y4); CARRY_25(Y7, Y8); \
	CARRY_26(Y4, Y5); CARRY_26(Y8, Y9); \
	CARRY_25(Y9, Y0); VPSLLQ $4, Y12, Y13; VPADDQ Y12, Y12, Y12; VPADDQ Y12, Y0, Y0; VPADDQ Y13, Y0, Y0; \
	CARRY_26(Y0, Y1)

// ROW adds limb i of one factor times all of the other, whose limb k-i goes into limb k of the product.
// Two odd limbs together weigh twice as much as the even limb that they go into.
#define ROW(op, i, intoEven, intoOdd) \
	op(intoEven, SCRATCH(9-i), Y0);  op(intoOdd, SCRATCH(10-i), Y1); \
	op(intoEven, SCRATCH(11-i), Y2); op(intoOdd, SCRATCH(12-i), Y3); \
	op(intoEven, SCRATCH(13-i), Y4); op(intoOdd, SCRATCH(14-i), Y5); \
	op(intoEven, SCRATCH(15-i), Y6); op(intoOdd, SCRATCH(16-i), Y7); \
	op(intoEven, SCRATCH(17-i), Y8); op(intoOdd, SCRATCH(18-i), Y9)
#define TWO_ROWS(op, word) \
	UNPACK(SI, word, Y10, Y11); VPADDQ Y11, Y11, Y12; ROW(op, (2*word), Y10, Y10); ROW(MAC, (2*word+1), Y12, Y11)

// func multiply(out, a, b *element)
TEXT ·multiply(SB), NOSPLIT, $640-24
	MOVQ out+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	ALIGN_SCRATCH
	CONSTANT(19, Y14)
	UNPACK_ALL(DX)
	KEEP_ALL
	KEEP_WRAPPED(Y9, 9, Y14); KEEP_WRAPPED(Y8, 8, Y14); KEEP_WRAPPED(Y7, 7, Y14)
	KEEP_WRAPPED(Y6, 6, Y14); KEEP_WRAPPED(Y5, 5, Y14); KEEP_WRAPPED(Y4, 4, Y14)
	KEEP_WRAPPED(Y3, 3, Y14); KEEP_WRAPPED(Y2, 2, Y14); KEEP_WRAPPED(Y1, 1, Y14)
	TWO_ROWS(MUL, 0)
	TWO_ROWS(MAC, 1)
	TWO_ROWS(MAC, 2)
	TWO_ROWS(MAC, 3)
	TWO_ROWS(MAC, 4)
	TIGHTEN
	PACK_ALL
	VZEROUPPER
	RET

// In a square, each pair of different limbs appears twice. WRAPPED is 19 times an even limb and 38 times an odd one.
#define LIMB(j)    SCRATCH(9+j)
#define WRAPPED(j) SCRATCH(j-1)
#define ONCE       Y10
#define TWICE      Y11
#define FOURFOLD   Y12
#define TAKE(i)    VMOVDQA LIMB(i), ONCE; VPADDQ ONCE, ONCE, TWICE

// func square(out, a *element, times int)
TEXT ·square(SB), NOSPLIT, $640-24
	MOVQ out+0(FP), DI
	MOVQ a+8(FP), SI
	MOVQ times+16(FP), CX
	ALIGN_SCRATCH
	CONSTANT(19, Y14)
	VPADDQ Y14, Y14, Y15
	UNPACK_ALL(SI)

again:
	KEEP_ALL
	KEEP_WRAPPED(Y5, 5, Y15); KEEP_WRAPPED(Y6, 6, Y14); KEEP_WRAPPED(Y7, 7, Y15); KEEP_WRAPPED(Y8, 8, Y14); KEEP_WRAPPED(Y9, 9, Y15)

	VPADDQ Y0, Y0, TWICE
	MUL(Y0, Y0, Y0); MUL(TWICE, Y1, Y1); MUL(TWICE, Y2, Y2); MUL(TWICE, Y3, Y3); MUL(TWICE, Y4, Y4)
	MUL(TWICE, Y5, Y5); MUL(TWICE, Y6, Y6); MUL(TWICE, Y7, Y7); MUL(TWICE, Y8, Y8); MUL(TWICE, Y9, Y9)

	TAKE(2)
	MAC(ONCE, ONCE, Y4); MAC(TWICE, LIMB(3), Y5); MAC(TWICE, LIMB(4), Y6); MAC(TWICE, LIMB(5), Y7)
	MAC(TWICE, LIMB(6), Y8); MAC(TWICE, LIMB(7), Y9); MAC(TWICE, WRAPPED(8), Y0); MAC(ONCE, WRAPPED(9), Y1)

	TAKE(3); VPADDQ TWICE, TWICE, FOURFOLD
	MAC(TWICE, ONCE, Y6); MAC(TWICE, LIMB(4), Y7); MAC(FOURFOLD, LIMB(5), Y8); MAC(TWICE, LIMB(6), Y9)
	MAC(TWICE, WRAPPED(7), Y0); MAC(TWICE, WRAPPED(8), Y1); MAC(TWICE, WRAPPED(9), Y2)

	TAKE(4)
	MAC(ONCE, ONCE, Y8); MAC(TWICE, LIMB(5), Y9); MAC(TWICE, WRAPPED(6), Y0); MAC(ONCE, WRAPPED(7), Y1)
	MAC(TWICE, WRAPPED(8), Y2); MAC(ONCE, WRAPPED(9), Y3)

	TAKE(5)
	MAC(ONCE, WRAPPED(5), Y0); MAC(TWICE, WRAPPED(6), Y1); MAC(TWICE, WRAPPED(7), Y2); MAC(TWICE, WRAPPED(8), Y3)
	MAC(TWICE, WRAPPED(9), Y4)

	TAKE(1); VPADDQ TWICE, TWICE, FOURFOLD
	MAC(TWICE, WRAPPED(9), Y0); MAC(TWICE, ONCE, Y2); MAC(TWICE, LIMB(2), Y3); MAC(FOURFOLD, LIMB(3), Y4)
	MAC(TWICE, LIMB(4), Y5); MAC(FOURFOLD, LIMB(5), Y6); MAC(TWICE, LIMB(6), Y7); MAC(FOURFOLD, LIMB(7), Y8)
	MAC(TWICE, LIMB(8), Y9)

	TAKE(6)
	MAC(ONCE, WRAPPED(6), Y2); MAC(ONCE, WRAPPED(7), Y3); MAC(TWICE, WRAPPED(8), Y4); MAC(ONCE, WRAPPED(9), Y5)

	TAKE(7)
	MAC(ONCE, WRAPPED(7), Y4); MAC(TWICE, WRAPPED(8), Y5); MAC(TWICE, WRAPPED(9), Y6)

	VMOVDQA LIMB(8), ONCE
	MAC(ONCE, WRAPPED(8), Y6); MAC(ONCE, WRAPPED(9), Y7)

	VMOVDQA LIMB(9), ONCE
	MAC(ONCE, WRAPPED(9), Y8)

	TIGHTEN
	DECQ CX
	JG   again

	PACK_ALL
	VZEROUPPER
	RET

// A difference has 2p added, so that no limb goes below zero. Y13 holds its first word, and Y14 the others.
#define LOAD_TWICE_P CONSTANT(0x03fffffe07ffffda, Y13); CONSTANT(0x03fffffe07fffffe, Y14)
#define EACH_WORD(do) do(0, Y13); do(1, Y14); do(2, Y14); do(3, Y14); do(4, Y14)

#define ADD_SUB(word, twiceP) \
	VMOVDQU (32*word)(SI), Y0; VMOVDQU (32*word)(DX), Y1; \
	VPADDD Y1, Y0, Y2; VPADDD twiceP, Y0, Y0; VPSUBD Y1, Y0, Y0; \
	VMOVDQU Y2, (32*word)(DI); VMOVDQU Y0, (32*word)(CX)

// func addSub(sum, difference, a, b *element)
TEXT ·addSub(SB), NOSPLIT, $0-32
	MOVQ sum+0(FP), DI
	MOVQ difference+8(FP), CX
	MOVQ a+16(FP), SI
	MOVQ b+24(FP), DX
	LOAD_TWICE_P
	EACH_WORD(ADD_SUB)
	VZEROUPPER
	RET

// Negation swaps y+x with y-x, and negates dxy. Y12 is all ones in the lanes to negate.
#define SPREAD(word, twiceP) \
	VPBROADCASTQ (8*word)(SI), Y0; VPBROADCASTQ (40+8*word)(SI), Y1; VPBROADCASTQ (80+8*word)(SI), Y2; \
	VPBLENDVB Y12, Y1, Y0, Y3; VMOVDQU Y3, (32*word)(DI); \
	VPBLENDVB Y12, Y0, Y1, Y3; VMOVDQU Y3, (160+32*word)(DI); \
	VPSUBD Y2, twiceP, Y3; VPBLENDVB Y12, Y3, Y2, Y3; VMOVDQU Y3, (320+32*word)(DI)

// func spread(out *addends, p *Point, digits *[4]int16)
TEXT ·spread(SB), NOSPLIT, $0-24
	MOVQ out+0(FP), DI
	MOVQ p+8(FP), SI
	MOVQ digits+16(FP), DX
	VPMOVSXWQ (DX), Y0
	VPXOR     Y12, Y12, Y12
	VPCMPGTQ  Y0, Y12, Y12
	LOAD_TWICE_P
	EACH_WORD(SPREAD)
	VZEROUPPER
	RET

// A bucket has twenty words, which move two at a time between four buckets and two vectors.
#define LOAD_BUCKETS  MOVQ (SI), R8; MOVQ 8(SI), R9; MOVQ 16(SI), R10; MOVQ 24(SI), R11
#define EACH_PAIR(do) do(0); do(1); do(2); do(3); do(4); do(5); do(6); do(7); do(8); do(9)

#define GATHER(pair) \
	VMOVDQU (16*pair)(R8), X0; VINSERTI128 $1, (16*pair)(R10), Y0, Y0; \
	VMOVDQU (16*pair)(R9), X1; VINSERTI128 $1, (16*pair)(R11), Y1, Y1; \
	VPUNPCKLQDQ Y1, Y0, Y2; VMOVDQU Y2, (64*pair)(DI); \
	VPUNPCKHQDQ Y1, Y0, Y2; VMOVDQU Y2, (64*pair+32)(DI)

// func gather(out *points, from *[4]*bucket)
TEXT ·gather(SB), NOSPLIT, $0-16
	MOVQ out+0(FP), DI
	MOVQ from+8(FP), SI
	LOAD_BUCKETS
	EACH_PAIR(GATHER)
	VZEROUPPER
	RET

#define SCATTER(pair) \
	VMOVDQU (64*pair)(DI), Y0; VMOVDQU (64*pair+32)(DI), Y1; \
	VPUNPCKLQDQ Y1, Y0, Y2; VMOVDQU X2, (16*pair)(R8); VEXTRACTI128 $1, Y2, (16*pair)(R10); \
	VPUNPCKHQDQ Y1, Y0, Y2; VMOVDQU X2, (16*pair)(R9); VEXTRACTI128 $1, Y2, (16*pair)(R11)

// func scatter(to *[4]*bucket, p *points)
TEXT ·scatter(SB), NOSPLIT, $0-16
	MOVQ to+0(FP), SI
	MOVQ p+8(FP), DI
	LOAD_BUCKETS
	EACH_PAIR(SCATTER)
	VZEROUPPER
	RET
