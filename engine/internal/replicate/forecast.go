package replicate

import (
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/marginal"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
	"github.com/filterbench/filterbench/internal/record"
)

// A forecaster takes a filter's own forecast where it has one. Otherwise it sends a sample of the previous
// posterior through the model, with random numbers of its own.
type forecaster struct {
	model   *model.Evaluator
	tail, z float64
	rng     random.Stream

	previous, moved, y, draws, moments linalg.Matrix
	lanes                              []int32
	ones, scratch                      []float64
}

// leastSample keeps the sampling error of a forecast's mean to 3% of its deviation.
const leastSample = 1000

func (f *forecaster) append(forecasts []record.Forecast, step *filter.Step, p *filter.Posterior) []record.Forecast {
	sampled := p.ForecastMean == nil && len(step.Observed) > 0 && f.sample(step)
	for _, row := range step.Observed {
		next := record.Forecast{Step: int32(step.K), Row: int32(row), Value: step.Y[row], Mean: math.NaN(), Var: math.NaN()}
		if angle := f.model.Observation.Space.IsAngle(row); p.ForecastMean != nil {
			if next.Mean, next.Var = p.ForecastMean[row], p.ForecastVar[row]; angle {
				next.Mean = next.Value + linalg.WrapAngle(next.Mean-next.Value)
			}
			next.Covered = math.Abs(next.Value-next.Mean) <= f.z*math.Sqrt(next.Var)+marginal.Rounding*math.Abs(next.Value)
		} else if sampled {
			f.describe(&next, f.y.Row(row), angle)
		}
		forecasts = append(forecasts, next)
	}
	if p.ForecastMean == nil {
		f.remember(p)
	}
	return forecasts
}

// sample draws the step's observations, and reports whether it could.
func (f *forecaster) sample(step *filter.Step) bool {
	m := f.model
	if step.K == 1 && m.SamplePrior(f.previous.Resize(m.Size, leastSample), nil, &f.rng) != nil {
		return false
	}
	lanes := f.previous.Cols
	return m.Process.Sample(f.moved.Resize(m.Size, lanes), &f.previous, &f.rng) == nil && f.retune() == nil &&
		m.Observation.Sample(f.y.Resize(m.Observation.Rows, lanes), &f.moved, &f.rng) == nil
}

// retune applies drift, max_var and reset to the moved points, as the filter does to its own.
func (f *forecaster) retune() error {
	m := f.model
	tuning, err := m.Tuning()
	if err != nil {
		return err
	}
	if m.AddDrift(&f.moved, tuning, &f.rng); !tuning.Reset() && !tuning.Limited() {
		return nil
	}
	f.moments.Resize(2, m.Size)
	mean, variance := f.moments.Row(0), f.moments.Row(1)
	for row := range mean {
		f.draws.Resize(1, f.moved.Cols)
		copy(f.draws.Data, f.moved.Row(row))
		var moments record.Forecast
		f.describe(&moments, f.draws.Data, m.Process.Space.IsAngle(row))
		mean[row], variance[row] = moments.Mean, moments.Var
	}
	if m.LimitSpread(&f.moved, tuning, mean, variance); tuning.Reset() {
		return m.SamplePrior(&f.moved, mean, &f.rng)
	}
	return nil
}

func (f *forecaster) describe(forecast *record.Forecast, draws []float64, angle bool) {
	count := 0
	for _, value := range draws {
		if value-value == 0 {
			draws[count], count = value, count+1
		}
	}
	if draws = draws[:count]; count == 0 {
		return
	}
	f.ones, f.scratch = linalg.Sized(f.ones, count), linalg.Sized(f.scratch, count)
	if vec.Fill(f.ones, 1); angle {
		model.NewSpace(1, []int{0}).Gather(0, draws, nil)
		miss := vec.Sum(draws)/float64(count) - forecast.Value
		vec.Shift(draws, linalg.WrapAngle(miss)-miss, draws)
	}
	forecast.Mean = vec.Sum(draws) / float64(count)
	forecast.Var = vec.WeightedSquares(f.ones, draws, forecast.Mean) / float64(count)
	below, upTo := vec.WeightBelow(f.ones, draws, forecast.Value)
	forecast.Covered = marginal.Covers(below, upTo, float64(count), f.tail)
}

// remember draws equally weighted points from a posterior.
func (f *forecaster) remember(p *filter.Posterior) {
	if p.Points == nil {
		f.rng.Normals(f.previous.Resize(len(p.Mean), leastSample).Flat())
		if p.Root != nil {
			f.rng.Normals(f.draws.Resize(p.Root.Cols, leastSample).Flat())
			f.previous.Product(p.Root, &f.draws)
		}
		for i, mean := range p.Mean {
			if p.Root == nil {
				vec.Scale(f.previous.Row(i), math.Sqrt(p.Var[i]), f.previous.Row(i))
			}
			vec.Shift(f.previous.Row(i), mean, f.previous.Row(i))
		}
		return
	}
	weights, count := p.Weights, max(p.Points.Cols, leastSample)
	if weights == nil {
		weights = linalg.Sized(f.ones, p.Points.Cols)
		vec.Fill(weights, 1)
	}
	f.lanes = linalg.Sized(f.lanes, count+vec.SpreadMargin)
	vec.Spread(f.lanes, count, weights, float64(count)/vec.Sum(weights), f.rng.Uniform())
	f.previous.Resize(len(p.Mean), count)
	for i := range p.Mean {
		vec.Gather(f.previous.Row(i), p.Points.Row(i), f.lanes[:count])
	}
}
