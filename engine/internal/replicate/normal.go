package replicate

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter/marginal"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
)

// standardise is (truth − mean)/sd. It is 0 for a state that is known exactly, but for rounding.
func (t *terms) standardise(miss, mean, sd term) term {
	const tiny = 1e-300 // below any sd but 0
	rounding := t.scale(marginal.Rounding, t.abs(mean))
	uncertain := t.Op(vec.Less, rounding, t.Add(sd, t.abs(miss)))
	return t.Div(t.Mul(uncertain, miss), t.Sub(t.Constant(-tiny), sd))
}

// Up to outermostBins, which lies in the last bin, Φ(u) = ½ + u·centralCDF(u²) to within 4·10⁻¹⁰ (a Chebyshev fit).
const outermostBins = 1.7

var centralCDF = []float64{
	-2.2104698729994816e-08, 5.85973289812901e-07, -9.259874910780242e-06, 0.000115192343726111,
	-0.0011871533889011065, 0.009973494585739748, -0.0664903715275014, 0.3989422802088563,
}

// normalRank is Bins·Φ(u), whose whole part is the bin of the calibration histogram.
func (t *terms) normalRank(u term) term {
	u = t.Op(vec.Min, t.Constant(outermostBins), t.Op(vec.Max, t.Constant(-outermostBins), u))
	slope := t.polynomial(centralCDF, t.Mul(u, u))
	return t.addProduct(t.Constant(record.Bins/2), t.scale(record.Bins, u), slope)
}

// For u ≥ 0 and a standard normal Z, E max(Z − u, 0) = e^(−u²/2)·excess(4/(4 + u)) to within 2·10⁻¹³ (likewise).
var excess = []float64{
	-0.0017494443793827398, 0.054816751154081786, -0.42054290564302194, 1.5732441343741272, -3.443809181472902,
	4.7861220401154645, -4.5806576088356215, 3.3237652813322396, -1.626716271355074, 0.7464837197447707,
	-0.12117519762412969, 0.08929194863374912, 0.01941779682354258, 0.00046958136482866294, -1.8363831163618803e-05,
}

// normalCRPS is E|X − truth| − E|X − X′|/2 = |miss| + sd·(2·E max(Z − |u|, 0) − 1/√π).
func (t *terms) normalCRPS(miss, sd, u term) term {
	four := t.Constant(4)
	beyond := t.Mul(t.exp(t.scale(-0.5, t.Mul(u, u))), t.polynomial(excess, t.Div(four, t.Add(four, t.abs(u)))))
	return t.addProduct(t.abs(miss), sd, t.addProduct(t.Constant(-1/math.SqrtPi), t.Constant(2), beyond))
}

// logNormalMoments are e^(m + v/2), and its square times e^v − 1, which is tanh(v/2)·(e^v + 1).
func (t *terms) logNormalMoments(m, v term) (mean, variance term) {
	mean = t.exp(t.addProduct(m, t.Constant(0.5), v))
	relative := t.Mul(t.Op(vec.Tanh, t.scale(0.5, v)), t.Add(t.exp(v), formula.One))
	return mean, t.Mul(t.Mul(mean, mean), relative)
}
