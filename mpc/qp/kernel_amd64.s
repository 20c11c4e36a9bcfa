// The kernels of kernel.go and packed.go, with AVX2 and FMA. A register holds four
// values, so lanes is two registers. Lengths arrive in values, and are turned into bytes.

#include "textflag.h"

// BROADCAST fills y with a bit pattern. x is its lower half.
#define BROADCAST(bits, x, y) MOVQ $bits, AX; VMOVQ AX, x; VPBROADCASTQ x, y
#define MAGNITUDE 0x7fffffffffffffff

// SUM adds up the four values of y into the first of x, its lower half.
#define SUM(y, x, spare) VEXTRACTF128 $1, y, spare; VADDPD spare, x, x; VUNPCKHPD x, x, spare; VADDSD spare, x, x

#define CLEAR4(a, b, c, d) VXORPD a, a, a; VXORPD b, b, b; VXORPD c, c, c; VXORPD d, d, d

// COLUMN adds the column that is k places after the present one to a pair of sums.
#define COLUMN(k, low, high) \
	MOVL         (4*k)(R10), AX;       \
	VBROADCASTSD (SI)(AX*8), Y8;       \
	VFMADD231PD  (64*k)(R9), Y8, low;  \
	VFMADD231PD  (64*k+32)(R9), Y8, high

TEXT ·mulPackedAVX2(SB), NOSPLIT, $0-56
	MOVQ   y+0(FP), DI
	MOVQ   ends+8(FP), R8
	MOVQ   panels+16(FP), CX
	MOVQ   columns+24(FP), R9
	MOVQ   index+32(FP), R10
	MOVQ   x+40(FP), SI
	XORL   DX, DX              // where the panel starts
	VXORPD Y9, Y9, Y9
	VXORPD Y10, Y10, Y10
	TESTQ  CX, CX
	JZ     done

panel:
	MOVL (R8), BX
	SUBL DX, BX                // its columns
	MOVL (R8), DX
	CLEAR4(Y0, Y1, Y2, Y3)
	CLEAR4(Y4, Y5, Y6, Y7)
	CMPL BX, $4
	JL   two

four:
	COLUMN(0, Y0, Y1)
	COLUMN(1, Y2, Y3)
	COLUMN(2, Y4, Y5)
	COLUMN(3, Y6, Y7)
	ADDQ $16, R10
	ADDQ $256, R9
	SUBL $4, BX
	CMPL BX, $4
	JGE  four

two:
	TESTL $2, BX
	JZ    one
	COLUMN(0, Y0, Y1)
	COLUMN(1, Y2, Y3)
	ADDQ  $8, R10
	ADDQ  $128, R9

one:
	TESTL $1, BX
	JZ    store
	COLUMN(0, Y4, Y5)
	ADDQ  $4, R10
	ADDQ  $64, R9

store:
	VADDPD      Y2, Y0, Y0
	VADDPD      Y3, Y1, Y1
	VADDPD      Y6, Y4, Y4
	VADDPD      Y7, Y5, Y5
	VADDPD      Y4, Y0, Y0
	VADDPD      Y5, Y1, Y1
	VMOVUPD     Y0, (DI)
	VMOVUPD     Y1, 32(DI)
	VFMADD231PD Y0, Y0, Y9
	VFMADD231PD Y1, Y1, Y10
	ADDQ        $64, DI
	ADDQ        $4, R8
	DECQ        CX
	JNZ         panel

done:
	VADDPD Y10, Y9, Y9
	SUM(Y9, X9, X10)
	VMOVSD X9, ret+48(FP)
	VZEROUPPER
	RET

TEXT ·mulRowsAVX2(SB), NOSPLIT, $0-40
	MOVQ  y+0(FP), DI
	MOVQ  k+8(FP), CX
	MOVQ  q+16(FP), R8
	MOVQ  stride+24(FP), DX
	MOVQ  x+32(FP), SI
	SHLQ  $3, DX
	TESTQ CX, CX
	JZ    done

