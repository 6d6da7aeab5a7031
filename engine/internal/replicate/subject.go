package replicate

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// A Series is what a filter is run over, simulated or measured.
type Series struct {
	T0         float64
	FirstGuess []float64 // nil unless the truth asks for one
	Len        int
	At         func(i int) *filter.Step // step i + 1, valid until the next call
}

// A watcher takes a filter's results.
type watcher interface {
	// note takes what only the forward pass knows.
	note(step *filter.Step, p *filter.Posterior)
	// add takes the final estimate for step k.
	add(k int, p *filter.Posterior)
	overflowed() bool
}

// A subject is one variant's filter in one cell.
type subject struct {
	build   func() filter.Filter
	filter  filter.Filter
	model   *model.Evaluator
	rng     random.Stream
	stop    *atomic.Bool
	watcher watcher
	emit    func(k int, p *filter.Posterior)
}

func newSubject(cell *study.Cell, v *study.Variant, stop *atomic.Bool) *subject {
	view := cell.View(v)
	s := &subject{model: view.Model(), stop: stop}
	s.build = func() filter.Filter { return v.Method.Build(s.model, view.Options) }
	return s
}

func (s *subject) watch(w watcher) { s.watcher, s.emit = w, w.add }

// run filters a series with a replicate's random numbers. A panic fails the replicate, and no other.
func (s *subject) run(series *Series, seed uint64, replicate int) (failure *record.Failure) {
	k := 0
	defer func() {
		if cause := recover(); cause != nil {
			failure, s.filter = &record.Failure{Step: k, Cause: fmt.Errorf("panic: %v", cause)}, nil
		}
	}()
	if s.filter == nil {
		s.filter = s.build()
	}
	s.rng.Seed(seed, replicate, random.Filter)
	first := series.At(0)
	s.model.Start(series.T0, first.Dt, first.Inputs, series.FirstGuess)
	if err := s.filter.Start(&s.rng); err != nil {
		return &record.Failure{Step: 0, Cause: err}
	}
	smoother, _ := s.filter.(filter.Smoother)
	for i := range series.Len {
		step := series.At(i)
		k = step.K
		s.model.At(k, step.T, step.Dt, step.Inputs)
		p, err := s.filter.Step(step)
		if err == nil {
			if s.watcher.note(step, p); smoother != nil {
				err = smoother.Smooth(i == series.Len-1, s.emit)
			} else {
				s.emit(k, p)
			}
		}
		if s.stop.Load() {
			err = errStopped
		} else if err == nil && s.watcher.overflowed() {
			err = errors.New("the estimate or its error is beyond the range of numbers")
		}
		if err != nil {
			return &record.Failure{Step: k, Cause: err}
		}
	}
	return nil
}
