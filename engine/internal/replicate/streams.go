package replicate

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// streams are the random numbers of some replicates for one purpose.
type streams struct {
	purpose random.Purpose
	inLanes bool // its noise gives each of several lanes the bits that it gets alone

	own           []random.Stream // one for each lane, or one that has Lanes
	lanes         random.Lanes
	given, result linalg.Matrix // of one lane
}

// newStreams are for the noise of some stages.
func newStreams(purpose random.Purpose, stages ...*model.Stage) streams {
	differs := func(stage *model.Stage) bool { return !stage.SameInLanes() }
	return streams{purpose: purpose, inLanes: !slices.ContainsFunc(stages, differs)}
}

func (s *streams) seed(seed uint64, first, count int) {
	if s.inLanes && count > 1 {
		s.lanes.Seed(seed, first, count, s.purpose)
		s.own = linalg.Sized(s.own, 1)
		s.own[0].Lanes = &s.lanes
		return
	}
	s.own = linalg.Sized(s.own, count)
	for lane := range s.own {
		s.own[lane].Seed(seed, first+lane, s.purpose)
	}
}

// A sampler sets each lane of dst to a draw given that lane of x.
type sampler func(dst, x *linalg.Matrix, rng *random.Stream) error

// sample takes all lanes at once if it can, and otherwise each in turn.
func (s *streams) sample(dst, x *linalg.Matrix, draw sampler) error {
	if len(s.own) == 1 {
		return draw(dst, x, &s.own[0])
	}
	s.given.Resize(x.Rows, 1)
	s.result.Resize(dst.Rows, 1)
	for lane := range s.own {
		x.CopyColumn(s.given.Data, lane)
		if err := draw(&s.result, &s.given, &s.own[lane]); err != nil {
			return err
		}
		for row, value := range s.result.Data {
			dst.Set(row, lane, value)
		}
	}
	return nil
}

// markLost puts NaN in the lanes that have not drawn as they would alone.
func (s *streams) markLost(unsound []float64) {
	if len(s.own) > 0 && s.own[0].Lanes != nil {
		vec.Binary(vec.Add, unsound, unsound, s.lanes.Lost)
	}
}
