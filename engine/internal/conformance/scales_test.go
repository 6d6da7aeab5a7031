package conformance_test

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
)

// updatesLinearly holds of the Gaussian and ensemble variants that take in data.
// updatesLinearly leaves out the registered textbook filter, which inverts covariances and wraps no density.
func updatesLinearly(v variant) bool {
	family, answer := v.method.Family, v.method.Answer
	linear := family == filter.Gaussian || family == filter.Ensemble
	return linear && v.name != "dual" && (answer == filter.Kalman || answer == filter.KalmanMean)
}

func isKalmans(v variant) bool { return updatesLinearly(v) && answers(filter.Kalman)(v) }

func estimateOfA(mean, variance float64) summary {
	return summary{
		{stateMean, 1, "a"}: {value: mean, scale: math.Sqrt(variance)},
		{stateVar, 1, "a"}:  {value: variance, scale: 2 * variance},
	}
}

// repeatExactly takes the noise from the last observation, and makes it a second time.
func (p *problem) repeatExactly() {
	last := p.observations[len(p.observations)-1]
	last.noise.sd = "0"
	again := *last
	again.name = "again"
	p.observations = append(p.observations, &again)
}

func withoutRepeat(p problem) summary {
	p.observations = p.observations[:len(p.observations)-1]
	return exactly(&p)
}

// scaleEdges have variances that are zero, or far apart, or small beside the means.
var scaleEdges = []edge{
	{
		name: "a smoother on a state that decays without noise",
		rows: func(v variant) bool {
			return isKalmans(v) && (inFamily(filter.Gaussian)(v) && v.needs == nil || v.String() == "etkf")
		},
		edit: func(p *problem) {
			p.observeOnly(slices.Repeat([]float64{1}, 200)...)
			p.asks |= filter.Smoothing
			p.smooth = true
			p.a().formula, p.a().start, p.a().noise.sd = "-0.875*a", spread{"0", "8"}, "0"
		},
		want: func(problem) summary { // a regression of y on 8^(1 − k)
			const noise = 0.45 * 0.45
			variance := 1 / (1 + 64.0/63/noise)
			return estimateOfA(variance*8/7/noise, variance)
		},
	},
	{
		name: "close sigma points about a large mean",
		rows: func(v variant) bool { return isKalmans(v) && v.has("alpha") },
		edit: func(p *problem) {
			p.a().start.mean += " + 1e7"
			p.y().formula += " - 1e7"
		},
		options: options{"alpha": 0.001},
		want:    func(problem) summary { return exactly(newProblem(false)) },
		holds:   func(q quantity) bool { return q.kind != stateMean || q.of != "a" },
	},
	{
		name: "an exact observation that is repeated",
		rows: func(v variant) bool { return isKalmans(v) && v.filtersOptimally() && v.name != "radius" },
		edit: (*problem).repeatExactly,
		want: withoutRepeat,
	},
	{
		name: "an exact observation that is repeated at one place",
		rows: func(v variant) bool { return isKalmans(v) && v.name == "radius" },
		edit: func(p *problem) {
			p.independentPlaces()
			p.inflation = 1
			p.repeatExactly()
		},
		options: options{"radius": 0.4},
		want:    withoutRepeat,
	},
	{
		name: "two observations of a vague prior",
		rows: func(v variant) bool { return isKalmans(v) && v.name != "radius" && v.name != "adaptive" },
		edit: func(p *problem) {
			p.steps = 1
			p.a().start.sd = "1e9"
			p.y().formula, p.z().formula = "a", "a"
		},
		want: func(p problem) summary {
			const first, second = 1 / (0.45 * 0.45), 1 / (0.55 * 0.55)
			return estimateOfA((first*p.y().data[0]+second*p.z().data[0])/(first+second), 1/(first+second))
		},
	},
	{
		name: "a wide angle beside an observation on a line",
		rows: func(v variant) bool { return updatesLinearly(v) && v.filtersOptimally() && v.needs == nil },
		edit: func(p *problem) {
			p.steps = 1
			p.a().formula, p.a().start, p.a().noise.sd = "0", spread{"0", "0.6"}, "0"
			p.y().formula, p.y().noise.sd, p.y().data, p.y().angle = "a", "2", []float64{3}, true
			p.z().formula, p.z().noise.sd, p.z().data = "a", "0.6", []float64{-1}
		},
		want: func(problem) summary { // given z, y has the mean −0.5 and the variance 0.18 + 4
			normal := func(x, v float64) float64 { return math.Exp(-x*x/(2*v)) / math.Sqrt(2*math.Pi*v) }
			density := 0.0
			for turns := -4.0; turns <= 4; turns++ {
				density += normal(-1, 0.72) * normal(3.5+2*math.Pi*turns, 4.18)
			}
			return summary{{logLikelihood, 1, ""}: {value: math.Log(density), scale: 1}}
		},
	},
}
