package record

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/vec"
)

// Moments of a score are kept as its sum and its scatter Σ(x − mean)². Unlike Σx², the scatter keeps its precision
// however large the mean.

// MeanAndSE are the mean of count values, and its standard error.
func MeanAndSE(count, sum, scatter float64) (mean, se float64) {
	if count < 2 {
		return sum / count, math.NaN()
	}
	return sum / count, math.Sqrt(scatter/(count-1)) / math.Sqrt(count)
}

// A union joins two sets of replicates. Its scatter is that of both, and that between their means (Chan et al. 1979).
type union struct{ perLeft, perRight, weight float64 }

func newUnion(left, right float64) union {
	if left == 0 || right == 0 {
		return union{}
	}
	return union{1 / left, 1 / right, left * right / (left + right)}
}

// between is the scatter between the means of two sums.
func (u union) between(left, right float64) float64 {
	gap := float64(left*u.perLeft) - float64(right*u.perRight) // never fused, so that equal means have no gap
	return u.weight * gap * gap
}

// addBetween goes through pairs of a sum and its scatter.
func (u union) addBetween(left, right []float64) {
	for i := 1; i < len(left); i += 2 {
		left[i] += u.between(left[i-1], right[i-1])
	}
}

// MergeHead is Merge for the sums up to Head.
func (l Layout) MergeHead(left, right []float64) {
	for m := range l.Metrics {
		a, b := l.Metric(left, m), l.Metric(right, m)
		newUnion(a[0], b[0]).addBetween(a[1:], b[1:])
	}
	vec.Binary(vec.Add, left, left, right)
}

// Merge makes left the sums over both sets of replicates.
func (l Layout) Merge(left, right []float64) {
	scored, succeeded := newUnion(left[Scored], right[Scored]), newUnion(left[Succeeded], right[Succeeded])
	for row := range l.States {
		a, b := l.State(left, row), l.State(right, row)
		scored.addBetween(a[:2*StateFinalMean], b)
		succeeded.addBetween(a[2*StateFinalMean:], b[2*StateFinalMean:])
	}
	succeeded.addBetween(left[l.firstAngle():], right[l.firstAngle():])

	for _, column := range [...]int{StepError, StepCoverage} { // whose scatters follow them
		scatters, a, b := l.ByStep(left, column+1), l.ByStep(left, column), l.ByStep(right, column)
		vec.AddSquaredGaps(scatters, a, b, [3]float64{succeeded.perLeft, succeeded.perRight, succeeded.weight})
	}
	l.MergeHead(left, right)
}

// SetDirection sets an angle's sums to those of one value.
func SetDirection(sums []float64, angle float64) {
	sin, cos := math.Sincos(angle)
	sums[2*angleCos], sums[2*angleSin], sums[2*angleBoth] = cos, sin, cos+sin
}

// MeanDirection is the circular mean μ of count angles, and its standard error sd(sin(θ − μ))/(R·√count), where R is
// the length of their mean vector (Fisher 1993).
func MeanDirection(count float64, sums []float64) (mean, se float64) {
	length := math.Hypot(sums[2*angleCos], sums[2*angleSin])
	cos, sin := sums[2*angleCos]/length, sums[2*angleSin]/length
	ofCos, ofSin := sums[2*angleCos+1], sums[2*angleSin+1]
	crossed := sums[2*angleBoth+1] - ofCos - ofSin // twice the scatter of the cosine with the sine
	across := max(cos*cos*ofSin+sin*sin*ofCos-sin*cos*crossed, 0)
	meanLength, se := MeanAndSE(count, length, across)
	return math.Atan2(sin, cos), se / meanLength
}
