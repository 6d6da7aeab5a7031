package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

// Sums that are short run in order. Longer ones keep partial sums, as a kernel does.
type partialSums [native.Partials]float64

func (p *partialSums) total() float64 {
	for half := len(p) / 2; half > 0; half /= 2 {
		for i := range half {
			p[i] += p[i+half]
		}
	}
	return p[0]
}

func (p *partialSums) of(i int) *float64 { return &p[i&(len(p)-1)] }

func (p *partialSums) addProduct(i int, x, y float64) { *p.of(i) = math.FMA(x, y, *p.of(i)) }

// Sum is Σ x.
func Sum(x []float64) (sum float64) {
	switch {
	case len(x) < short:
		for _, v := range x {
			sum += v
		}
		return sum
	case sumKernel.Ready():
		sumKernel.Run(len(x), native.One(&sum), native.Row(x))
		return sum
	}
	var p partialSums
	for i, v := range x {
		*p.of(i) += v
	}
	return p.total()
}

var sumKernel = native.New("sum", func(b *native.Body) { b.Sum(0, 0, b.Load(1, 0)) })

// Dot is Σ a·b.
func Dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	switch {
	case len(a) < short:
		for i, v := range a {
			sum += v * b[i]
		}
		return sum
	case dotKernel.Ready():
		dotKernel.Run(len(a), native.One(&sum), native.Row(a), native.Row(b))
		return sum
	}
	var p partialSums
	for i, v := range a {
		p.addProduct(i, v, b[i])
	}
	return p.total()
}

var dotKernel = native.New("dot", func(b *native.Body) { b.SumProducts(0, 0, b.Load(1, 0), b.Load(2, 0)) })

// Dots sets dst[i] to the Dot of x and the row that starts at rows[i·stride]. Several rows share each load of x.
func Dots(dst, rows []float64, stride int, x []float64) {
	i := 0
	if len(x) >= short && dotsKernel.Ready() {
		for ; i+rowsAtOnce <= len(dst); i += rowsAtOnce {
			block := rows[i*stride : (i+rowsAtOnce-1)*stride+len(x)]
			dotsKernel.Run(len(x), native.Row(dst[i:]), native.Rows(block, stride), native.Row(x))
		}
	}
	for ; i < len(dst); i++ {
		dst[i] = Dot(rows[i*stride:][:len(x)], x)
	}
}

const rowsAtOnce = 3

var dotsKernel = native.New("dots", func(b *native.Body) {
	for row := range rowsAtOnce {
		b.SumProducts(0, row, b.Load(1, row), b.Load(2, 0))
	}
})

// WeightedSquares is Σ w·(x − centre)².
func WeightedSquares(w, x []float64, centre float64) (sum float64) {
	x = x[:len(w)]
	if weightedSquaresKernel.Ready() {
		weightedSquaresKernel.Run(len(w), native.One(&sum), native.Row(w), native.Row(x), native.One(&centre))
		return sum
	}
	var p partialSums
	for i, weight := range w {
		d := x[i] - centre
		p.addProduct(i, weight*d, d)
	}
	return p.total()
}

var weightedSquaresKernel = native.New("weighted squares", func(b *native.Body) {
	const sum, w, x, centre = 0, 1, 2, 3
	d := b.Sub(b.Load(x, 0), b.Scalar(centre, 0))
	b.SumProducts(sum, 0, b.Mul(b.Load(w, 0), d), d)
})

// AddSquares adds factor·(x[i] − centre)² to dst[i], which is a normal log density in one pass.
func AddSquares(dst, x []float64, centre, factor float64) {
	x = x[:len(dst)]
	if addSquaresKernel.Ready() {
		addSquaresKernel.Run(len(dst), native.Row(dst), native.Row(x), native.One(&centre), native.One(&factor))
		return
	}
	for i, v := range x {
		dst[i] = math.FMA((v-centre)*factor, v-centre, dst[i])
	}
}

var addSquaresKernel = native.New("add squares", func(b *native.Body) {
	const dst, x, centre, factor = 0, 1, 2, 3
	d := b.Sub(b.Load(x, 0), b.Scalar(centre, 0))
	b.Store(dst, 0, b.MulAdd(b.Mul(d, b.Scalar(factor, 0)), d, b.Load(dst, 0)))
})

// WeightBelow sums w where x < limit and where x ≤ limit.
func WeightBelow(w, x []float64, limit float64) (below, upTo float64) {
	x = x[:len(w)]
	if weightBelowKernel.Ready() {
		weightBelowKernel.Run(len(w),
			native.One(&below), native.One(&upTo), native.Row(w), native.Row(x), native.One(&limit))
		return below, upTo
	}
	var strict, loose partialSums
	for i, weight := range w {
		// Masks, because a branch on x would be mispredicted half the time.
		var less, atMost uint64
		if x[i] < limit {
			less = math.MaxUint64
		}
		if x[i] <= limit {
			atMost = math.MaxUint64
		}
		*strict.of(i) += math.Float64frombits(math.Float64bits(weight) & less)
		*loose.of(i) += math.Float64frombits(math.Float64bits(weight) & atMost)
	}
	return strict.total(), loose.total()
}

var weightBelowKernel = native.New("weight below", func(b *native.Body) {
	const below, upTo = 0, 1
	w, x, limit := b.Load(2, 0), b.Load(3, 0), b.Scalar(4, 0)
	b.Sum(below, 0, b.If(native.Less(x, limit), w, b.Number(0)))
	b.Sum(upTo, 0, b.If(native.LessEq(x, limit), w, b.Number(0)))
})

// Largest is the greatest element of x that is not NaN, or −∞ if there is none.
func Largest(x []float64) float64 {
	top := math.Inf(-1)
	if len(x) >= short && largestKernel.Ready() {
		largestKernel.Run(len(x), native.One(&top), native.Row(x))
		return top
	}
	for _, v := range x {
		if v > top {
			top = v
		}
	}
	return top
}

var largestKernel = native.New("largest", func(b *native.Body) { b.Largest(0, 0, b.Load(1, 0)) })

// Finite reports whether x holds no NaN and no infinity.
func Finite(x []float64) bool {
	if sum := Sum(x); sum-sum == 0 {
		return true
	}
	for _, v := range x {
		if v-v != 0 {
			return false
		}
	}
	return true
}
