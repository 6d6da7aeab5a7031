package engine

import (
	"sync/atomic"
	"time"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/memory"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// A Cost is what a study is expected to take if no cell stops early.
type Cost struct {
	Workers                int
	Seconds                float64 // on that many workers
	MemoryBytes, DiskBytes float64
	AtLeast                bool // a single step outlasted the trial, so the time is a lower bound
}

const (
	trialCells = 7
	trialTime  = 600 * time.Millisecond
	// Saving and reducing one variant of one replicate, and opening and reducing one in one cell.
	secondsPerRow, secondsPerResult = 1e-6, 100e-6
)

// Estimate finds a study's cost from a short trial on some of its cells. It writes nothing.
func Estimate(scenario *scenarios.Study, options Options) (cost Cost, err error) {
	s := study.Unseal(scenario)
	if err := s.CheckSimulable(); err != nil {
		return cost, err
	}
	workers, err := affordableWorkers(s.Demand, options)
	if err != nil {
		return cost, err
	}
	cells, replicates := float64(s.Cells()), float64(s.Replicates)
	cost.Workers = int(min(float64(workers), cells*replicates))

	tried := min(s.Cells(), trialCells)
	var seconds, sums float64 // in the mean cell: for one replicate, and in one record of each variant
	for i := range tried {
		cell := s.Cell(i * (s.Cells() - 1) / max(tried-1, 1))
		world := cell.World()
		for _, v := range s.Variants {
			sums += float64(record.NewLayout(s, world, v).Len()) / float64(tried)
		}
		each, finished := trial(cell, world, trialTime/time.Duration(tried))
		seconds += each / float64(tried)
		cost.AtLeast = cost.AtLeast || !finished
	}

	results := cells * float64(len(s.Variants))
	rows := results * replicates
	cost.Seconds = seconds*replicates*cells/float64(cost.Workers) + rows*secondsPerRow + results*secondsPerResult
	cost.MemoryBytes = memory.Overhead + float64(cost.Workers)*s.Demand.Bytes

	// Scores are stored in the blocks and in a table; sums in every record, and once in the tables.
	records := min(replicates, 3+max(replicates*seconds/(taskSeconds/1.5), replicates/mostItems))
	numbers := 2*rows*float64(len(s.Score.Metrics)) + cells*sums*(records+1) + results*3*record.Bins
	cost.DiskBytes = 8*numbers + 30e3
	return cost, nil
}

// trial is the seconds that one replicate of a cell takes. It shortens the world's trajectory, and lengthens it again
// until the time is used, or all the steps fit.
func trial(cell *study.Cell, world *study.World, budget time.Duration) (seconds float64, finished bool) {
	const patience = 5 * time.Second
	var stop atomic.Bool
	timer := time.AfterFunc(patience, func() { stop.Store(true) })
	defer timer.Stop()

	began := time.Now()
	steps, spinUp := world.Steps, world.SpinUp
	world.BurnIn = 0
	for length := min(world.ObserveEvery, steps); ; length = min(4*length, steps) {
		part := float64(length) / float64(steps)
		world.Steps = length
		world.SpinUp = int(float64(spinUp) * part)
		runner := replicate.NewRunner(cell, world, cell.Study.EveryVariant(), &stop)

		start := time.Now()
		count := 0
		for count == 0 || length == steps && time.Since(began) < budget {
			// The trial works ahead no further than the study could, but may go on past its replicates.
			end := max(min(2*count+1, cell.Study.Replicates), count+1)
			if !runner.Run(count, end) {
				return max(seconds, time.Since(start).Seconds()/part), seconds > 0
			}
			count++
			if count%1024 == 0 {
				runner.Records()
			}
		}
		seconds = time.Since(start).Seconds() / float64(count) / part
		if length == steps || time.Since(began) > budget/2 {
			return seconds, true
		}
	}
}
