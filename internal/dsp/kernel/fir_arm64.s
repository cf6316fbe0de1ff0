#include "textflag.h"

// sum += x·tap, each given as a register of real parts and one of imaginary parts.
#define MULTIPLY_ADD(xRe, xIm, tapRe, tapIm, sumRe, sumIm) \
	VFMLA xRe.S4, tapRe.S4, sumRe.S4; \
	VFMLA xRe.S4, tapIm.S4, sumIm.S4; \
	VFMLS xIm.S4, tapIm.S4, sumRe.S4; \
	VFMLA xIm.S4, tapRe.S4, sumIm.S4

// Eight outputs are summed in V16 to V19.
#define CLEAR_SUMS \
	VMOVI $0, V16.B16; \
	VMOVI $0, V17.B16; \
	VMOVI $0, V18.B16; \
	VMOVI $0, V19.B16

#define STORE_SUMS \
	VST2.P [V16.S4, V17.S4], 32(DST); \
	VST2.P [V18.S4, V19.S4], 32(DST)

#define DST R0
#define OUTPUTS R1
#define SRC R2
#define TAP R3
#define TAPS R4
#define WINDOW R5
#define STRIDE R6

// func firNEON(dst []complex64, src []complex64, taps []complex64, spacing int) (done int)
TEXT ·firNEON(SB), NOSPLIT, $0-88
	MOVD dst_base+0(FP), DST
	MOVD dst_len+8(FP), OUTPUTS
	MOVD src_base+24(FP), SRC
	MOVD spacing+72(FP), STRIDE
	LSL  $3, STRIDE
	SUB  $32, STRIDE
	AND  $~7, OUTPUTS
	MOVD OUTPUTS, done+80(FP)
	CBZ  OUTPUTS, end

output:
	CLEAR_SUMS
	MOVD SRC, WINDOW
	MOVD taps_base+48(FP), TAP
	MOVD taps_len+56(FP), TAPS

tap:
	VLD2R.P 8(TAP), [V4.S4, V5.S4]
	VLD2.P  32(WINDOW), [V0.S4, V1.S4]
	VLD2    (WINDOW), [V2.S4, V3.S4]
	ADD     STRIDE, WINDOW
	MULTIPLY_ADD(V0, V1, V4, V5, V16, V17)
	MULTIPLY_ADD(V2, V3, V4, V5, V18, V19)
	SUB     $1, TAPS
	CBNZ    TAPS, tap

	STORE_SUMS
	ADD  $64, SRC
	SUB  $8, OUTPUTS
	CBNZ OUTPUTS, output

end:
	RET

// func decimateNEON(dst []complex64, src []complex64, taps []complex64) (done int)
TEXT ·decimateNEON(SB), NOSPLIT, $0-80
	MOVD dst_base+0(FP), DST
	MOVD dst_len+8(FP), OUTPUTS
	MOVD src_base+24(FP), SRC
	AND  $~7, OUTPUTS
	MOVD OUTPUTS, done+72(FP)
	CBZ  OUTPUTS, end

output:
	CLEAR_SUMS
	MOVD SRC, WINDOW
	MOVD taps_base+48(FP), TAP
	MOVD taps_len+56(FP), TAPS

tapPair:
	// A four-way load parts even samples from odd as well as real parts from imaginary.
	VLD4R.P 16(TAP), [V8.S4, V9.S4, V10.S4, V11.S4]
	VLD4.P  64(WINDOW), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD4    (WINDOW), [V4.S4, V5.S4, V6.S4, V7.S4]
	SUB     $48, WINDOW
	MULTIPLY_ADD(V0, V1, V8, V9, V16, V17)
	MULTIPLY_ADD(V4, V5, V8, V9, V18, V19)
	MULTIPLY_ADD(V2, V3, V10, V11, V16, V17)
	MULTIPLY_ADD(V6, V7, V10, V11, V18, V19)
	SUB     $2, TAPS
	CBNZ    TAPS, tapPair

	STORE_SUMS
	ADD  $128, SRC
	SUB  $8, OUTPUTS
	CBNZ OUTPUTS, output

end:
	RET

#define PERIOD R6

// func despreadNEON(dst []complex64, src []complex64, taps []complex64, period int) (done int)
TEXT ·despreadNEON(SB), NOSPLIT, $0-88
	MOVD dst_base+0(FP), DST
	MOVD dst_len+8(FP), OUTPUTS
	MOVD src_base+24(FP), SRC
	MOVD period+72(FP), PERIOD
	MOVD OUTPUTS, done+80(FP)
	CBZ  OUTPUTS, end

output:
	CLEAR_SUMS
	MOVD SRC, WINDOW
	MOVD taps_base+48(FP), TAP
	MOVD taps_len+56(FP), TAPS
	CBZ  TAPS, sum

tap:
	VLD2.P 32(TAP), [V4.S4, V5.S4]
	VLD2.P 32(TAP), [V6.S4, V7.S4]
	VLD2.P 32(WINDOW), [V0.S4, V1.S4]
	VLD2.P 32(WINDOW), [V2.S4, V3.S4]
	MULTIPLY_ADD(V0, V1, V4, V5, V16, V17)
	MULTIPLY_ADD(V2, V3, V6, V7, V18, V19)
	SUB    $8, TAPS
	CBNZ   TAPS, tap

sum:
	// Go's assembler has no vector add of floats, so they are multiplied by one.
	FMOVS  $1.0, F4
	VDUP   V4.S[0], V4.S4
	VFMLA  V18.S4, V4.S4, V16.S4
	VFMLA  V19.S4, V4.S4, V17.S4
	VZIP1  V17.S4, V16.S4, V0.S4
	VZIP2  V17.S4, V16.S4, V1.S4
	VFMLA  V1.S4, V4.S4, V0.S4
	VEXT   $8, V0.B16, V0.B16, V1.B16
	VFMLA  V1.S4, V4.S4, V0.S4
	FMOVD.P F0, 8(DST)
	ADD    PERIOD<<3, SRC
	SUB    $1, OUTPUTS
	CBNZ   OUTPUTS, output

end:
	RET
