package particle

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A flock's particles lie side by side, so that each formula runs once for all its members. Taking every
// other part of a step for all members in turn lets the processor overlap their chains of short kernels.
type flock struct {
	model   *model.Evaluator
	all     []*member
	members []*member // those in use

	x, moved, predicted linalg.Matrix
	posteriors          []*filter.Posterior
}

type member struct {
	*engine
	auxiliary *auxiliary // nil unless it looks ahead
	first     int        // of its lanes
	share     linalg.Matrix
	y         linalg.Matrix
	step      *filter.Step

	firstStage, constant float64
}

// flockLanes keeps a flock within the L1 cache.
const flockLanes, mostMembers = 512, 8

func (e *engine) Flock() filter.Flock {
	m, size := e.model, min(flockLanes/e.Particles, mostMembers)
	if size < 2 || e.Particles < 2 || e.Proposal > AuxiliaryMean || m.Tuned() {
		return nil
	}
	for _, s := range []*model.Stage{m.Process, m.Observation} {
		if s.Named || s.Noise.DependsOnState() {
			return nil
		}
	}
	f := &flock{model: m}
	for i := range size {
		next := &member{engine: newEngine(m, e.Config), first: i * e.Particles}
		if e.Threshold > 0 {
			next.auxiliary, _ = next.proposer.(*auxiliary)
		}
		f.all, f.posteriors = append(f.all, next), append(f.posteriors, &next.posterior)
	}
	return f
}

func (f *flock) Size() int { return len(f.all) }

func (f *flock) Start(i, count int, rng *filter.Stream) error {
	m := f.all[i]
	lanes, from, to := count*m.Particles, m.first, m.first+m.Particles
	if f.members = f.all[:count]; i == 0 {
		f.x.Resize(f.model.Size, lanes)
		f.moved.Resize(f.model.Size, lanes)
		f.predicted.Resize(f.model.Observation.Rows, lanes)
	}
	m.x, m.moved, m.share = f.x.Columns(from, to), f.moved.Columns(from, to), f.predicted.Columns(from, to)
	return m.Start(rng)
}

func (f *flock) Step(steps []*filter.Step) []*filter.Posterior {
	observed := false
	for i, m := range f.members {
		m.step, m.firstStage, m.constant = steps[i], 0, 0
		m.y, observed = linalg.Column(m.step.Y), observed || len(m.step.Observed) > 0
		m.begin()
	}
	if lead := f.members[0]; observed && lead.auxiliary != nil {
		if !f.move(func(m *member) bool { return m.Proposal == AuxiliarySample && len(m.step.Observed) > 0 }) || !f.predict() {
			return nil
		}
		for _, m := range f.members {
			if len(m.step.Observed) > 0 {
				clear(m.auxiliary.ahead)
				f.model.Observation.AddLogDensity(m.auxiliary.ahead, &m.share, &m.y, m.step.Observed)
				m.firstStage = m.auxiliary.chooseParents()
			}
		}
	}
	if !f.move(func(*member) bool { return true }) || observed && !f.predict() {
		return nil
	}
	for _, m := range f.members {
		if m.x, m.moved = m.moved, m.x; len(m.step.Observed) > 0 {
			m.constant = f.model.Observation.AddLogDensity(m.logW, &m.share, &m.y, m.step.Observed)
		}
	}
	for _, m := range f.members {
		m.posterior.ESS = m.normalise()
	}
	for _, m := range f.members {
		if !m.moments(&m.posterior, m.sum) {
			return nil
		}
		m.end(m.step, m.firstStage+m.constant)
	}
	return f.posteriors[:len(f.members)]
}

// move sets every member's moved particles to their means, and adds noise to those that are noisy.
func (f *flock) move(noisy func(*member) bool) bool {
	if !f.holds(f.members[0]) {
		f.x, f.moved = f.moved, f.x
	}
	for _, m := range f.members {
		if !f.holds(m) { // it has resampled and the first has not, or the reverse
			for row := range m.x.Rows {
				copy(m.moved.Row(row), m.x.Row(row))
			}
			m.x, m.moved = m.moved, m.x
		}
	}
	if f.model.Process.Condition(&f.moved, &f.x) != nil {
		return false
	}
	for _, m := range f.members {
		if noisy(m) {
			f.model.Process.Noise.Add(&m.moved, m.rng)
		}
	}
	return true
}

// holds reports whether a member's particles are in f.x, and not in f.moved.
func (f *flock) holds(m *member) bool { return &m.x.Data[0] == &f.x.Data[m.first] }

func (f *flock) predict() bool { return f.model.Observation.Condition(&f.predicted, &f.moved) == nil }
