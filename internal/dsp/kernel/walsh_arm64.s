#include "textflag.h"

// Four symbols at a time, one in each lane. V0 to V15 hold the real and imaginary parts of
// chips 0 to 7, and V16 to V23 those of the four pair sums.
#define ONES V24
#define BEST V25
#define LABEL V26
#define METRIC V27
#define X V28
#define Y V29
#define MAGNITUDE V30
#define LOW_BYTE V31

#define DST R0
#define SYMBOLS R1
#define CHIPS R2
#define WORD R3

// Go's assembler has no vector addition of floats. Adding a product with 1 is as exact.
#define PLUS(a, b, out) VMOV b.B16, out.B16; VFMLA a.S4, ONES.S4, out.S4
#define MINUS(a, b, out) VMOV b.B16, out.B16; VFMLS a.S4, ONES.S4, out.S4

#define SPLAT(word, out) MOVW $word, WORD; VDUP WORD, out.S4

// out = b + a·(-j)^turns.
#define TURN0(aRe, aIm, bRe, bIm, outRe, outIm) PLUS(aRe, bRe, outRe); PLUS(aIm, bIm, outIm)
#define TURN1(aRe, aIm, bRe, bIm, outRe, outIm) PLUS(aIm, bRe, outRe); MINUS(aRe, bIm, outIm)
#define TURN2(aRe, aIm, bRe, bIm, outRe, outIm) MINUS(aRe, bRe, outRe); MINUS(aIm, bIm, outIm)
#define TURN3(aRe, aIm, bRe, bIm, outRe, outIm) MINUS(aIm, bRe, outRe); PLUS(aRe, bIm, outIm)

// DIAGONAL multiplies a chip by 1+j.
#define DIAGONAL(re, im) VMOV re.B16, X.B16; VFMLS im.S4, ONES.S4, re.S4; VFMLA X.S4, ONES.S4, im.S4

// LOAD_PAIR takes the next two chips of each of the four symbols.
#define LOAD_PAIR(re0, im0, re1, im1) \
	FMOVQ   64(CHIPS), F17; \
	FMOVQ   128(CHIPS), F18; \
	FMOVQ   192(CHIPS), F19; \
	FMOVQ.P 16(CHIPS), F16; \
	VZIP1   V17.S4, V16.S4, V20.S4; \
	VZIP1   V19.S4, V18.S4, V21.S4; \
	VZIP2   V17.S4, V16.S4, V22.S4; \
	VZIP2   V19.S4, V18.S4, V23.S4; \
	VZIP1   V21.D2, V20.D2, re0.D2; \
	VZIP2   V21.D2, V20.D2, im0.D2; \
	VZIP1   V23.D2, V22.D2, re1.D2; \
	VZIP2   V23.D2, V22.D2, im1.D2; \
	DIAGONAL(re0, im0); \
	DIAGONAL(re1, im1)

// TAKE moves a number's sign into the label and its size into the metric.
#define TAKE(number) \
	VSHL  $1, LABEL.S4, LABEL.S4; \
	VUSRA $31, number.S4, LABEL.S4; \
	VAND  MAGNITUDE.B16, number.B16, number.B16; \
	VFMLA number.S4, ONES.S4, METRIC.S4

#define SCORE(p2, p3, TURN) \
	SPLAT((4*p2+p3), LABEL); \
	VMOVI $0, METRIC.B16; \
	TURN(V16, V17, V18, V19, X, Y); \
	TAKE(Y); \
	TAKE(X); \
	TURN(V20, V21, V22, V23, X, Y); \
	TAKE(Y); \
	TAKE(X); \
	VBIT  LOW_BYTE.B16, LABEL.B16, METRIC.B16; \
	VUMAX METRIC.S4, BEST.S4, BEST.S4

#define SEARCH(p2, TURN, OPPOSITE) \
	TURN(V0, V1, V2, V3, V16, V17); \
	TURN(V4, V5, V6, V7, V18, V19); \
	TURN(V8, V9, V10, V11, V20, V21); \
	OPPOSITE(V12, V13, V14, V15, V22, V23); \
	SCORE(p2, 0, TURN0); \
	SCORE(p2, 1, TURN1); \
	SCORE(p2, 2, TURN2); \
	SCORE(p2, 3, TURN3)

// func nearestOf256NEON(dst []uint32, chips []complex64) (done int)
TEXT ·nearestOf256NEON(SB), NOSPLIT, $0-56
	MOVD dst_base+0(FP), DST
	MOVD dst_len+8(FP), SYMBOLS
	MOVD chips_base+24(FP), CHIPS
	AND  $~3, SYMBOLS
	MOVD SYMBOLS, done+48(FP)
	CBZ  SYMBOLS, end
	SPLAT(0x3f800000, ONES)
	SPLAT(0x7fffffff, MAGNITUDE)
	SPLAT(0xff, LOW_BYTE)

symbols:
	LOAD_PAIR(V0, V1, V2, V3)
	LOAD_PAIR(V4, V5, V6, V7)
	LOAD_PAIR(V8, V9, V10, V11)
	LOAD_PAIR(V12, V13, V14, V15)
	ADD $192, CHIPS

	// Every codeword has chip 3 negated.
	VSHL $31, LOW_BYTE.S4, X.S4
	VEOR X.B16, V6.B16, V6.B16
	VEOR X.B16, V7.B16, V7.B16

	VMOVI $0, BEST.B16
	SEARCH(0, TURN0, TURN2)
	SEARCH(1, TURN1, TURN3)
	SEARCH(2, TURN2, TURN0)
	SEARCH(3, TURN3, TURN1)

	// The signs are Gray codes of the quadrants.
	SPLAT(5, X)
	VUSHR  $1, BEST.S4, Y.S4
	VAND   X.B16, Y.B16, Y.B16
	VEOR   Y.B16, BEST.B16, BEST.B16
	VAND   LOW_BYTE.B16, BEST.B16, BEST.B16
	VST1.P [BEST.S4], 16(DST)
	SUB    $4, SYMBOLS
	CBNZ   SYMBOLS, symbols

end:
	RET
