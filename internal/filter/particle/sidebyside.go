package particle

import (
	"cmp"
	"fmt"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// All the particles of a fast path fit the L1 cache.
const sharedLanes, mostClouds = 512, 8

// sideBySide is the fast path of small filters that move their particles by the model.
func sideBySide(newRecursion recursionFor) *filter.FastPath {
	return &filter.FastPath{
		Supports: filter.Basics | filter.Nonlinear | filter.CorrelatedNoise | filter.NonNormal&^filter.Poisson |
			filter.NoVariance | filter.Draws&^filter.OwnDensity,
		Limits: []filter.Limit{{
			Harmless: true,
			Summary:  fmt.Sprintf("From 2 to %d particles; more fill the lanes alone", sharedLanes/2),
			Refuse: func(_ *model.Evaluator, o filter.Options) string {
				if n := o.Count(particlesOption); n < 2 || n > sharedLanes/2 {
					return fmt.Sprintf("particles is not from 2 to %d", sharedLanes/2)
				}
				return ""
			},
		}, {
			Summary: "Draws must come to added noise",
			Refuse: func(m *model.Evaluator, _ filter.Options) string {
				return cmp.Or(filter.WhyDraws(m, m.Process), filter.WhyDraws(m, m.Observation))
			},
		}},
		Build: func(m *model.Evaluator, o filter.Options) filter.Filter { return newClouds(m, o, newRecursion) },
	}
}

// clouds holds the particles of several trajectories side by side, so that each formula runs once for them all.
// Taking every other part of a step for each in turn lets the processor overlap their chains of short kernels.
type clouds struct {
	model   *model.Evaluator
	all     []*member
	running []*member // those that have started, and not failed
	stays   bool      // the step has no move

	x, moved, predicted linalg.Matrix
	estimates           filter.Estimates
}

// A member is one trajectory's cloud, whose arrays are views of the shared ones.
type member struct {
	*cloud
	auxiliary *auxiliary // nil unless it looks ahead
	lane      int
	share     linalg.Matrix // of the predictions

	step     filter.Step
	constant float64 // that its log weights lack
}

func (m *member) observed() bool { return len(m.step.Observed) > 0 }

func newClouds(m *model.Evaluator, o filter.Options, newRecursion recursionFor) *clouds {
	f := &clouds{model: m}
	for lane := range min(sharedLanes/o.Count(particlesOption), mostClouds) {
		next := &member{cloud: newCloud(m, o), lane: lane}
		next.auxiliary, _ = newRecursion(next.cloud, o).(*auxiliary)
		f.all = append(f.all, next)
	}
	return f
}

func (f *clouds) Lanes() int { return len(f.all) }

func (f *clouds) Start(lanes []filter.Lane) error {
	each := f.all[0].count
	f.x.Resize(f.model.Size, len(lanes)*each)
	f.moved.Resize(f.model.Size, len(lanes)*each)
	f.predicted.Resize(f.model.Observation.Rows, len(lanes)*each)

	f.running, f.estimates.Posteriors = f.running[:0], f.estimates.Posteriors[:0]
	for i, lane := range lanes {
		m, from, to := f.all[i], i*each, (i+1)*each
		m.X = f.x.Columns(from, to)
		m.moved = f.moved.Columns(from, to)
		m.share = f.predicted.Columns(from, to)
		if err := filter.Start(m.cloud, lane); err != nil {
			return err
		}
		f.running = append(f.running, m)
		f.estimates.Posteriors = append(f.estimates.Posteriors, &m.posterior)
	}
	return nil
}

func (f *clouds) Step(steps *filter.Steps) (*filter.Estimates, error) {
	if len(f.running) == 0 {
		return &f.estimates, nil
	}
	observed := false
	for _, m := range f.running {
		m.step.Take(steps, m.lane)
		m.constant = 0
		m.begin()
		observed = observed || m.observed()
	}
	f.stays = f.model.Stays(steps.K)

	if observed && !f.stays && f.running[0].auxiliary != nil {
		if err := f.chooseParents(); err != nil {
			return nil, err
		}
	}
	if err := f.move(observed, func(*member) bool { return true }); err != nil {
		return nil, err
	}
	for _, m := range f.running {
		m.constant += f.weigh(m, m.logW)
		m.takeMoved()
	}
	for _, m := range f.running {
		m.normalise()
	}
	f.conclude()
	return &f.estimates, nil
}

func (f *clouds) chooseParents() error {
	if err := f.move(true, func(m *member) bool { return m.auxiliary.sampled && m.observed() }); err != nil {
		return err
	}
	for _, m := range f.running {
		if m.observed() {
			clear(m.auxiliary.ahead)
			f.weigh(m, m.auxiliary.ahead)
			m.constant = m.auxiliary.chooseParents()
		}
	}
	return nil
}

// move sets all moved particles to their means, adds noise to those of the noisy members, and may predict their
// observations.
func (f *clouds) move(predict bool, noisy func(*member) bool) error {
	f.align()
	if f.stays {
		f.moved.CopyFrom(&f.x)
	} else if err := f.model.Process.Condition(&f.moved, &f.x); err != nil {
		return err
	}
	for _, m := range f.running {
		if noisy(m) && !f.stays {
			f.model.Process.Noise.Add(&m.moved, m.Rng)
		}
	}
	if !predict {
		return nil
	}
	return f.model.Observation.Condition(&f.predicted, &f.moved)
}

// align brings every member's particles into f.x. A cloud swaps its two arrays at each move and each resampling.
func (f *clouds) align() {
	inPlace := func(m *member) bool { return &m.X.Data[0] == &f.x.Data[m.lane*m.count] }
	if !inPlace(f.running[0]) {
		f.x, f.moved = f.moved, f.x
	}
	for _, m := range f.running {
		if !inPlace(m) {
			m.moved.CopyFrom(&m.X)
			m.X, m.moved = m.moved, m.X
		}
	}
}

// weigh adds a member's log p(y | x) to logW, less a constant that it returns.
func (f *clouds) weigh(m *member, logW []float64) float64 {
	if !m.observed() {
		return 0
	}
	y := linalg.Column(m.step.Y)
	return f.model.Observation.AddLogDensity(logW, &m.share, &y, m.step.Observed)
}

// conclude ends each member's step, and drops any that fails.
func (f *clouds) conclude() {
	kept := 0
	for _, m := range f.running {
		if m.conclude(&m.step, m.constant) != nil {
			f.estimates.Posteriors[m.lane] = nil
			continue
		}
		m.due = m.due && (m.auxiliary == nil || f.stays)
		f.running[kept] = m
		kept++
	}
	f.running = f.running[:kept]
}
