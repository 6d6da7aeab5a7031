package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

const turn = 2 * math.Pi

// Wrap moves an angle by whole turns into [−π, π).
func Wrap(angle float64) float64 { return math.FMA(-turn, math.Floor(angle/turn+0.5), angle) }

func (d Describer) wrap(angle value) value {
	turns := d.Floor(d.Add(d.Div(angle, d.Number(turn)), d.Number(0.5)))
	return d.MulSub(d.Number(turn), turns, angle)
}

// WrapAll wraps each angle.
func WrapAll(angles []float64) {
	if len(angles) > 1 && wrapKernel.Ready() {
		wrapKernel.Run(len(angles), native.Row(angles))
		return
	}
	for i, angle := range angles {
		angles[i] = Wrap(angle)
	}
}

var wrapKernel = native.New("wrap", func(b *native.Body) { b.Store(0, 0, Describer{Body: b}.wrap(b.Load(0, 0))) })

// WrapAround moves each angle by whole turns to within π of centre. Those that are there already stay as they are.
func WrapAround(angles []float64, centre float64) {
	if wrapAroundKernel.Ready() {
		wrapAroundKernel.Run(len(angles), native.Row(angles), native.One(&centre))
		return
	}
	for i, angle := range angles {
		if math.Abs(angle-centre) > math.Pi {
			angles[i] = centre + Wrap(angle-centre)
		}
	}
}

var wrapAroundKernel = native.New("wrap around", func(b *native.Body) {
	angle, centre := b.Load(0, 0), b.Scalar(1, 0)
	difference := b.Sub(angle, centre)
	far := native.Less(b.Number(math.Pi), b.Abs(difference))
	b.Store(0, 0, b.If(far, b.Add(centre, Describer{Body: b}.wrap(difference)), angle))
})

// AddAngleSquares is AddSquares with each difference taken the shorter way round.
func AddAngleSquares(dst, angles []float64, centre, factor float64) {
	angles = angles[:len(dst)]
	if angleSquaresKernel.Ready() {
		angleSquaresKernel.Run(len(dst), native.Row(dst), native.Row(angles), native.One(&centre), native.One(&factor))
		return
	}
	for i, angle := range angles {
		d := Wrap(angle - centre)
		dst[i] = math.FMA(d*factor, d, dst[i])
	}
}

var angleSquaresKernel = native.New("add squares of angles", func(b *native.Body) {
	const dst, angles, centre, factor = 0, 1, 2, 3
	d := Describer{Body: b}.wrap(b.Sub(b.Load(angles, 0), b.Scalar(centre, 0)))
	b.Store(dst, 0, b.MulAdd(b.Mul(d, b.Scalar(factor, 0)), d, b.Load(dst, 0)))
})

// Range is the least and the greatest element of x, without NaN.
func Range(x []float64) (least, greatest float64) {
	if rangeKernel.Ready() {
		var ends [2]float64
		rangeKernel.Run(len(x), native.Row(ends[:]), native.Row(x))
		return -ends[0], ends[1]
	}
	least, greatest = math.Inf(1), math.Inf(-1)
	for _, v := range x {
		if v == v {
			least, greatest = min(least, v), max(greatest, v)
		}
	}
	return least, greatest
}

var rangeKernel = native.New("range", func(b *native.Body) {
	x := b.Load(1, 0)
	b.Largest(0, 0, b.Xor(x, b.Bits(signBit)))
	b.Largest(0, 1, x)
})
