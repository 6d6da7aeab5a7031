package engine

import (
	"sync/atomic"
	"time"

	"github.com/filterbench/filterbench/engine/internal/replicate"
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
	study := study.Unseal(scenario)
	if cost.Workers, err = affordableWorkers(study, options); err != nil {
		return cost, err
	}
	cells, replicates, variants := study.Cells(), float64(study.Replicates), float64(len(study.Variants))
	cost.Workers = int(min(float64(cost.Workers), float64(cells)*replicates))
	tried := min(cells, trialCells)
	var seconds, sums float64
	for i := range tried {
		cell := study.Cell(i * (cells - 1) / max(tried-1, 1))
		world := cell.World()
		each, finished := trial(study, cell.Index, trialTime/time.Duration(tried))
		seconds, cost.AtLeast = seconds+each/float64(tried), cost.AtLeast || !finished
		for _, v := range study.Variants {
			sums += float64(record.NewLayout(study, world, v).Len()) / float64(tried)
		}
	}
	rows, results := float64(cells)*replicates*variants, float64(cells)*variants
	cost.Seconds = seconds*replicates*float64(cells)/float64(cost.Workers) + rows*secondsPerRow + results*secondsPerResult
	cost.MemoryBytes = overheadBytes + float64(cost.Workers)*study.Demand.Bytes
	// Scores are stored in the blocks and in a table; sums in every record, and once in the tables.
	records := min(replicates, 3+max(replicates*seconds/(taskSeconds/1.5), replicates/8192))
	cost.DiskBytes = 8*(2*rows*float64(len(study.Score.Metrics))+float64(cells)*sums*(records+1)) + results*8*3*record.Bins + 30e3
	return cost, nil
}

// trial is the seconds that one replicate of a cell takes. It lengthens a shortened trajectory until
// the time is used, or all the steps fit.
func trial(study *study.Study, index int, budget time.Duration) (seconds float64, finished bool) {
	var stop atomic.Bool
	const patience = 5 * time.Second
	defer time.AfterFunc(patience, func() { stop.Store(true) }).Stop()
	cell, began := study.Cell(index), time.Now()
	world := cell.World()
	steps, spinUp := world.Steps, world.SpinUp
	for length := min(world.ObserveEvery, steps); ; length = min(4*length, steps) {
		world.Steps, world.BurnIn, world.SpinUp = length, 0, int(float64(spinUp)*float64(length)/float64(steps))
		runner := replicate.NewRunner(cell, world, study.EveryVariant(), &stop)
		start, count := time.Now(), 0
		for more := true; more; more = length == steps && time.Since(began) < budget {
			if !runner.Run(count, min(2*count+1, study.Replicates)) {
				return max(seconds, time.Since(start).Seconds()*float64(steps)/float64(length)), seconds > 0
			}
			if count++; count%1024 == 0 {
				runner.Records()
			}
		}
		seconds = time.Since(start).Seconds() / float64(count) * float64(steps) / float64(length)
		if length == steps || time.Since(began) > budget/2 {
			return seconds, true
		}
	}
}
