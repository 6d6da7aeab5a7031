package dist

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Normal has density e^(−z²/2)/√(2π).
type Normal struct{}

func (Normal) Traits() Traits { return Traits{HasVariance: true, HasDensity: true, Smooth: true} }

func (Normal) CDF(z float64) float64 { return distuv.UnitNormal.CDF(z) }

func (Normal) Draw(z, _ []float64, rng *random.Stream) { rng.Normals(z) }

func (Normal) AddLogDensity(dst, z, _ []float64) float64 {
	vec.Binary(vec.Mul, z, z, z)
	vec.AddScaled(dst, -0.5, z)
	return -LogRootTwoPi
}

// Laplace has density e^(−√2·|z|)/√2, the difference of two exponentials.
type Laplace struct{}

func (Laplace) Traits() Traits { return Traits{HasVariance: true, HasDensity: true} }

func (Laplace) CDF(z float64) float64 { return distuv.Laplace{Scale: 1 / math.Sqrt2}.CDF(z) }

func (Laplace) Draw(z, scratch []float64, rng *random.Stream) {
	rng.Uniforms(z)
	rng.Uniforms(scratch)
	vec.Binary(vec.Div, z, z, scratch)
	vec.Unary(vec.Log, z, z)
	vec.Scale(z, 1/math.Sqrt2, z)
}

func (Laplace) AddLogDensity(dst, z, _ []float64) float64 {
	vec.Unary(vec.Abs, z, z)
	vec.AddScaled(dst, -math.Sqrt2, z)
	return -math.Ln2 / 2
}

// Uniform is flat on [−√3, √3].
type Uniform struct{}

const rootThree = 1.7320508075688772

func (Uniform) Traits() Traits { return Traits{HasVariance: true, HasDensity: true} }

func (Uniform) CDF(z float64) float64 { return distuv.Uniform{Min: -rootThree, Max: rootThree}.CDF(z) }

func (Uniform) Draw(z, _ []float64, rng *random.Stream) {
	rng.Uniforms(z)
	vec.Apply(vec.MulAdd, z, z, []float64{2 * rootThree}, []float64{-rootThree})
}

func (Uniform) AddLogDensity(dst, z, _ []float64) float64 {
	vec.Unary(vec.Abs, z, z)
	vec.Binary(vec.LessEq, z, z, []float64{rootThree})
	vec.Apply(vec.Select, dst, z, dst, []float64{math.Inf(-1)})
	return -math.Log(2 * rootThree)
}

// Student is Student's t times Scale. The t has a density in proportion to (1 + t²/df)^(−(df + 1)/2).
type Student struct {
	Scale        float64
	df, constant float64
}

// NewStudent has df degrees of freedom.
func NewStudent(df float64) *Student {
	s := &Student{df: df, Scale: 1}
	if df > 2 {
		s.Scale = math.Sqrt((df - 2) / df)
	}
	upper, _ := math.Lgamma((df + 1) / 2)
	lower, _ := math.Lgamma(df / 2)
	s.constant = upper - lower - math.Log(df*math.Pi)/2 - math.Log(s.Scale)
	return s
}

func (s *Student) Traits() Traits {
	return Traits{HasVariance: s.df > 2, HasDensity: true, Smooth: true}
}

func (s *Student) CDF(z float64) float64 { return distuv.StudentsT{Sigma: s.Scale, Nu: s.df}.CDF(z) }

// Draw follows Bailey (1994): t = √(df·(u^(−2/df) − 1))·cos(2πv).
func (s *Student) Draw(z, scratch []float64, rng *random.Stream) {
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
	vec.Scale(z, s.Scale*math.Sqrt(s.df), z)
}

func (s *Student) AddLogDensity(dst, z, _ []float64) float64 {
	vec.Scale(z, 1/(s.Scale*math.Sqrt(s.df)), z)
	vec.Apply(vec.MulAdd, z, z, z, []float64{1})
	vec.Unary(vec.Log, z, z)
	vec.AddScaled(dst, -(s.df+1)/2, z)
	return s.constant
}
