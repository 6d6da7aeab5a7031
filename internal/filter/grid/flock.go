package grid

import "github.com/filterbench/filterbench/internal/filter"

// A flock computes a transition that changes with time once a step, for all its members.
type flock struct {
	members    []*gridFilter
	posteriors []*filter.Posterior
}

func (f *gridFilter) Flock() filter.Flock {
	const members, mostCells = 12, 1024
	if f.process.keep || f.Cells > mostCells {
		return nil
	}
	all := &flock{posteriors: make([]*filter.Posterior, members)}
	for i := range members {
		all.members = append(all.members, New(f.model, f.Config).(*gridFilter))
		all.members[i].process = all.members[0].process
	}
	all.members[0].process.keep = true
	return all
}

func (f *flock) Size() int { return len(f.members) }

func (f *flock) Start(member, _ int, _ *filter.Stream) error { return f.members[member].Start(nil) }

func (f *flock) Step(steps []*filter.Step) []*filter.Posterior {
	f.members[0].process.ready = false
	for i, step := range steps {
		var err error
		if f.posteriors[i], err = f.members[i].Step(step); err != nil {
			return nil
		}
	}
	return f.posteriors[:len(steps)]
}
