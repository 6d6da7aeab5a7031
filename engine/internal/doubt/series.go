package doubt

import (
	"iter"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// trialWork bounds the trials of a whole study, in steps of the integrator times states.
const trialWork = 400_000

const mostTrials = 32 // replicates of one truth

// trial is the start of a cell's first replicate, or nil unless the study is simulated.
func (q *inquiry) trial(cell *study.Cell) *record.Example {
	s := q.study
	if !q.simulated() {
		return nil
	}
	truth := cell.Index / s.CellsPerTruth()
	if q.latest != nil && q.latest.Cell.Index/s.CellsPerTruth() == truth {
		return q.latest
	}

	world := cell.World()
	q.trueSteps = world.Steps
	trials := min(s.Cells()/s.CellsPerTruth(), mostCells)
	most := max(trialWork/trials/max(world.Truth.Size, 8)/world.Truth.Process.Substeps(), 1)
	world.Steps, world.SpinUp = min(world.Steps, most), min(world.SpinUp, most)
	q.affordable = min(most/(world.Steps+world.SpinUp), s.Replicates, mostTrials)
	trial := replicate.NewReplay(cell, world, 0)
	q.latest, q.latestSeries = trial, seriesOf(trial)
	return trial
}

func seriesOf(e *record.Example) *replicate.Series {
	at := func(i int) *filter.Step { return &e.Steps[i] }
	return &replicate.Series{T0: e.World.Truth.T0, Len: len(e.Steps), At: at}
}

// simulated reports whether the filters are to run on a simulated truth.
func (q *inquiry) simulated() bool { return q.data == nil && q.study.Truth != nil }

// series are what the subject is to filter: the data or else a trial. There are none if neither is at hand.
func (s *subject) series() []*replicate.Series {
	if s.data != nil {
		all := s.data(s.cell, s.view)
		if len(all) > 0 && s.once("rows", all[0]) {
			for _, series := range all {
				s.spent += series.Len
			}
		}
		return all
	}
	if trial := s.trial(s.cell); trial != nil && len(trial.Steps) > 0 {
		return []*replicate.Series{s.latestSeries}
	}
	return nil
}

// moreSeries are the series and, in a short simulation, those of further replicates.
func (s *subject) moreSeries() []*replicate.Series {
	all := s.series()
	for number := 1; s.simulated() && number < s.affordable; number++ {
		all = append(all, seriesOf(replicate.NewReplay(s.cell, s.latest.World, number)))
	}
	return all
}

// steps are those of one series after another.
func steps(all []*replicate.Series) iter.Seq[*filter.Step] {
	return func(yield func(*filter.Step) bool) {
		for _, series := range all {
			for i := range series.Len {
				if !yield(series.At(i)) {
					return
				}
			}
		}
	}
}

// length is the most steps that the subject is to filter, or 0 if that is not known.
func (s *subject) length() (most int) {
	if s.trial(s.cell) != nil {
		return s.trueSteps
	}
	for _, series := range s.series() {
		most = max(most, series.Len)
	}
	return most
}

// enterTruth moves a truth's model to step k, and returns the inputs there.
func enterTruth(m *model.Evaluator, k int) []float64 {
	t := m.T0 + float64(k)*m.Dt
	m.At(k, t, m.Dt, nil)
	inputs := m.Inputs()
	m.At(k, t, m.Dt, inputs)
	return inputs
}

// enter moves the subject's model to the first step, and reports whether that is known, with its inputs.
func (s *subject) enter() bool {
	m := s.model
	t0, step := m.T0, &filter.Step{K: 1, T: m.T0 + m.Dt, Dt: m.Dt}
	switch {
	case s.data != nil:
		first := s.series()[0]
		t0, step = first.T0, first.At(0)
	case m.InputCount() > 0 && !s.simulated():
		return false
	case m.InputCount() > 0:
		step.Inputs = enterTruth(s.trial(s.cell).World.Truth, 1)
	}
	m.Start(t0, step.Dt, step.Inputs)
	m.At(step.K, step.T, step.Dt, step.Inputs)
	return true
}
