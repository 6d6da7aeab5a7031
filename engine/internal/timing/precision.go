package timing

import (
	"math"
	"sync/atomic"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/clock"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/internal/work"
)

const (
	pilotSeconds  = 2.0
	shortestPilot = 16 // replicates
	mostPilots    = 7
)

// Replicates is how many the mean cell will take. With a precision, whole replicates of a few cells show how their
// scores scatter. If those would take long it is the cap, and not foreseen.
func Replicates(s *study.Study, times Work) (count float64, foreseen bool) {
	if s.Precision == nil || s.Replicates <= work.FirstCheck {
		return float64(s.Replicates), true
	}
	each := (times.SetUp + shortestPilot*times.Replicate) / float64(s.Cells())
	pilots := int(min(pilotSeconds/each, mostPilots, float64(s.Cells())))
	if pilots == 0 || times.AtLeast || times.Longest > pilotSeconds {
		return float64(s.Replicates), false
	}

	// A slow cell counts for more.
	counts, seconds := make([]float64, pilots), make([]float64, pilots)
	for i := range pilots {
		cell := s.Cell((2*i + 1) * s.Cells() / (2 * pilots))
		counts[i], seconds[i] = pilot(cell, pilotSeconds/float64(pilots))
	}
	return stat.Mean(counts, seconds), true
}

// pilot doubles a cell's replicates while time allows. It tells how many are needed, and the seconds of one.
func pilot(cell *study.Cell, budget float64) (needed, seconds float64) {
	const tick = 1e-9 // for a clock too coarse to have moved
	s, watch := cell.Study, clock.Start()
	runner := replicate.NewRunner(cell, cell.World(), s.EveryVariant(), new(atomic.Bool))
	scores := make([][]float64, len(s.Variants)*len(s.Precision))
	for done, end := 0, shortestPilot; ; end *= 2 {
		for ; done < end; done++ {
			runner.Run(done, end)
		}
		for _, r := range runner.Records() {
			for i, target := range s.Precision {
				own := &scores[r.Variant*len(s.Precision)+i]
				*own = appendFinite(*own, r.Scores[s.Score.Place(target.Metric):], len(s.Score.Metrics))
			}
		}

		needed = neededByAll(s, scores, done)
		if float64(done) >= needed/2 || watch.Seconds() > budget/4 {
			return needed, watch.Seconds()/float64(done) + tick
		}
	}
}

// appendFinite takes every so many values.
func appendFinite(kept, values []float64, every int) []float64 {
	for i := 0; i < len(values); i += every {
		if !math.IsNaN(values[i]) && !math.IsInf(values[i], 0) {
			kept = append(kept, values[i])
		}
	}
	return kept
}

// neededByAll goes by the values that each target of each variant has had in some replicates. With none, a cell
// never stops.
func neededByAll(s *study.Study, scores [][]float64, replicates int) float64 {
	needed, judged := float64(work.FirstCheck), false
	for i, values := range scores {
		if len(values) < 2 {
			continue
		}
		target := s.Precision[i%len(s.Precision)]
		count := stat.Variance(values, nil) / (target.SE * target.SE)
		if count < 1e-9 && target.Metric == study.Coverage {
			count = math.Sqrt(3) / target.SE // as if three lay at the far end
		} else if count < 1e-9 {
			count = work.EnoughForConstant
		}
		needed, judged = max(needed, count*float64(replicates)/float64(len(values))), true
	}
	if !judged {
		return float64(s.Replicates)
	}
	return min(needed, float64(s.Replicates))
}