fourRows:
	LEAQ (R8)(DX*1), R9
	LEAQ (R8)(DX*2), R10
	LEAQ (R9)(DX*2), R11
	CLEAR4(Y0, Y1, Y2, Y3)
	CLEAR4(Y4, Y5, Y6, Y7)
	XORL BX, BX
	JMP  more

along:
	VMOVUPD     (SI)(BX*1), Y8
	VMOVUPD     32(SI)(BX*1), Y9
	VFMADD231PD (R8)(BX*1), Y8, Y0
	VFMADD231PD (R9)(BX*1), Y8, Y1
	VFMADD231PD (R10)(BX*1), Y8, Y2
	VFMADD231PD (R11)(BX*1), Y8, Y3
	VFMADD231PD 32(R8)(BX*1), Y9, Y4
	VFMADD231PD 32(R9)(BX*1), Y9, Y5
	VFMADD231PD 32(R10)(BX*1), Y9, Y6
	VFMADD231PD 32(R11)(BX*1), Y9, Y7
	ADDQ        $64, BX

more:
	CMPQ BX, DX
	JL   along

	// Four sums across, into one register.
	VADDPD     Y4, Y0, Y0
	VADDPD     Y5, Y1, Y1
	VADDPD     Y6, Y2, Y2
	VADDPD     Y7, Y3, Y3
	VHADDPD    Y1, Y0, Y0
	VHADDPD    Y3, Y2, Y2
	VPERM2F128 $0x21, Y2, Y0, Y1
	VBLENDPD   $0xc, Y2, Y0, Y0
	VADDPD     Y1, Y0, Y0
	VMOVUPD    Y0, (DI)
	ADDQ       $32, DI
	LEAQ       (R8)(DX*4), R8
	SUBQ       $4, CX
	JG         fourRows

done:
	VZEROUPPER
	RET

TEXT ·subRowsAVX2(SB), NOSPLIT, $0-64
	MOVQ         to+0(FP), DI
	VBROADCASTSD sign+8(FP), Y8
	MOVQ         from+16(FP), SI
	MOVQ         q+24(FP), R8
	MOVQ         stride+32(FP), DX
	SHLQ         $3, DX
	VXORPD       Y9, Y9, Y9
	VXORPD       Y10, Y10, Y10
	XORL         BX, BX
	TESTQ        DX, DX
	JZ           done

eightColumns:
	VMULPD (SI)(BX*1), Y8, Y0
	VMULPD 32(SI)(BX*1), Y8, Y1
	VXORPD Y2, Y2, Y2
	VXORPD Y3, Y3, Y3
	LEAQ   (R8)(BX*1), R9
	MOVQ   y+40(FP), R10
	MOVQ   k+48(FP), CX
	SUBQ   $2, CX
	JL     lastRow

twoRows:
	VBROADCASTSD (R10), Y4
	VBROADCASTSD 8(R10), Y5
	VFNMADD231PD (R9), Y4, Y0
	VFNMADD231PD 32(R9), Y4, Y1
	VFNMADD231PD (R9)(DX*1), Y5, Y2
	VFNMADD231PD 32(R9)(DX*1), Y5, Y3
	LEAQ         (R9)(DX*2), R9
	ADDQ         $16, R10
	SUBQ         $2, CX
	JGE          twoRows

lastRow:
	TESTQ        $1, CX
	JZ           store
	VBROADCASTSD (R10), Y4
	VFNMADD231PD (R9), Y4, Y0
	VFNMADD231PD 32(R9), Y4, Y1

store:
	VADDPD      Y2, Y0, Y0
	VADDPD      Y3, Y1, Y1
	VMOVUPD     Y0, (DI)(BX*1)
	VMOVUPD     Y1, 32(DI)(BX*1)
	VFMADD231PD Y0, Y0, Y9
	VFMADD231PD Y1, Y1, Y10
	ADDQ        $64, BX
	CMPQ        BX, DX
	JL          eightColumns

