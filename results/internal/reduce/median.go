package reduce

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/study"
)

// mostKept is how many values are held to find a median. More are read again instead.
var mostKept = 1 << 18

// mostSorted is how many are sorted sooner than their digits are counted.
var mostSorted = 1 << 14

// medianOf sorts the values. It is NaN if there are none.
func medianOf(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// median sets the exact median of a variant's RMSE.
func (r *reducer) median(res *result) error {
	res.median = math.NaN()
	count := int(res.all.scores[study.RMSE].count)
	if count == 0 || r.tables["summary"] == nil {
		return nil
	}
	if count == len(r.kept) && count <= mostSorted {
		res.median = medianOf(r.kept)
		return nil
	}

	// The bits of numbers that are not negative sort as the numbers do. Each reading finds 16 more of them, for
	// both middle values.
	ranks := [2]int{(count - 1) / 2, count / 2}
	var prefixes [2]uint64
	counts := make([][2]int, 1<<16)
	for shift := 48; shift >= 0; shift -= 16 {
		if err := r.countDigits(counts, res, prefixes, shift); err != nil {
			return err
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

// countDigits counts the RMSEs that start with each prefix by their next 16 bits, which end at shift.
func (r *reducer) countDigits(counts [][2]int, res *result, prefixes [2]uint64, shift int) error {
	clear(counts)
	count := func(values []float64, stride int) {
		for i := 0; i < len(values); i += stride {
			leading := math.Float64bits(values[i]) >> shift
			for side, prefix := range prefixes {
				if leading>>16 == prefix && !math.IsNaN(values[i]) {
					counts[uint16(leading)][side]++
				}
			}
		}
	}
	if int(res.all.scores[study.RMSE].count) == len(r.kept) {
		count(r.kept, 1)
		return nil
	}

	for _, entry := range res.entries {
		section, err := r.reader.Section(entry, res.layout)
		if err != nil {
			return err
		}
		count(section.Scores[study.RMSE:], res.layout.Metrics)
	}
	return nil
}
