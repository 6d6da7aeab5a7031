package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

// Weights below e^negligibleLogWeight become zero, which keeps their squares from turning subnormal.
const negligibleLogWeight = -350

// The odd and the even part of eʳ for |r| ≤ ln(2)/2, in r². They are good to 13 digits, and do not wait for each other.
var (
	weightOdd = [...]float64{2.761757684835413e-06, 0.00019841224581544105, 0.008333333344209506,
		0.16666666666662583, 1}
	weightEven = [...]float64{2.4867883453521802e-05, 0.001388883909064138, 0.041666666786337556,
		0.4999999999995507, 1}
)

// ExpWeights sets w = exp(logW − top), where top is at least every logW, and returns Σw and Σw².
// A NaN in logW makes both NaN.
func ExpWeights(w, logW []float64, top float64) (sum, squares float64) {
	logW = logW[:len(w)]
	if expWeightsKernel.Ready() {
		expWeightsKernel.Run(len(w),
			native.One(&sum), native.One(&squares), native.Row(w), native.Row(logW), native.One(&top))
		return sum, squares
	}
	var sums, squareSums partialSums
	for i, v := range logW {
		w[i] = weight(v - top)
		*sums.of(i) += w[i]
		squareSums.addProduct(i, w[i], w[i])
	}
	return sums.total(), squareSums.total()
}

func weight(x float64) float64 {
	if x < negligibleLogWeight {
		return 0
	}
	rounded := math.FMA(x, math.Log2E, expRounder)
	r := math.FMA(rounded-expRounder, -ln2Hi, x)
	z := r * r
	return float64(math.FMA(horner(weightOdd[:], z), r, horner(weightEven[:], z)) * powerOfTwo(rounded))
}

var expWeightsKernel = native.New("weights", func(b *native.Body) { describeWeights(b) })

func describeWeights(b *native.Body) value {
	const sum, squares, w, logW, top = 0, 1, 2, 3, 4
	weight := Describer{Body: b}.weight(b.Sub(b.Load(logW, 0), b.Scalar(top, 0)))
	b.Store(w, 0, weight)
	b.Sum(sum, 0, weight)
	b.SumProducts(squares, 0, weight, weight)
	return weight
}

func (d Describer) weight(x value) value {
	least := d.Number(negligibleLogWeight)
	bounded := d.Greater(least, x)
	rounded := d.MulAdd(bounded, d.Number(math.Log2E), d.Number(expRounder))
	r := d.MulAdd(d.Sub(rounded, d.Number(expRounder)), d.Number(-ln2Hi), bounded)
	scale := d.If(native.LessEq(least, x), d.powerOfTwo(rounded), d.Number(0))
	odd, even := d.twoHorners(weightOdd[:], weightEven[:], d.Mul(r, r))
	return d.Mul(d.MulAdd(odd, r, even), scale)
}
