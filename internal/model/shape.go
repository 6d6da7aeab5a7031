package model

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A shape is a distribution with mean 0 and variance 1, or scale 1 if it has no variance.
type shape interface {
	// draw fills z. Scratch is as long.
	draw(z, scratch []float64, rng *random.Stream)
	// addLogDensity adds log p(z) to dst, less a constant that it returns. It may overwrite z.
	addLogDensity(dst, z, scratch []float64) float64
}

const logRootTwoPi = 0.9189385332046728

type normalShape struct{}

func (normalShape) draw(z, _ []float64, rng *random.Stream) { rng.Normals(z) }

func (normalShape) addLogDensity(dst, z, _ []float64) float64 {
	vec.Binary(vec.Mul, z, z, z)
	vec.AddScaled(dst, -0.5, z)
	return -logRootTwoPi
}

// laplaceShape has density e^(−√2·|z|)/√2, the difference of two exponentials.
type laplaceShape struct{}

func (laplaceShape) draw(z, scratch []float64, rng *random.Stream) {
	rng.Uniforms(z)
	rng.Uniforms(scratch)
	vec.Binary(vec.Div, z, z, scratch)
	vec.Unary(vec.Log, z, z)
	vec.Scale(z, 1/math.Sqrt2, z)
}

func (laplaceShape) addLogDensity(dst, z, _ []float64) float64 {
	vec.Unary(vec.Abs, z, z)
	vec.AddScaled(dst, -math.Sqrt2, z)
	return -math.Ln2 / 2
}

// uniformShape is flat on [−√3, √3].
type uniformShape struct{}

const rootThree = 1.7320508075688772

func (uniformShape) draw(z, _ []float64, rng *random.Stream) {
	rng.Uniforms(z)
	vec.Apply(vec.MulAdd, z, z, []float64{2 * rootThree}, []float64{-rootThree})
}

func (uniformShape) addLogDensity(dst, z, _ []float64) float64 {
	vec.Unary(vec.Abs, z, z)
	vec.Binary(vec.LessEq, z, z, []float64{rootThree})
	vec.Apply(vec.Select, dst, z, dst, []float64{math.Inf(-1)})
	return -math.Log(2 * rootThree)
}

// studentShape is Student's t times scale.
type studentShape struct{ df, scale, constant float64 }

func newStudentShape(df float64) *studentShape {
	s := &studentShape{df: df, scale: 1}
	if df > 2 {
		s.scale = math.Sqrt((df - 2) / df)
	}
	upper, _ := math.Lgamma((df + 1) / 2)
	lower, _ := math.Lgamma(df / 2)
	s.constant = upper - lower - math.Log(df*math.Pi)/2 - math.Log(s.scale)
	return s
}

// draw follows Bailey (1994): t = √(df·(u^(−2/df) − 1))·cos(2πv).
func (s *studentShape) draw(z, scratch []float64, rng *random.Stream) {
	rng.Uniforms(z)
	vec.Unary(vec.Log, z, z)
	vec.Scale(z, -2/s.df, z)
	vec.Unary(vec.Exp, z, z)
	vec.Shift(z, -1, z)
	vec.Unary(vec.Sqrt, z, z)
	rng.Uniforms(scratch)
	vec.Scale(scratch, 2*math.Pi, scratch)
	vec.Unary(vec.Cos, scratch, scratch)
	vec.Binary(vec.Mul, z, z, scratch)
	vec.Scale(z, s.scale*math.Sqrt(s.df), z)
}

func (s *studentShape) addLogDensity(dst, z, _ []float64) float64 {
	vec.Scale(z, 1/(s.scale*math.Sqrt(s.df)), z)
	vec.Apply(vec.MulAdd, z, z, z, []float64{1})
	vec.Unary(vec.Log, z, z)
	vec.AddScaled(dst, -(s.df+1)/2, z)
	return s.constant
}

// tableShape gives each of its values the same chance. It has no density.
type tableShape struct{ values []float64 }

func (s *tableShape) draw(z, _ []float64, rng *random.Stream) {
	rng.Uniforms(z)
	for i, u := range z {
		z[i] = s.values[min(int(u*float64(len(s.values))), len(s.values)-1)]
	}
}

func (*tableShape) addLogDensity(_, _, _ []float64) float64 { return math.NaN() }

// mixtureShape is a mixture of normals in which each component picks its part by itself.
type mixtureShape struct{ weights, means, sds []float64 }

func (s *mixtureShape) draw(z, scratch []float64, rng *random.Stream) {
	rng.Normals(z)
	rng.Uniforms(scratch)
	for i, u := range scratch {
		j := 0
		for ; j < len(s.weights)-1 && u > s.weights[j]; j++ {
			u -= s.weights[j]
		}
		z[i] = s.means[j] + s.sds[j]*z[i]
	}
}

func (s *mixtureShape) addLogDensity(dst, z, _ []float64) float64 {
	var buffers [3][256]float64
	for ; len(z) > 0; dst, z = dst[min(len(z), 256):], z[min(len(z), 256):] {
		n := min(len(z), 256)
		sum, term, scratch := buffers[0][:n], buffers[1][:n], buffers[2][:n]
		vec.Fill(sum, math.Inf(-1))
		for j, sd := range s.sds {
			vec.Shift(term, -s.means[j], z)
			vec.Binary(vec.Mul, term, term, term)
			vec.Apply(vec.MulAdd, term, term, []float64{-0.5 / (sd * sd)}, []float64{math.Log(s.weights[j] / sd)})
			addInLogs(sum, term, scratch)
		}
		vec.Binary(vec.Add, dst[:n], dst, sum)
	}
	return -logRootTwoPi
}

// addInLogs sets sum to log(e^sum + e^term), and overwrites term.
func addInLogs(sum, term, top []float64) {
	vec.Binary(vec.Max, top, sum, term)
	vec.Binary(vec.Max, top, top, []float64{-math.MaxFloat64}) // −∞ less −∞ would be NaN
	for _, x := range [...][]float64{sum, term} {
		vec.Binary(vec.Sub, x, x, top)
		vec.Unary(vec.Exp, x, x)
	}
	vec.Binary(vec.Add, sum, sum, term)
	vec.Unary(vec.Log, sum, sum)
	vec.Binary(vec.Add, sum, sum, top)
}

// countShape marks Poisson counts, which are no mean plus a scaled draw, and are handled apart.
type countShape struct{ normalShape }

// addCountLogDensity adds the Poisson log probability y·log λ − λ − log y!, less the last term.
func addCountLogDensity(dst, mean []float64, y float64, scratch []float64) float64 {
	if y < 0 || y != math.Floor(y) {
		vec.Fill(dst, math.Inf(-1))
		return 0
	}
	vec.Unary(vec.Log, scratch, mean)
	if y == 0 { // 0·log 0 is 0, but a negative mean stays NaN
		vec.Binary(vec.Max, scratch, scratch, []float64{-1})
	}
	vec.AddScaled(dst, y, scratch)
	vec.Binary(vec.Sub, dst, dst, mean)
	factorial, _ := math.Lgamma(y + 1)
	return -factorial
}
