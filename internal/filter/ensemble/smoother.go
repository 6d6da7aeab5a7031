package ensemble

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// smoother is the ensemble Kalman smoother. It keeps the members of past steps, and each analysis changes them with
// the same weights as the present ones.
//
// Without a lag, that would take time in proportion to the square of the steps. So the steps are kept in blocks, and
// only the latest is changed. The rest wait until the end for the product of the changes that they have missed.
type smoother struct {
	ensemble   *ensemble
	lag, count int
	chunks     []*linalg.Matrix // each holds the members of several steps, to make long products
	perChunk   int

	perBlock int // chunks, or 0 without blocks
	missed   products
	changing []*linalg.Matrix
	witness  witness

	members  linalg.Matrix
	smoothed filter.Posterior
}

func newSmoother(f *ensemble, lag int) *smoother {
	const rowsPerChunk = 128
	s := &smoother{ensemble: f, lag: lag, perChunk: max(min(rowsPerChunk/f.model.Size, lag), 1)}
	s.smoothed = filter.NewPosterior(f.model.Size)
	s.smoothed.Points = &s.members
	return s
}

// withBlocks makes a block about twice as large as the product that it needs.
func (s *smoother) withBlocks() *smoother {
	if s.lag != filter.NoLag {
		return s
	}
	f := s.ensemble
	s.missed = products{members: f.members, groups: 1}
	if f.local != nil {
		s.missed.groups = f.model.Size
	}
	s.witness = newWitness(s.missed.groups, f.members)
	const leastSteps = 8
	steps := max(2*f.members*s.missed.groups/f.model.Size, leastSteps)
	s.perBlock = (steps + s.perChunk - 1) / s.perChunk
	return s
}

func (s *smoother) Start(*filter.Stream) {
	s.count, s.missed.count = 0, 0
	s.ensemble.earlier = nil
	s.witness.start()
}

// place is where step k's members lie, until the step a lag later takes it over.
func (s *smoother) place(k int) (chunk, firstRow int) {
	slot := (k - 1) % s.lag
	return slot / s.perChunk, slot % s.perChunk * s.ensemble.model.Size
}

func (s *smoother) at(k int) linalg.Matrix {
	chunk, first := s.place(k)
	return s.chunks[chunk].RowRange(first, first+s.ensemble.model.Size)
}

// keep stores the present members.
func (s *smoother) keep() {
	f := s.ensemble
	chunk, first := s.place(s.count)
	if chunk == len(s.chunks) {
		s.chunks = append(s.chunks, linalg.New(s.perChunk*f.model.Size, f.members))
	}
	if s.count <= s.lag { // the history is still growing
		s.chunks[chunk].Rows = first + f.model.Size
		s.chooseChanging(chunk)
	}
	kept := s.at(s.count)
	kept.CopyFrom(&f.X)
}

// chooseChanging shows the ensemble the open block, up to some chunk, and the product that the block before waits for.
func (s *smoother) chooseChanging(lastChunk int) {
	if s.perBlock > 0 && s.count%(s.perBlock*s.perChunk) == 0 {
		s.missed.begin()
	}
	s.changing = append(s.changing[:0], s.chunks[s.missed.count*s.perBlock:lastChunk+1]...)
	if s.missed.count > 0 {
		s.changing = append(s.changing, s.missed.latest())
	}
	if s.perBlock > 0 {
		s.changing = append(s.changing, &s.witness.rows)
	}
	s.ensemble.earlier = s.changing
}

// catchUp gives each closed block the changes that it has missed.
func (s *smoother) catchUp() {
	for block := s.missed.count - 1; block >= 0; block-- {
		s.missed.apply(block, s.chunks[block*s.perBlock:][:s.perBlock])
	}
}

func (s *smoother) Smooth(_ *filter.Step, last bool, emit filter.Emit) error {
	s.count++
	if last {
		s.catchUp()
	}
	if last && s.witness.collapsed() {
		s.ensemble.posterior.Events[filter.Spurious]++
	}
	if last || s.lag == 0 {
		emit(s.count, &s.ensemble.posterior)
	}

	final := s.count - s.lag // the step whose estimate has now seen all that it will
	for k := max(final, 1); k < s.count && (last || k == final); k++ {
		s.members = s.at(k)
		if err := s.ensemble.measure(&s.smoothed); err != nil {
			return err
		}
		emit(k, &s.smoothed)
	}

	if !last && s.lag > 0 {
		s.keep()
	}
	return nil
}
