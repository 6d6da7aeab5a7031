package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

// AddSquaredGaps adds w·(p·a[i] − q·b[i])² to dst[i], where the factors are p, q and w. The two products are rounded
// alike, so equal ones have no gap.
func AddSquaredGaps(dst, a, b []float64, factors [3]float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	if len(dst) >= short && gapsKernel.Ready() {
		gapsKernel.Run(len(dst), native.Row(dst), native.Row(a), native.Row(b), native.Row(factors[:]))
		return
	}
	for i := range dst {
		gap := float64(factors[0]*a[i]) - float64(factors[1]*b[i])
		dst[i] = math.FMA(factors[2]*gap, gap, dst[i])
	}
}

var gapsKernel = native.New("squared gaps", func(k *native.Body) {
	const dst, a, b, factors = 0, 1, 2, 3
	gap := k.Sub(k.Mul(k.Scalar(factors, 0), k.Load(a, 0)), k.Mul(k.Scalar(factors, 1), k.Load(b, 0)))
	k.Store(dst, 0, k.MulAdd(k.Mul(k.Scalar(factors, 2), gap), gap, k.Load(dst, 0)))
})