done:
	VADDPD Y10, Y9, Y9
	SUM(Y9, X9, X10)
	VMOVSD X9, ret+56(FP)
	VZEROUPPER
	RET

TEXT ·scaleDotAVX2(SB), NOSPLIT, $0-40
	MOVQ         x+0(FP), DI
	MOVQ         n+8(FP), CX
	VBROADCASTSD a+16(FP), Y8
	MOVQ         y+24(FP), SI
	VXORPD       Y0, Y0, Y0
	VXORPD       Y1, Y1, Y1
	TESTQ        CX, CX
	JZ           done

along:
	VMULPD      (DI), Y8, Y2
	VMULPD      32(DI), Y8, Y3
	VMOVUPD     Y2, (DI)
	VMOVUPD     Y3, 32(DI)
	VFMADD231PD (SI), Y2, Y0
	VFMADD231PD 32(SI), Y3, Y1
	ADDQ        $64, DI
	ADDQ        $64, SI
	SUBQ        $8, CX
	JG          along

done:
	VADDPD Y1, Y0, Y0
	SUM(Y0, X0, X1)
	VMOVSD X0, ret+32(FP)
	VZEROUPPER
	RET

TEXT ·rotateAVX2(SB), NOSPLIT, $0-40
	MOVQ         x+0(FP), DI
	MOVQ         y+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSD c+24(FP), Y8
	VBROADCASTSD s+32(FP), Y9
	TESTQ        CX, CX
	JZ           done

along:
	VMOVUPD      (DI), Y0
	VMOVUPD      (SI), Y1
	VMULPD       Y0, Y8, Y2
	VMULPD       Y1, Y8, Y3
	VFMADD231PD  Y1, Y9, Y2
	VFNMADD231PD Y0, Y9, Y3
	VMOVUPD      Y2, (DI)
	VMOVUPD      Y3, (SI)
	ADDQ         $32, DI
	ADDQ         $32, SI
	SUBQ         $4, CX
	JG           along

done:
	VZEROUPPER
	RET

TEXT ·spreadAVX2(SB), NOSPLIT, $0-64
	MOVQ         sum+0(FP), DI
	MOVQ         size+8(FP), R8
	VBROADCASTSD weight+16(FP), Y8
	MOVQ         a+24(FP), SI
	MOVQ         z+32(FP), R9
	MOVQ         n+40(FP), CX
	BROADCAST(MAGNITUDE, X9, Y9)
	VXORPD       Y0, Y0, Y0
	VXORPD       Y1, Y1, Y1
	XORL         BX, BX
	TESTQ        CX, CX
	JZ           done

along:
	VMOVUPD (SI)(BX*8), Y2
	VMULPD  (R9)(BX*8), Y2, Y3
	VMULPD  Y8, Y2, Y2
	VADDPD  Y3, Y0, Y0
	VANDPD  Y9, Y3, Y3
	VADDPD  Y3, Y1, Y1
	VADDPD  (DI)(BX*8), Y2, Y4
	VANDPD  Y9, Y2, Y2
	VADDPD  (R8)(BX*8), Y2, Y2
	VMOVUPD Y4, (DI)(BX*8)
	VMOVUPD Y2, (R8)(BX*8)
	ADDQ    $4, BX
	CMPQ    BX, CX
	JL      along

done:
	SUM(Y0, X0, X2)
	SUM(Y1, X1, X3)
	VMOVSD X0, value+48(FP)
	VMOVSD X1, terms+56(FP)
	VZEROUPPER
	RET

// The predicates of VCMPPD that are used. Each is false for NaN.
#define LE $0x12
#define GE $0x1d
#define GT $0x1e

