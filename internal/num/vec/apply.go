package vec

import "math"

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
	switch {
	case n == 0:
	case repeated == 7:
		Fill(dst, Scalar(op, a[0], b[0], c[0]))
	case op == Copy && repeated&1 == 0:
		copy(dst, a)
	case !accelerated || !applyAVX2(op, dst, &a[0], &b[0], &c[0], repeated):
		applyGo(op, dst, a, b, c)
	}
}

// An Instruction is a call of Apply whose arrays may be exchanged between runs.
type Instruction struct {
	Op           Op
	Dst, A, B, C *[]float64
}

// Run applies each instruction to the first n > 0 elements of its arrays. It costs less than Apply on short ones.
func Run(code []Instruction, n int) {
	for i := range code {
		in := &code[i]
		dst, a, b, c, repeated := (*in.Dst)[:n], *in.A, *in.B, *in.C, 0
		if len(a) < n {
			repeated = 1
		}
		if len(b) < n {
			repeated |= 2
		}
		if len(c) < n {
			repeated |= 4
		}
		if !accelerated || repeated == 7 || !applyAVX2(in.Op, dst, &a[0], &b[0], &c[0], repeated) {
			Apply(in.Op, dst, a, b, c)
		}
	}
}

// Fill sets every element of dst to value.
func Fill(dst []float64, value float64) {
	if accelerated && len(dst) >= 8 {
		copyAVX2(&dst[0], &value, &value, &value, len(dst), 1)
		return
	}
	for i := range dst {
		dst[i] = value
	}
}

// Scale sets dst[i] = factor·x[i].
func Scale(dst []float64, factor float64, x []float64) {
	x = x[:len(dst)]
	if accelerated && len(dst) >= 8 {
		mulAVX2(&dst[0], &factor, &x[0], &x[0], len(dst), 1)
		return
	}
	for i, v := range x {
		dst[i] = factor * v
	}
}

// Shift sets dst[i] = x[i] + offset.
func Shift(dst []float64, offset float64, x []float64) {
	x = x[:len(dst)]
	if accelerated && len(dst) >= 8 {
		addAVX2(&dst[0], &offset, &x[0], &x[0], len(dst), 1)
		return
	}
	for i, v := range x {
		dst[i] = offset + v
	}
}

// AddScaled adds factor·x[i] to dst[i].
func AddScaled(dst []float64, factor float64, x []float64) {
	x = x[:len(dst)]
	if accelerated && len(dst) >= 8 {
		mulAddAVX2(&dst[0], &factor, &x[0], &dst[0], len(dst), 1)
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

// applyAVX2 runs op's kernel, and reports whether it has one. Bit j of repeated marks operand j.
func applyAVX2(op Op, dst []float64, a, b, c *float64, repeated int) bool {
	out, n := &dst[0], len(dst)
	switch op {
	case Copy:
		copyAVX2(out, a, b, c, n, repeated)
	case Abs:
		absAVX2(out, a, b, c, n, repeated)
	case Floor:
		floorAVX2(out, a, b, c, n, repeated)
	case Sqrt:
		sqrtAVX2(out, a, b, c, n, repeated)
	case Exp:
		expAVX2(out, a, b, c, n, repeated)
	case Log:
		logAVX2(out, a, b, c, n, repeated)
	case Sin, Cos:
		quarters := int(op - Sin)
		if sineAVX2(out, a, n, quarters) != 0 {
			finishHugeAngles(dst, quarters)
		}
	case Add:
		addAVX2(out, a, b, c, n, repeated)
	case Sub:
		subAVX2(out, a, b, c, n, repeated)
	case Mul:
		mulAVX2(out, a, b, c, n, repeated)
	case Div:
		divAVX2(out, a, b, c, n, repeated)
	case Min:
		minAVX2(out, a, b, c, n, repeated)
	case Max:
		maxAVX2(out, a, b, c, n, repeated)
	case Less:
		lessAVX2(out, a, b, c, n, repeated)
	case LessEq:
		lessEqAVX2(out, a, b, c, n, repeated)
	case Equal:
		equalAVX2(out, a, b, c, n, repeated)
	case MulAdd:
		mulAddAVX2(out, a, b, c, n, repeated)
	case MulSub:
		mulSubAVX2(out, a, b, c, n, repeated)
	case Select:
		selectAVX2(out, a, b, c, n, repeated)
	default:
		return false
	}
	return true
}

// finishHugeAngles completes the elements that the sine kernel passed through unchanged.
func finishHugeAngles(dst []float64, quarters int) {
	for i, x := range dst {
		if math.Abs(x) > hugeAngle {
			dst[i] = sine(x, quarters)
		}
	}
}
