package doubt

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/vec"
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
	mostVariants = 16  // of one [[filter]]
	mostSpent    = 5e6 // rows of data, or the like, after which no further cell is looked at
	stateCost    = 250 // of compiling one state, in such rows
)

// subjects are every variant in every cell or, in a large study, a sample of them.
func (q *inquiry) subjects() iter.Seq[*subject] {
	s := q.study
	return func(yield func(*subject) bool) {
		variants := sampleVariants(s.Variants)
		for _, i := range sample(s.Cells(), mostCells) {
			cell := s.Cell(i)
			var stated *model.Evaluator
			for _, v := range variants {
				next := &subject{inquiry: q, cell: cell, variant: v, view: cell.View(v), model: stated}
				if stated == nil || !v.IsPlain() {
					next.model = next.view.Model()
					q.spent += stateCost * next.model.Size
				}
				if v.IsPlain() {
					stated = next.model
				}
				if !yield(next) {
					return
				}
			}
			if q.spent > mostSpent && i > 0 {
				return
			}
		}
	}
}

// undergo asks a question of the subject. If a program's own function panics, it is the run that says so.
func (s *subject) undergo(ask func(*subject)) {
	if s.model.CallsGo() {
		defer func() { _ = recover() }()
	}
	ask(s)
}

// inCell names the cell, if there are several.
func (s *subject) inCell() string {
	if s.study.Cells() == 1 {
		return ""
	}
	return fmt.Sprintf(" in cell %d (%v)", s.cell.Index, s.cell)
}

// prior gives the moments of each state, and moves the model to the first step.
func (s *subject) prior() (mean, variance []float64, known bool) {
	mean, variance = make([]float64, s.model.Size), make([]float64, s.model.Size)
	return mean, variance, s.enter() && s.model.PriorMarginals(mean, variance, nil) == nil && vec.Finite(variance)
}

// sampleVariants takes some from each [[filter]].
func sampleVariants(all []*study.Variant) (some []*study.Variant) {
	for len(all) > 0 {
		count := 1
		for count < len(all) && all[count].Table == all[0].Table {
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
