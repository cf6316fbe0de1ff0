#include "textflag.h"

#define DST R0
#define OUTPUTS R1
#define SRC R2
#define WEIGHTS R3
#define BAND R4
#define PHASES R5
#define POSITION R6
#define GROUP_STEP R7
#define WINDOW R8
#define ROW R9
#define ROWS R10

// func resampleNEON(dst []complex64, src []complex64, weights []float32, band int, phases uint64, position uint64, groupStep uint64) (done int)
TEXT ·resampleNEON(SB), NOSPLIT, $0-112
	MOVD dst_base+0(FP), DST
	MOVD dst_len+8(FP), OUTPUTS
	MOVD src_base+24(FP), SRC
	MOVD weights_base+48(FP), WEIGHTS
	MOVD band+72(FP), BAND
	MOVD phases+80(FP), PHASES
	MOVD position+88(FP), POSITION
	MOVD groupStep+96(FP), GROUP_STEP
	AND  $~7, OUTPUTS
	MOVD OUTPUTS, done+104(FP)
	CBZ  OUTPUTS, end

group:
	LSR   $32, POSITION, WINDOW
	ADD   WINDOW<<3, SRC, WINDOW
	MOVWU POSITION, ROW
	MUL   PHASES, ROW
	LSR   $32, ROW
	MUL   BAND, ROW
	ADD   ROW<<6, WEIGHTS, ROW
	MOVD  BAND, ROWS
	VMOVI $0, V16.B16
	VMOVI $0, V17.B16
	VMOVI $0, V18.B16
	VMOVI $0, V19.B16

row:
	VLD1.P 64(ROW), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1   (WINDOW), [V4.S4, V5.S4, V6.S4, V7.S4]
	ADD    $8, WINDOW
	VFMLA  V0.S4, V4.S4, V16.S4
	VFMLA  V1.S4, V5.S4, V17.S4
	VFMLA  V2.S4, V6.S4, V18.S4
	VFMLA  V3.S4, V7.S4, V19.S4
	SUB    $1, ROWS
	CBNZ   ROWS, row

	VST1.P [V16.S4, V17.S4, V18.S4, V19.S4], 64(DST)
	ADD    GROUP_STEP, POSITION
	SUB    $8, OUTPUTS
	CBNZ   OUTPUTS, group

end:
	RET
