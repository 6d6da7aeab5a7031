package particle

import (
	"cmp"
	"fmt"
	"math/bits"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// sharedFloats is how much the clouds of a fast path hold between them, which fits the second-level cache.
const sharedFloats = 80 << 10

// sideBySide is the fast path of small filters that move their particles by the model.
func sideBySide(newRecursion recursionFor) *filter.FastPath {
	return &filter.FastPath{
		Supports: filter.Basics | filter.Nonlinear | filter.CorrelatedNoise | filter.NonNormal&^filter.Poisson |
			filter.NoVariance | filter.Draws&^filter.OwnDensity,
		Limits: []filter.Limit{{
			Harmless: true,
			Summary:  fmt.Sprintf("From 2 to %d particles; more fill the lanes alone", cachedLanes),
			Refuse: func(_ *model.Evaluator, o filter.Options) string {
				if n := o.Count(particlesOption); n < 2 || n > cachedLanes {
					return fmt.Sprintf("particles is not from 2 to %d", cachedLanes)
				}
				return ""
			},
		}, {
			Harmless: true, // the draws take most of the time
			Summary:  "Draws must come to added noise",
			Refuse: func(m *model.Evaluator, _ filter.Options) string {
				return cmp.Or(filter.WhyDraws(m, m.Process), filter.WhyDraws(m, m.Observation))
			},
		}},
		Build: func(m *model.Evaluator, o filter.Options) filter.Filter { return newClouds(m, o, newRecursion) },
	}
}

// clouds holds the particles of several trajectories side by side, so that each part of a step runs once for them all.
// What has no such form is done by a single cloud, which takes each trajectory's place in turn. A trajectory with a
// particle that has no value is marked, to be run alone.
type clouds struct {
	model     *model.Evaluator
	one       *cloud
	auxiliary *auxiliary // nil unless that looks ahead

	filter.Clouds
	x, moved, predicted linalg.Matrix
	logW                []float64
	parents             []int32

	// These have an element for each trajectory, as a cloud has one of each.
	rngs, lookingAhead           []*filter.Stream
	due                          []bool
	tops, countedSums, constants []float64
	estimates                    filter.Estimates

	step     filter.Step
	complete bool // no trajectory lacks any value at this step
}

func newClouds(m *model.Evaluator, o filter.Options, newRecursion recursionFor) *clouds {
	f := &clouds{model: m, one: newCloud(m, o)}
	f.auxiliary, _ = newRecursion(f.one, o).(*auxiliary)
	f.Points, f.estimates.Clouds = &f.x, &f.Clouds
	return f
}

// Lanes is a power of two, which divides a batch evenly.
func (f *clouds) Lanes() int {
	perCloud := f.one.count * (2*f.model.Size + f.model.Observation.Rows + 2)
	fit := min(max(sharedFloats/perCloud, 1), filter.MostLanes)
	return 1 << (bits.Len(uint(fit)) - 1)
}

func (f *clouds) Start(lanes []filter.Lane) error {
	f.resize(len(lanes))
	for i, lane := range lanes {
		f.rngs[i], f.due[i] = lane.Rng, false
		if err := filter.Start(f.standIn(i), lane); err != nil {
			return err
		}
		f.tops[i], f.Totals[i] = f.one.top, f.one.sum
	}
	for row := range f.x.Rows {
		f.FillGaps(f.x.Row(row))
	}
	return nil
}

func (f *clouds) resize(count int) {
	const cacheLine = 8 // each cloud starts on one
	f.Parts = vec.Parts{Count: count, Length: f.one.count, Stride: (f.one.count + cacheLine - 1) &^ (cacheLine - 1)}
	width, e := count*f.Stride, &f.estimates
	f.x.Resize(f.model.Size, width)
	f.moved.Resize(f.model.Size, width)
	f.predicted.Resize(f.model.Observation.Rows, width)
	f.logW, f.Weights = linalg.Sized(f.logW, width), linalg.Sized(f.Weights, width)
	f.parents = linalg.Sized(f.parents, width+vec.SpreadMargin)

	f.rngs, f.lookingAhead = linalg.Sized(f.rngs, count), linalg.Sized(f.lookingAhead, count)
	f.due = linalg.Sized(f.due, count)
	e.Mean.Resize(f.model.Size, count)
	e.Var.Resize(f.model.Size, count)
	totals := [...]*[]float64{&f.tops, &f.countedSums, &f.constants, &f.Totals, &f.ESS, &e.LogLik, &e.Unsound}
	for _, each := range totals {
		*each = linalg.Sized(*each, count)
		clear(*each)
	}
}

// standIn gives the single cloud the particles and weights of a trajectory.
func (f *clouds) standIn(i int) *cloud {
	c := f.one
	c.X, c.moved, c.Rng = f.partOf(&f.x, i), f.partOf(&f.moved, i), f.rngs[i]
	c.logW, c.Weights = f.Of(f.logW, i), f.Of(f.Weights, i)
	c.posterior.Weights = c.Weights
	return c
}

func (f *clouds) partOf(m *linalg.Matrix, i int) linalg.Matrix {
	return m.Columns(i*f.Stride, i*f.Stride+f.Length)
}

func (f *clouds) Step(steps *filter.Steps) (*filter.Estimates, error) {
	f.complete = steps.Y.FirstNonFinite() < 0
	f.resample()
	f.rescale()
	stays := f.model.Stays(steps.K)
	looksAhead := f.auxiliary != nil && !stays
	if looksAhead {
		if err := f.chooseParents(steps); err != nil {
			return nil, err
		}
	}

	if stays {
		f.moved.CopyFrom(&f.x)
	} else if err := f.move(f.rngs); err != nil {
		return nil, err
	}
	if err := f.weigh(steps); err != nil {
		return nil, err
	}
	f.x, f.moved = f.moved, f.x

	f.normalise()
	f.measure()
	for i := range f.due {
		f.due[i] = !looksAhead && f.isUpdated(steps, i) && f.one.degenerateAt(f.ESS[i])
	}
	return &f.estimates, nil
}

// isUpdated reports whether a trajectory is still sound, and has an observation.
func (f *clouds) isUpdated(steps *filter.Steps, i int) bool {
	return f.estimates.Unsound[i] == 0 && (f.complete || steps.AnyObserved(i))
}

// move sets all moved particles to their means, and adds noise to those of each trajectory that has a stream.
func (f *clouds) move(rngs []*filter.Stream) error {
	if err := f.model.Process.Condition(&f.moved, &f.x); err != nil {
		return err
	}
	f.model.Process.Noise.AddInParts(&f.moved, rngs, f.Parts)
	return nil
}

// weigh multiplies the weights by the likelihood of the moved particles.
func (f *clouds) weigh(steps *filter.Steps) error {
	stage := f.model.Observation
	if !f.complete && !steps.AnyLaneObserved() {
		return nil
	}
	if err := stage.Condition(&f.predicted, &f.moved); err != nil {
		return err
	}

	if f.complete {
		constant, done := stage.AddLogDensities(f.logW, &f.predicted, &steps.Y, f.step.Take(steps, 0).Observed, f.Parts)
		if done {
			vec.Shift(f.constants, constant, f.constants)
			return nil
		}
	}
	for i := range f.Count {
		if f.isUpdated(steps, i) {
			f.constants[i] += f.weighOne(f.Of(f.logW, i), steps, i)
		}
	}
	return nil
}

// weighOne adds a trajectory's log p(y | x) to logW, less a constant that it returns.
func (f *clouds) weighOne(logW []float64, steps *filter.Steps, i int) float64 {
	step := f.step.Take(steps, i)
	y := linalg.Column(step.Y)
	f.one.predicted = f.partOf(&f.predicted, i)
	return f.model.Observation.AddLogDensity(logW, &f.one.predicted, &y, step.Observed)
}

func (f *clouds) chooseParents(steps *filter.Steps) error {
	if !f.complete && !steps.AnyLaneObserved() {
		return nil
	}
	for i, rng := range f.rngs {
		f.lookingAhead[i] = nil
		if f.auxiliary.sampled && f.isUpdated(steps, i) {
			f.lookingAhead[i] = rng
		}
	}
	if err := f.move(f.lookingAhead); err != nil {
		return err
	}
	if err := f.model.Observation.Condition(&f.predicted, &f.moved); err != nil {
		return err
	}

	for i := range f.Count {
		if !f.isUpdated(steps, i) {
			continue
		}
		clear(f.auxiliary.ahead)
		f.weighOne(f.auxiliary.ahead, steps, i)
		c := f.standIn(i)
		c.parents = nil
		f.constants[i] = f.auxiliary.chooseParents()
		if c.parents != nil { // and so the cloud has swapped its arrays
			c.moved.CopyFrom(&c.X)
		}
	}
	return nil
}
