// Package vec holds the array kernels. Each is described once to package native, which makes its machine code. It also
// has a twin in Go, which is its specification, gives the same bits, and runs where there is no such code.
package vec

import "math"

// An Op is an elementwise operation on up to three operands a, b and c. A NaN operand always gives
// NaN, except in the branch that Select does not take.
type Op uint8

const (
	Copy Op = iota
	Abs
	Floor
	Sqrt
	Exp
	Log
	Sin
	Cos
	Tan
	Asin
	Acos
	Atan
	Tanh
	LogGamma
	Expm1
	Log1p
	Log10
	Logistic
	Erf
	Erfc
	LogNormalCDF

	Add
	Sub
	Mul
	Div
	Min
	Max
	Less // 1 or 0, as are LessEq and Equal
	LessEq
	Equal
	Pow
	Atan2
	Hypot
	Mod // takes the sign of b

	MulAdd // a·b + c, rounded once
	MulSub // c − a·b, rounded once
	Select // b where a ≠ 0, else c

	opCount
)

// Arity is the number of operands that op reads.
func (op Op) Arity() int {
	switch {
	case op < Add:
		return 1
	case op < MulAdd:
		return 2
	}
	return 3
}

// HasKernel reports whether op can be part of machine code.
func (op Op) HasKernel() bool { return op != Pow }

// Scalar applies op to one set of operands.
func Scalar(op Op, a, b, c float64) float64 {
	switch op {
	case Copy:
		return a
	case Abs:
		return math.Abs(a)
	case Floor:
		return math.Floor(a)
	case Sqrt:
		return math.Sqrt(a)
	case Exp:
		return exp(a)
	case Log:
		return log(a)
	case Sin:
		return sine(a, 0)
	case Cos:
		return sine(a, 1)
	case Tan:
		return sine(a, 0) / sine(a, 1)
	case Asin:
		return atan2(a, otherSide(a))
	case Acos:
		return atan2(otherSide(a), a)
	case Atan:
		return atan2(a, 1)
	case Tanh:
		return tanh(a)
	case LogGamma:
		return logGamma(a)
	case Expm1:
		return expm1(a)
	case Log1p:
		return log1p(a)
	case Log10:
		return log10(a)
	case Logistic:
		return logistic(a)
	case Erf:
		return erf(a)
	case Erfc:
		return erfc(a)
	case LogNormalCDF:
		return logNormalCDF(a)
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Min:
		return pick(a < b, a, b)
	case Max:
		return pick(a > b, a, b)
	case Less:
		return truth(a < b, a, b)
	case LessEq:
		return truth(a <= b, a, b)
	case Equal:
		return truth(a == b, a, b)
	case Pow:
		return pow(a, b)
	case Atan2:
		return atan2(a, b)
	case Hypot:
		return hypot(a, b)
	case Mod:
		return mod(a, b)
	case MulAdd:
		return math.FMA(a, b, c)
	case MulSub:
		return math.FMA(-a, b, c)
	case Select:
		return choose(a, b, c)
	}
	panic("vec: unknown operation")
}

func pick(first bool, a, b float64) float64 {
	if first || a != a {
		return a
	}
	return b
}

func truth(holds bool, a, b float64) float64 {
	switch {
	case holds:
		return 1
	case a != a || b != b:
		return math.NaN()
	}
	return 0
}

func choose(test, a, b float64) float64 {
	switch {
	case test != test:
		return test
	case test != 0:
		return a
	}
	return b
}

// mod is exact, but for one rounding where a and b differ in sign.
func mod(a, b float64) float64 {
	quotient := math.Floor(a / b)
	r := math.FMA(-quotient, b, a)
	if math.Abs(quotient) > Limit || math.IsInf(b, 0) {
		r = math.Mod(a, b)
	}
	if r != 0 && (r < 0) != (b < 0) {
		r += b
	}
	return r
}

// pow is exact wherever math.Pow is, so that 10^k is a power of ten.
func pow(a, b float64) float64 {
	if a != a || b != b {
		return math.NaN()
	}
	return math.Pow(a, b)
}
