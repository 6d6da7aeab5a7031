package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

// Unary sets dst[i] = op(a[i]).
func Unary(op Op, dst, a []float64) { Apply(op, dst, a, a, a) }

// Binary sets dst[i] = op(a[i], b[i]).
func Binary(op Op, dst, a, b []float64) { Apply(op, dst, a, b, b) }

// Apply sets dst[i] = op(a[i], b[i], c[i]). An operand of length 1 stands for that value repeated;
// any other is at least as long as dst, and is either dst itself or apart from it.
func Apply(op Op, dst, a, b, c []float64) {
	n := len(dst)
	if n == 1 {
		dst[0] = Scalar(op, a[0], b[0], c[0])
		return
	}
	repeated := 0
	if len(a) == 1 {
		repeated = 1
	} else {
		a = a[:n:len(a)]
	}
	if len(b) == 1 {
		repeated |= 2
	} else {
		b = b[:n:len(b)]
	}
	if len(c) == 1 {
		repeated |= 4
	} else {
		c = c[:n:len(c)]
	}

	switch kernel := opKernels[op][repeated]; {
	case n == 0:
	case repeated == 7:
		Fill(dst, Scalar(op, a[0], b[0], c[0]))
	case op == Copy && repeated&1 == 0:
		copy(dst, a)
	case kernel == nil || !kernel.Ready():
		applyGo(op, dst, a, b, c)
	case op.hasLimit():
		applyWithinLimit(op, kernel, dst, a, b, c)
	default:
		kernel.Run(n, native.Row(dst), native.Row(a), native.Row(b), native.Row(c))
	}
}

// opKernels are by operation and by the operands that are repeated, of which bit j marks operand j. Their arrays are
// the result, the three operands, and the reach.
var opKernels = func() (kernels [opCount][8]*native.Kernel) {
	for op := range opCount {
		for repeated := 0; op.HasKernel() && repeated < 8; repeated++ {
			kernels[op][repeated] = native.New("operation", func(b *native.Body) {
				var operands [3]native.Value
				for j := range op.Arity() {
					operands[j] = b.Load(1+j, 0)
					if repeated>>j&1 == 1 {
						operands[j] = b.Scalar(1+j, 0)
					}
				}
				b.Store(0, 0, Describer{b, 4}.Apply(op, operands[0], operands[1], operands[2]))
			})
		}
	}
	return kernels
}()

// applyWithinLimit leaves to Go the pieces that a kernel cannot reach. Until that is known, it keeps the operands.
func applyWithinLimit(op Op, kernel *native.Kernel, dst, a, b, c []float64) {
	var results [64]float64
	for len(dst) > 0 {
		piece := dst
		if &dst[0] == &a[0] || &dst[0] == &b[0] {
			piece = results[:min(len(dst), len(results))]
		}
		var reach float64
		kernel.Run(len(piece), native.Row(piece), native.Row(a), native.Row(b), native.Row(c), native.One(&reach))
		if reach > Limit {
			applyGo(op, dst, a, b, b)
			return
		}
		if &piece[0] != &dst[0] {
			copy(dst, piece)
		}
		dst, a, b = dst[len(piece):], a[len(piece)&indexMask(a):], b[len(piece)&indexMask(b):]
	}
}

// An Instruction is a call of Apply whose arrays may be exchanged between runs.
type Instruction struct {
	Op           Op
	Dst, A, B, C *[]float64
}

// Run applies each instruction to the first n > 0 elements of its arrays.
func Run(code []Instruction, n int) {
	for i := range code {
		in := &code[i]
		Apply(in.Op, (*in.Dst)[:n], *in.A, *in.B, *in.C)
	}
}

// Arrays that are shorter than this are not worth a kernel's call.
const short = 8

// Fill sets every element of dst to value.
func Fill(dst []float64, value float64) {
	if kernel := opKernels[Copy][1]; len(dst) >= short && kernel.Ready() {
		kernel.Run(len(dst), native.Row(dst), native.One(&value))
		return
	}
	for i := range dst {
		dst[i] = value
	}
}

// Scale sets dst[i] = factor·x[i].
func Scale(dst []float64, factor float64, x []float64) {
	x = x[:len(dst)]
	if kernel := opKernels[Mul][1]; len(dst) >= short && kernel.Ready() {
		kernel.Run(len(dst), native.Row(dst), native.One(&factor), native.Row(x))
		return
	}
	for i, v := range x {
		dst[i] = factor * v
	}
}

// Shift sets dst[i] = x[i] + offset.
func Shift(dst []float64, offset float64, x []float64) {
	x = x[:len(dst)]
	if kernel := opKernels[Add][1]; len(dst) >= short && kernel.Ready() {
		kernel.Run(len(dst), native.Row(dst), native.One(&offset), native.Row(x))
		return
	}
	for i, v := range x {
		dst[i] = offset + v
	}
}

// AddScaled adds factor·x[i] to dst[i].
func AddScaled(dst []float64, factor float64, x []float64) {
	x = x[:len(dst)]
	if kernel := opKernels[MulAdd][1]; len(dst) >= short && kernel.Ready() {
		kernel.Run(len(dst), native.Row(dst), native.One(&factor), native.Row(x), native.Row(dst))
		return
	}
	for i, v := range x {
		dst[i] = math.FMA(factor, v, dst[i])
	}
}

// applyGo is Apply's twin. The common operations have loops of their own, for the processors that
// have no other path.
func applyGo(op Op, dst, a, b, c []float64) {
	ma, mb, mc := indexMask(a), indexMask(b), indexMask(c)
	switch op {
	case Add:
		for i := range dst {
			dst[i] = a[i&ma] + b[i&mb]
		}
	case Sub:
		for i := range dst {
			dst[i] = a[i&ma] - b[i&mb]
		}
	case Mul:
		for i := range dst {
			dst[i] = a[i&ma] * b[i&mb]
		}
	case Div:
		for i := range dst {
			dst[i] = a[i&ma] / b[i&mb]
		}
	case MulAdd:
		for i := range dst {
			dst[i] = math.FMA(a[i&ma], b[i&mb], c[i&mc])
		}
	case MulSub:
		for i := range dst {
			dst[i] = math.FMA(-a[i&ma], b[i&mb], c[i&mc])
		}
	default:
		for i := range dst {
			dst[i] = Scalar(op, a[i&ma], b[i&mb], c[i&mc])
		}
	}
}

// indexMask maps every index to 0 for a repeated operand, and to itself otherwise.
func indexMask(operand []float64) int {
	if len(operand) == 1 {
		return 0
	}
	return -1
}
