package vec

import "math"

// Sums of fewer than shortSum terms run in order. Longer ones keep 16 partial sums, as the four
// registers of a kernel do.
const shortSum = 8

type partialSums [16]float64

func (p *partialSums) total() float64 {
	var lanes [4]float64
	for i := range lanes {
		lanes[i] = (p[i] + p[i+4]) + (p[i+8] + p[i+12])
	}
	return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

// Sum is Σ x.
func Sum(x []float64) (sum float64) {
	switch {
	case len(x) < shortSum:
		for _, v := range x {
			sum += v
		}
		return sum
	case accelerated:
		return sumAVX2(&x[0], len(x))
	}
	var p partialSums
	for i, v := range x {
		p[i&15] += v
	}
	return p.total()
}

// Dot is Σ a·b.
func Dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	switch {
	case len(a) < shortSum:
		for i, v := range a {
			sum += v * b[i]
		}
		return sum
	case accelerated:
		return dotAVX2(&a[0], &b[0], len(a))
	}
	var p partialSums
	for i, v := range a {
		p[i&15] = math.FMA(v, b[i], p[i&15])
	}
	return p.total()
}

// WeightedSquares is Σ w·(x − centre)², for at least one term.
func WeightedSquares(w, x []float64, centre float64) float64 {
	x = x[:len(w)]
	if accelerated {
		return weightedSquaresAVX2(&w[0], &x[0], len(w), centre)
	}
	var p partialSums
	for i, weight := range w {
		d := x[i] - centre
		p[i&15] = math.FMA(weight*d, d, p[i&15])
	}
	return p.total()
}

// AddSquares adds factor·(x[i] − centre)² to dst[i], which is a normal log density in one pass.
func AddSquares(dst, x []float64, centre, factor float64) {
	x = x[:len(dst)]
	if accelerated && len(dst) > 0 {
		addSquaresAVX2(&dst[0], &x[0], len(dst), centre, factor)
		return
	}
	for i, v := range x {
		dst[i] = math.FMA((v-centre)*factor, v-centre, dst[i])
	}
}

// WeightBelow sums w where x < limit and where x ≤ limit, for at least one term.
func WeightBelow(w, x []float64, limit float64) (below, upTo float64) {
	x = x[:len(w)]
	if accelerated {
		return weightBelowAVX2(&w[0], &x[0], len(w), limit)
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
		strict[i&15] += math.Float64frombits(math.Float64bits(weight) & less)
		loose[i&15] += math.Float64frombits(math.Float64bits(weight) & atMost)
	}
	return strict.total(), loose.total()
}

// Largest is the greatest element of x that is not NaN, or −∞ if there is none.
func Largest(x []float64) float64 {
	if accelerated && len(x) >= shortSum {
		return largestAVX2(&x[0], len(x))
	}
	top := math.Inf(-1)
	for _, v := range x {
		if v > top {
			top = v
		}
	}
	return top
}

// Weights below e^negligibleLogWeight become zero, which keeps their squares from turning subnormal.
const negligibleLogWeight = -350

// ExpWeights sets w = exp(logW − top), where top is at least every logW, and returns Σw and Σw².
// A NaN in logW makes both NaN.
func ExpWeights(w, logW []float64, top float64) (sum, squares float64) {
	logW = logW[:len(w)]
	if accelerated {
		return expWeightsAVX2(&w[0], &logW[0], len(w), top)
	}
	var sums, squareSums partialSums
	for i, v := range logW {
		weight := 0.0
		if x := v - top; !(x < negligibleLogWeight) {
			p, rounded := expReduced(x)
			weight = float64(p * powerOfTwo(rounded))
		}
		w[i] = weight
		sums[i&3] += weight
		squareSums[i&3] = math.FMA(weight, weight, squareSums[i&3])
	}
	return sums.total(), squareSums.total()
}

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
