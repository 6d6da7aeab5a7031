package dist

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/num/random"
)

// A subject is a Shape, or a Law at some arguments.
type subject struct {
	draw           func(dst []float64, rng *random.Stream)
	logDensity     func(x []float64) []float64 // nil if it has none
	cdf            func(x float64) float64     // nil if it has none of its own
	mean, variance float64                     // NaN if it has none
	counts         bool
}

func ofShape(s Shape) subject {
	l := subject{cdf: s.CDF, variance: 1}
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

func ofPoissonNoise(mean float64) subject {
	f, args := Poisson{}, Args{{mean}}
	l := subject{mean: mean, variance: mean, counts: true}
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

func subjects() map[string]subject {
	empirical, _, _ := NewEmpirical([]float64{-3, 1, 1, 2, 10})
	mixture, _, _ := NewMixture([]float64{3, 1}, []float64{-1, 4}, []float64{0.5, 2})
	withAtom, _, _ := NewMixture([]float64{1, 1}, []float64{0, 1}, []float64{0, 2})
	subjects := map[string]subject{
		"normal":               ofShape(Normal{}),
		"laplace":              ofShape(Laplace{}),
		"uniform":              ofShape(Uniform{}),
		"student, df 7":        ofShape(NewStudent(7)),
		"student, df 1.5":      ofShape(NewStudent(1.5)),
		"empirical":            ofShape(empirical),
		"mixture":              ofShape(mixture),
		"mixture with an atom": ofShape(withAtom),
		"poisson, mean 0":      ofPoissonNoise(0),
		"poisson, mean 0.3":    ofPoissonNoise(0.3),
		"poisson, mean 40":     ofPoissonNoise(40),
	}
	for _, l := range all {
		for _, args := range settings[l.Name] {
			subjects[fmt.Sprint(l.Name, args)] = ofLaw(l, args)
		}
	}
	return subjects
}

var drawCount = flag.Int("draws", 100_000, "how many draws to test of each distribution")

func TestDrawsMomentsAndDensityAgree(t *testing.T) {
	for name, l := range subjects() {
		t.Run(name, func(t *testing.T) {
			draws := make([]float64, *drawCount)
			l.draw(draws, newStream())
			checkDraws(t, l, draws)
		})
	}
}

func checkDraws(t *testing.T, l subject, draws []float64) {
	slices.Sort(draws)
	if l.variance < inf {
		checkMoments(t, l, draws)
	}
	if l.cdf != nil {
		checkCDF(t, l, draws)
	}
	if l.logDensity != nil {
		checkDensity(t, l, draws)
	}
}

// The tolerances are this many standard errors.
const errors = 4.5

func checkMoments(t *testing.T, l subject, draws []float64) {
	gaps, squares := make([]float64, len(draws)), make([]float64, len(draws))
	for i, x := range draws {
		gaps[i] = x - l.mean
		squares[i] = gaps[i] * gaps[i]
	}
	check := func(what string, values []float64, want float64) {
		got, sd := stat.MeanStdDev(values, nil)
		if draws[0] == draws[len(draws)-1] { // as where a count is hardly ever above 0
			sd = math.Sqrt(l.variance)
		}
		if !(math.Abs(got-want) <= errors*sd/math.Sqrt(float64(len(values)))) {
			t.Errorf("the draws' %s is %v, want %v", what, got, want)
		}
	}
	check("bias", gaps, 0)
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

func checkCDF(t *testing.T, l subject, draws []float64) {
	for _, x := range quantiles(draws) {
		checkShare(t, draws, math.Inf(-1), x, l.cdf(x))
	}
}

// checkDensity sums the density between quantiles: over the counts, or by the midpoint rule. Where the quantiles differ
// by a large factor, its cells grow in proportion.
func checkDensity(t *testing.T, l subject, draws []float64) {
	edges := quantiles(draws)
	if l.counts {
		edges[0] -= 3
	}
	for i, high := range edges[1:] {
		low := edges[i]
		var points, widths []float64
		for x := low + 1; l.counts && x <= high; x++ {
			points, widths = append(points, x), append(widths, 1)
		}
		const cells = 20_000
		at := func(cell float64) float64 {
			if ratio := high / low; ratio > 3 || ratio > 0 && ratio < 1.0/3 {
				return low * math.Pow(ratio, cell/cells)
			}
			return low + (high-low)*cell/cells
		}
		for j := 0.0; !l.counts && j < cells; j++ {
			points, widths = append(points, at(j+0.5)), append(widths, at(j+1)-at(j))
		}

		chance := 0.0
		for j, logDensity := range l.logDensity(points) {
			chance += math.Exp(logDensity) * widths[j]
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
