package doubt

import (
	"iter"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/study"
)

// A subject is one variant in one cell.
type subject struct {
	*inquiry
	cell    *study.Cell
	variant *study.Variant
	view    *study.View
	model   *model.Evaluator // that the variant believes
}

const (
	mostCells    = 100
	mostVariants = 16     // of one [[filter]]
	mostStates   = 20_000 // over all the cells, so that a large model has few
)

// subjects are every variant in every cell or, in a large study, a sample of them.
func (q *inquiry) subjects() iter.Seq[*subject] {
	s := q.study
	return func(yield func(*subject) bool) {
		variants, states := sampleVariants(s.Variants), 0
		for _, i := range sample(s.Cells(), mostCells) {
			cell := s.Cell(i)
			var stated *model.Evaluator
			for _, v := range variants {
				next := &subject{inquiry: q, cell: cell, variant: v, view: cell.View(v), model: stated}
				if stated == nil || !v.IsPlain() {
					next.model = next.view.Model()
					states += next.model.Size
				}
				if v.IsPlain() {
					stated = next.model
				}
				if !yield(next) {
					return
				}
			}
			if states > mostStates && i > 0 {
				return
			}
		}
	}
}

// sampleVariants takes some from each [[filter]].
func sampleVariants(all []*study.Variant) (some []*study.Variant) {
	for len(all) > 0 {
		count := 1
		for count < len(all) && all[count].At == all[0].At {
			count++
		}
		for _, i := range sample(count, mostVariants) {
			some = append(some, all[i])
		}
		all = all[count:]
	}
	return some
}

// sample picks at most some of the numbers below count: the first, the last, and then others. Steps of the golden
// ratio spread them along every axis of a sweep, where even steps might keep to one value of the last.
func sample(count, most int) []int {
	picked := slices.Compact([]int{0, count - 1})
	for j := 1; len(picked) < min(count, most); j++ {
		next := j
		if count > most {
			_, share := math.Modf(float64(j) * math.Phi)
			next = int(share * float64(count))
		}
		if !slices.Contains(picked, next) {
			picked = append(picked, next)
		}
	}
	return picked
}
