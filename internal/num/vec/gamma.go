package vec

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/native"
)

var (
	// log Γ(1 + t)/(t·(t − 1)) is the ratio of these two for t in [0, 7], with a relative error below 10⁻¹⁶
	gammaAbove = [...]float64{1.6415202189260748e-09, 2.5655142593969455e-06, 0.00023346661155296088,
		0.006424741044117666, 0.07515704969633838, 0.43403885159878375, 1.3259515456997373, 2.167561836976935,
		1.7826103145966268, 0.5772156649015329}
	gammaBelow = [...]float64{5.288635594261856e-07, 7.204491301653262e-05, 0.0027547229292182863,
		0.04406904289458505, 0.350293458170428, 1.5099397384404103, 3.66595034085741, 4.978623396860165,
		3.513178533477833, 1}
	// Stirling's series, in 1/x²
	stirlingPoly = [...]float64{1.0 / 156, -691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12}
)

// stirlingConstant is log √(2π) − ½.
const stirlingConstant = 0.4189385332046727

// logGamma is log|Γ(x)|. Below 1 it uses Γ(x) = Γ(1 + x)/x.
func logGamma(x float64) float64 {
	near := func(t float64) float64 {
		return float64(t * (t - 1) * (horner(gammaAbove[:], t) / horner(gammaBelow[:], t)))
	}
	switch {
	case x < 0:
		value, _ := math.Lgamma(x)
		return value
	case x < 1:
		return near(x) - log(x)
	case x < 8:
		return near(x-1) + 0 // not −0
	}
	r := 1 / x
	return math.FMA(x-0.5, log(x)-1, math.FMA(r, horner(stirlingPoly[:], r*r), stirlingConstant))
}

// logGamma leaves negative numbers to Go.
func (d Describer) logGamma(x value) value {
	d.failsBelow(0, x)
	one, logX := d.Number(1), d.log(x)
	small := native.Less(x, one)
	t := d.If(small, x, d.Sub(x, one))
	near := d.Mul(d.Mul(t, d.Sub(t, one)), d.Div(d.twoHorners(gammaAbove[:], gammaBelow[:], t)))
	near = d.If(small, d.Sub(near, logX), d.Add(near, d.Number(0)))

	r := d.Div(one, x)
	series := d.MulAdd(r, d.horner(stirlingPoly[:], d.Mul(r, r)), d.Number(stirlingConstant))
	far := d.MulAdd(d.Sub(x, d.Number(0.5)), d.Sub(logX, one), series)
	return d.If(native.Less(x, d.Number(8)), near, far)
}
