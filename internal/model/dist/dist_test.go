package dist

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/num/random"
)

// A law is a Shape, or a Family at some arguments.
type law struct {
	draw           func(dst []float64, rng *random.Stream)
	logDensity     func(x []float64) []float64 // nil if it has none
	cdf            func(x float64) float64     // nil if it has none of its own
	mean, variance float64                     // NaN if it has none
	counts         bool
}

func ofShape(s Shape) law {
	l := law{cdf: s.CDF, variance: 1}
	l.draw = func(dst []float64, rng *random.Stream) { s.Draw(dst, make([]float64, len(dst)), rng) }
	if !s.Traits().HasVariance {
		l.mean, l.variance = math.NaN(), math.NaN()
	}
	if s.Traits().HasDensity {
		l.logDensity = func(x []float64) []float64 {
			dst := make([]float64, len(x))
			return plus(dst, s.AddLogDensity(dst, slices.Clone(x), make([]float64, len(x))))
		}
	}
	return l
}

func ofCounts(f Family, args Args, mean, variance float64) law {
	l := law{mean: mean, variance: variance, counts: true}
	l.draw = func(dst []float64, rng *random.Stream) { f.Draw(dst, args, rng) }
	l.logDensity = func(x []float64) []float64 {
		dst := make([]float64, len(x))
		return plus(dst, f.AddLogDensity(dst, x, args, make([]float64, len(x))))
	}
	return l
}

func plus(values []float64, constant float64) []float64 {
	for i := range values {
		values[i] += constant
	}
	return values
}

func laws() map[string]law {
	empirical, _, _ := NewEmpirical([]float64{-3, 1, 1, 2, 10})
	mixture, _, _ := NewMixture([]float64{3, 1}, []float64{-1, 4}, []float64{0.5, 2})
	withAtom, _, _ := NewMixture([]float64{1, 1}, []float64{0, 1}, []float64{0, 2})
	return map[string]law{
		"normal":               ofShape(Normal{}),
		"laplace":              ofShape(Laplace{}),
		"uniform":              ofShape(Uniform{}),
		"student, df 7":        ofShape(NewStudent(7)),
		"student, df 1.5":      ofShape(NewStudent(1.5)),
		"empirical":            ofShape(empirical),
		"mixture":              ofShape(mixture),
		"mixture with an atom": ofShape(withAtom),
		"poisson, mean 0":      ofCounts(Poisson{}, Args{{0}}, 0, 0),
		"poisson, mean 0.3":    ofCounts(Poisson{}, Args{{0.3}}, 0.3, 0.3),
		"poisson, mean 40":     ofCounts(Poisson{}, Args{{40}}, 40, 40),
	}
}

func TestDrawsMomentsAndDensityAgree(t *testing.T) {
	for name, l := range laws() {
		t.Run(name, func(t *testing.T) {
			var rng random.Stream
			rng.Seed(1, 0, random.Filter)
			draws := make([]float64, 100_000)
			l.draw(draws, &rng)
			slices.Sort(draws)

			if !math.IsNaN(l.variance) {
				checkMoments(t, l, draws)
			}
			if l.cdf != nil {
				checkCDF(t, l, draws)
			}
			if l.logDensity != nil {
				checkDensity(t, l, draws)
			}
		})
	}
}

// The tolerances are this many standard errors.
const errors = 4.5

func checkMoments(t *testing.T, l law, draws []float64) {
	squares := make([]float64, len(draws))
	for i, x := range draws {
		squares[i] = (x - l.mean) * (x - l.mean)
	}
	check := func(what string, values []float64, want float64) {
		got, sd := stat.MeanStdDev(values, nil)
		if !(math.Abs(got-want) <= errors*sd/math.Sqrt(float64(len(values)))) {
			t.Errorf("the draws' %s is %v, want %v", what, got, want)
		}
	}
	check("mean", draws, l.mean)
	check("variance", squares, l.variance)
}

// checkShare compares the share of the sorted draws in (low, high] with its chance.
func checkShare(t *testing.T, draws []float64, low, high, chance float64) {
	upTo := func(x float64) int {
		count, _ := slices.BinarySearch(draws, math.Nextafter(x, math.Inf(1)))
		return count
	}
	n := float64(len(draws))
	share := float64(upTo(high)-upTo(low)) / n
	if !(math.Abs(share-chance) <= errors*math.Sqrt(max(chance*(1-chance), 0)/n)+1e-12) {
		t.Errorf("%v of the draws lie in (%v, %v], want %v", share, low, high, chance)
	}
}

func quantiles(draws []float64) (points []float64) {
	for _, p := range []float64{0.002, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.998} {
		points = append(points, stat.Quantile(p, stat.Empirical, draws, nil))
	}
	return points
}

func checkCDF(t *testing.T, l law, draws []float64) {
	for _, x := range quantiles(draws) {
		checkShare(t, draws, math.Inf(-1), x, l.cdf(x))
	}
}

// checkDensity sums the density between quantiles: over the counts, or by the midpoint rule.
func checkDensity(t *testing.T, l law, draws []float64) {
	edges := quantiles(draws)
	if l.counts {
		edges[0] = -3
	}
	for i, high := range edges[1:] {
		low := edges[i]
		cells, centre := 2000, 0.5
		if l.counts {
			cells, centre = int(high-low), 1
		}
		width := (high - low) / float64(cells)
		points := make([]float64, cells)
		for j := range points {
			points[j] = low + (float64(j)+centre)*width
		}

		chance := 0.0
		for _, logDensity := range l.logDensity(points) {
			chance += math.Exp(logDensity) * width
		}
		checkShare(t, draws, low, high, chance)
		if l.cdf != nil && math.Abs(l.cdf(high)-l.cdf(low)-chance) > 1e-6 {
			t.Errorf("the density gives (%v, %v] the chance %v, and the CDF %v",
				low, high, chance, l.cdf(high)-l.cdf(low))
		}
	}
}

func TestPoissonRefusesWhatIsOutOfRange(t *testing.T) {
	var rng random.Stream
	rng.Seed(1, 0, random.Filter)
	draws := []float64{-1, math.NaN(), 0}
	Poisson{}.Draw(draws, Args{draws}, &rng)
	if !math.IsNaN(draws[0]) || !math.IsNaN(draws[1]) || draws[2] != 0 {
		t.Errorf("draws: %v", draws)
	}

	logs := make([]float64, 4)
	Poisson{}.AddLogDensity(logs, []float64{0, 0, 1, 0.5}, Args{{-1, 0, 0, 2}}, make([]float64, 4))
	if !math.IsNaN(logs[0]) || !slices.Equal(logs[1:], []float64{0, math.Inf(-1), math.Inf(-1)}) {
		t.Errorf("log densities: %v", logs)
	}
}

func TestReach(t *testing.T) {
	for shape, want := range map[Shape]float64{Normal{}: 1.95996, Uniform{}: 0.95 * rootThree, NewStudent(1): 12.7062} {
		if got := Reach(shape, 0.05); math.Abs(got/want-1) > 2e-3 {
			t.Errorf("%T: got %v, want %v", shape, got, want)
		}
	}
}
