package replicate

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/study"
)

// A flock filters and scores the next few replicates of the runner's batch together. If anything goes wrong
// they are done again alone, so no result depends on it.
type flock struct {
	*Runner
	variant *variant
	filters filter.Flock
	members []flockMember
	steps   []*filter.Step

	first, count int  // the replicates held
	valid        bool // whether they went well
	credit       int  // flocks that went well, less those that did not
}

type flockMember struct {
	scorer       scorer
	rng          random.Stream
	sums, scores []float64
}

// Each member holds a trajectory, and its sums.
const longestInFlock = 20_000

func newFlock(r *Runner, v *variant, spec *study.Variant) *flock {
	if !spec.Method.MayFlock || r.batch.most < leastLanes || r.trajectory.Len > longestInFlock {
		return nil
	}
	return &flock{Runner: r, variant: v, credit: 2}
}

// prepare builds the members, and reports whether the filter has a flock.
func (f *flock) prepare() bool {
	v := f.variant
	if v.filter == nil {
		v.filter = v.build()
	}
	if f.filters = v.filter.(filter.Flocking).Flock(); f.filters == nil {
		return false
	}
	f.members, f.steps = make([]flockMember, f.filters.Size()), make([]*filter.Step, f.filters.Size())
	for i := range f.members {
		if i == len(f.spares) {
			f.spares = append(f.spares, NewTrajectory(f.trajectory.world))
		}
		f.members[i] = flockMember{scorer: v.scorer.on(f.spares[i]), sums: make([]float64, v.scorer.layout.Len()), scores: make([]float64, v.scorer.layout.Metrics)}
	}
	return true
}

// take gives the sums, scores and events of a replicate that the batch holds, unless it must be run alone.
func (f *flock) take(replicate int, sums, scores []float64, events *filter.Events) bool {
	if f == nil || f.credit <= 0 {
		return false
	}
	if replicate < f.first || replicate >= f.first+f.count {
		f.first, f.count = replicate, 0
		if f.valid = f.run(); f.valid {
			f.credit++
		} else {
			f.credit--
		}
	}
	if f.valid {
		member := &f.members[replicate-f.first]
		copy(sums, member.sums)
		copy(scores, member.scores)
		*events = member.scorer.events
	}
	return f.valid
}

func (f *flock) run() (valid bool) {
	defer func() { recover() }() // a panic will recur alone, and fail its own replicate
	if f.filters == nil && !f.prepare() {
		f.credit = 0
		return false
	}
	b, m := f.batch, f.variant.model
	for lane := f.first - b.first; f.count < len(f.members) && lane < b.count && b.sound[lane] == 0; lane++ {
		b.unpack(f.spares[f.count], lane)
		f.count++
	}
	members := f.members[:f.count]
	for i := range members {
		member, t := &members[i], f.spares[i]
		clear(member.sums)
		member.scorer.start(member.sums)
		member.rng.Seed(f.study.Seed, f.first+i, random.Filter)
		if m.Start(t.T0, t.Steps[0].Dt, t.Steps[0].Inputs, t.FirstGuess); f.filters.Start(i, f.count, &member.rng) != nil {
			return false
		}
	}
	for at := range f.trajectory.Len {
		for i := range members {
			f.steps[i] = &f.spares[i].Steps[at]
		}
		step := f.steps[0]
		m.At(step.K, step.T, step.Dt, step.Inputs)
		posteriors := f.filters.Step(f.steps[:f.count])
		if posteriors == nil || f.stop.Load() {
			return false
		}
		for i, p := range posteriors {
			members[i].scorer.note(f.steps[i], p)
			members[i].scorer.add(step.K, p)
		}
	}
	for i := range members {
		if members[i].scorer.finish(members[i].scores); members[i].scorer.broken {
			return false
		}
	}
	return true
}
