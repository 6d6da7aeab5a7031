package conformance_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/filterbench/filterbench/internal/filter"
)

// A noise is a vector with the components mean + sd·e, where each variable has its own mean and sd.
type noise struct {
	law         *law    // of e
	correlation float64 // of e's components i and j is correlation^|i−j|
	named       bool    // it is not added, but the formulas use it
	called      bool    // the formulas draw it themselves
}

// A law is the distribution of e. One part is chosen for the whole vector, whose components are then independent.
type law struct {
	dist           string // its name in a scenario
	is             filter.Features
	draw           func(rng *rand.Rand) float64
	density        func(e float64) float64
	mean, variance float64 // of what draw gives
	parts          []part  // one or two
}

// A part shifts and scales what a law draws.
type part struct{ weight, shift, scale float64 }

const studentDF = 6

var (
	whole           = []part{{1, 0, 1}}
	empiricalValues = []float64{-0.7, -0.6, -0.4, 0.3, 2.1}
	studentScale    = math.Sqrt((studentDF - 2.0) / studentDF)
	studentPeak     = distuv.StudentsT{Sigma: studentScale, Nu: studentDF}.Prob(0)

	normal = &law{
		dist: "normal", variance: 1, parts: whole,
		draw:    (*rand.Rand).NormFloat64,
		density: normalDensity,
	}
	laplace = &law{
		dist: "laplace", is: filter.Laplace, variance: 1, parts: whole,
		draw:    func(rng *rand.Rand) float64 { return (rng.ExpFloat64() - rng.ExpFloat64()) / math.Sqrt2 },
		density: func(e float64) float64 { return math.Exp(-math.Sqrt2*math.Abs(e)) / math.Sqrt2 },
	}
	uniform = &law{
		dist: "uniform", is: filter.Uniform, variance: 1, parts: whole,
		draw:    func(rng *rand.Rand) float64 { return (rng.Float64() - 0.5) * math.Sqrt(12) },
		density: func(e float64) float64 { return indicator(e*e <= 3) / math.Sqrt(12) },
	}
	student = &law{
		dist: "student_t", is: filter.StudentT, variance: 1, parts: whole,
		draw: func(rng *rand.Rand) float64 {
			return distuv.StudentsT{Sigma: studentScale, Nu: studentDF, Src: rng}.Rand()
		},
		density: func(e float64) float64 { return studentPeak * math.Pow(1+e*e/(studentDF-2), -(studentDF+1)/2.0) },
	}
	// heavy is Student's t with df = 2, which has no variance. Its scale stands in for its sd.
	heavy = &law{
		dist: "student_t", variance: 1, parts: whole,
		draw:    func(rng *rand.Rand) float64 { return distuv.StudentsT{Sigma: 1, Nu: 2, Src: rng}.Rand() },
		density: func(e float64) float64 { return math.Pow(2+e*e, -1.5) },
	}
	// The last two are skewed, and their means are not 0.
	mixture = &law{
		dist: "mixture", is: filter.Mixture, variance: 1, parts: []part{{0.7, -0.4, 0.7}, {0.3, 1.3, 0.9}},
		draw:    (*rand.Rand).NormFloat64,
		density: normalDensity,
	}
	empirical = &law{
		dist: "empirical", is: filter.Empirical, parts: whole,
		mean:     stat.Mean(empiricalValues, nil),
		variance: stat.PopVariance(empiricalValues, nil),
		draw:     func(rng *rand.Rand) float64 { return empiricalValues[rng.IntN(len(empiricalValues))] },
	}
)

func normalDensity(e float64) float64 { return math.Exp(-e*e/2) / math.Sqrt(2*math.Pi) }

// moments are the mean of each component of e, and the covariance of some of them.
func (n noise) moments(rows []int) (mean float64, cov *mat.Dense) {
	var within, square float64
	for _, part := range n.law.parts {
		centre := part.shift + part.scale*n.law.mean
		mean += part.weight * centre
		square += part.weight * centre * centre
		within += part.weight * part.scale * part.scale * n.law.variance
	}
	between := square - mean*mean

	cov = n.correlations(rows)
	cov.Apply(func(_, _ int, correlation float64) float64 { return within*correlation + between }, cov)
	return mean, cov
}

func (n noise) correlations(rows []int) *mat.Dense {
	return matrix(len(rows), len(rows), func(i, j int) float64 {
		return math.Pow(n.correlation, math.Abs(float64(rows[i]-rows[j])))
	})
}

// draw gives count values of e.
func (n noise) draw(size, count int, rng *rand.Rand) points {
	e := newPoints(size, count)
	for j := range count {
		part := n.law.choosePart(rng)
		for i := range e {
			e[i][j] = part.shift + part.scale*n.law.draw(rng)
		}
	}
	if n.correlation == 0 {
		return e
	}
	return product(cholesky(n.correlations(upTo(size))), e)
}

func (l *law) choosePart(rng *rand.Rand) part {
	if len(l.parts) > 1 && rng.Float64() > l.parts[0].weight {
		return l.parts[1]
	}
	return l.parts[0]
}

// density is that of e at each point, where e has only some of the rows.
func (n noise) density(e points, rows []int) []float64 {
	root := cholesky(n.correlations(rows))
	independent := product(inverse(root), e)

	total := make([]float64, len(e[0]))
	for _, part := range n.law.parts {
		for j := range total {
			density := part.weight
			for _, row := range independent {
				density *= n.law.density((row[j]-part.shift)/part.scale) / part.scale
			}
			total[j] += density
		}
	}
	floats.Scale(1/mat.Det(root), total)
	return total
}