// The last four values overlap those before them, so n must be at least four.
TEXT ·copyBoundsAVX2(SB), NOSPLIT, $0-41
	MOVQ     toLo+0(FP), DI
	MOVQ     toHi+8(FP), R8
	MOVQ     lo+16(FP), SI
	MOVQ     hi+24(FP), R9
	MOVQ     n+32(FP), CX
	BROADCAST(MAGNITUDE, X9, Y9)
	BROADCAST(0x46293e5939a08cea, X10, Y10) // noBound
	BROADCAST(0xfff0000000000000, X11, Y11) // −Inf
	VANDPD   Y9, Y11, Y12
	VPCMPEQQ Y8, Y8, Y8
	SUBQ     $4, CX
	XORL     BX, BX

along:
	VMOVUPD   (SI)(BX*8), Y0
	VMOVUPD   (R9)(BX*8), Y1
	VANDPD    Y9, Y0, Y2
	VANDPD    Y9, Y1, Y3
	VCMPPD    GE, Y10, Y2, Y2
	VCMPPD    GE, Y10, Y3, Y3
	VBLENDVPD Y2, Y11, Y0, Y0
	VBLENDVPD Y3, Y12, Y1, Y1
	VMOVUPD   Y0, (DI)(BX*8)
	VMOVUPD   Y1, (R8)(BX*8)
	VCMPPD    LE, Y1, Y0, Y2
	VANDPD    Y2, Y8, Y8
	CMPQ      BX, CX
	JE        done
	ADDQ      $4, BX
	CMPQ      BX, CX
	JLE       along
	MOVQ      CX, BX
	JMP       along

done:
	VMOVMSKPD Y8, AX
	CMPL      AX, $15
	SETEQ     ret+40(FP)
	VZEROUPPER
	RET

// A weighted violation is not negative, so it sorts as an integer does. Its lowest
// 24 bits make way for its row, and the largest then brings its row along.
TEXT ·farthestAVX2(SB), NOSPLIT, $0-56
	MOVQ         values+0(FP), SI
	MOVQ         lo+8(FP), R8
	MOVQ         hi+16(FP), R9
	MOVQ         weights+24(FP), R10
	MOVQ         n+32(FP), CX
	VBROADCASTSD share+40(FP), Y8
	BROADCAST(MAGNITUDE, X9, Y9)
	BROADCAST(0x7fffffffff000000, X10, Y10)
	BROADCAST(0x7fefffffffffffff, X13, Y13) // the largest number
	BROADCAST(4, X11, Y11)
	MOVL         $0x04030201, AX
	VMOVD        AX, X12
	VPMOVZXBQ    X12, Y12             // the rows, counted from 1
	VXORPD       Y6, Y6, Y6           // the largest
	VXORPD       Y7, Y7, Y7           // zero, or NaN once a value is not finite
	XORL         BX, BX
	TESTQ        CX, CX
	JZ           done

along:
	VMOVUPD (SI)(BX*8), Y0
	VMOVUPD (R8)(BX*8), Y1
	VSUBPD  (R9)(BX*8), Y0, Y2
	VSUBPD  Y0, Y1, Y1
	VSUBPD  Y0, Y0, Y3
	VORPD   Y3, Y7, Y7
	VMAXPD  Y2, Y1, Y1
	VANDPD  Y9, Y0, Y0
	VMULPD  Y8, Y0, Y0
	VCMPPD  GT, Y0, Y1, Y0
	VMULPD  (R10)(BX*8), Y1, Y1
	VMINPD  Y13, Y1, Y1
	VANDPD  Y10, Y1, Y1
	VORPD   Y12, Y1, Y1
	VANDPD  Y0, Y1, Y1
	VMAXPD  Y6, Y1, Y6
	VPADDQ  Y11, Y12, Y12
	ADDQ    $4, BX
	CMPQ    BX, CX
	JL      along

done:
	VEXTRACTF128 $1, Y6, X0
	VMAXPD       X0, X6, X6
	VUNPCKHPD    X6, X6, X0
	VMAXSD       X0, X6, X6
	VMOVQ        X6, AX
	ANDL         $0xffffff, AX
	JNZ          found
	VPTEST       Y9, Y7
	JZ           found
	DECQ         AX

found:
	DECQ AX
	MOVQ AX, ret+48(FP)
	VZEROUPPER
	RET
