package reduce

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/study"
)

// moments accumulates values, passing over NaN. Sums about the first value keep their precision.
type moments struct{ count, origin, sum, squares float64 }

func (m *moments) add(x float64) {
	if x != x {
		return
	}
	if m.count == 0 && !math.IsInf(x, 0) {
		m.origin = x
	}
	d := x - m.origin
	m.count, m.sum, m.squares = m.count+1, m.sum+d, m.squares+d*d
}

// estimate is the mean and its standard error.
func (m *moments) estimate() (mean, se float64) {
	mean, se = meanAndSE(m.count, m.sum, m.squares)
	return m.origin + mean, se
}

// A tally is the scores of some replicates.
type tally struct {
	replicates, failed int
	scores             [study.MetricCount]moments // in the order of the study's metrics
}

func (t *tally) add(scores []float64, failed bool) {
	if t.replicates++; failed {
		t.failed++
	}
	for m, score := range scores {
		t.scores[m].add(score)
	}
}

// mostKept is how many values are held to find a median. More are read again instead.
var mostKept = 1 << 18

// median sets the exact median of a variant's RMSE.
func (r *reducer) median(v int, res *result) error {
	count := int(res.all.scores[study.RMSE].count)
	if res.median = math.NaN(); count == 0 || r.builders["summary"] == nil {
		return nil
	}
	if count == len(r.kept) {
		slices.Sort(r.kept)
		res.median = (r.kept[(count-1)/2] + r.kept[count/2]) / 2
		return nil
	}
	// The bits of numbers that are not negative sort as the numbers do. Each pass finds 16 more of them,
	// for both middle values.
	ranks, prefixes := [2]int{(count - 1) / 2, count / 2}, [2]uint64{}
	counts := make([][2]int, 1<<16)
	for shift := 48; shift >= 0; shift -= 16 {
		clear(counts)
		for _, entry := range res.standing.Entries {
			if err := r.store.Read(entry, v, &r.section); err != nil {
				return err
			}
			for i := int(study.RMSE); i < len(r.section.Scores); i += res.layout.Metrics {
				for side, prefix := range prefixes {
					if x := r.section.Scores[i]; x == x && math.Float64bits(x)>>shift>>16 == prefix {
						counts[uint16(math.Float64bits(x)>>shift)][side]++
					}
				}
			}
		}
		for side := range prefixes {
			digit := 0
			for ; ranks[side] >= counts[digit][side]; digit++ {
				ranks[side] -= counts[digit][side]
			}
			prefixes[side] = prefixes[side]<<16 | uint64(digit)
		}
	}
	res.median = (math.Float64frombits(prefixes[0]) + math.Float64frombits(prefixes[1])) / 2
	return nil
}
