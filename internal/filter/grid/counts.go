package grid

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// A state that moves by counts has a cell for each whole number. The grid is then exact, but for what passes its ends.

// mostCounts is how many whole numbers a count's chance is worked out at.
const mostCounts = 1e6

var needsWholeCells = filter.Limit{
	Concerns: filter.MoveDraws | filter.Initial | filter.Discrete,
	Summary:  "A state that is discrete or moves by counts needs a cell for each whole number",
	Refuse: func(m *model.Evaluator, o filter.Options) string {
		if m.Own > 1 || !o.Has(minOption) || !o.Has(maxOption) || !o.Has(cellsOption) {
			return ""
		}
		low, high, values := o.Real(minOption), o.Real(maxOption), m.States[0].Values
		for _, stage := range []*model.Stage{m.Prior, m.Process} {
			switch {
			case !stage.DrawsCounts() || values > 0:
			case !stage.Whole():
				return fmt.Sprintf("%v, but the result need not be a whole number, so it would miss the cells; use sir",
					stage.Calls()[0])
			case high-low > mostCounts:
				return fmt.Sprintf("%v, and there are too many counts from min to max; use sir", stage.Calls()[0])
			}
		}

		wantedLow, wantedHigh := math.Floor(low), math.Ceil(high)
		if values > 0 {
			wantedLow, wantedHigh = 0, float64(values-1)
		}
		cells := int(wantedHigh-wantedLow) + 1
		if m.HasCounts() && (low != wantedLow || high != wantedHigh || o.Count(cellsOption) != cells) {
			return fmt.Sprintf("%s takes whole values, each of which needs a cell; give min = %.0f, max = %.0f and cells = %d",
				m.StateName(0), wantedLow, wantedHigh, cells)
		}
		return ""
	},
}

// projectCounts sets row to the cells' probabilities after a count is drawn from the source x. Where the cells are not
// the whole numbers, as they need not be for a prior, each count is a point. It returns the variance that this adds.
func (t *transition) projectCounts(row []float64, x float64) (excess float64) {
	d := &t.drawn
	first := math.Ceil(t.centres[0] - d.shift - t.width)
	last := math.Floor(t.centres[len(t.centres)-1] - d.shift + t.width)
	d.targets = linalg.Sized(d.targets, int(last-first)+1)
	for i := range d.targets {
		d.targets[i] = first + float64(i)
	}
	chances := t.densityAtTargets(x)
	d.noteLeaks(chances)
	for i, chance := range chances {
		position := t.inCells(d.targets[i] + d.shift)
		nearest := math.Round(position)
		offset := position - nearest
		excess += lump{chance, chance * offset, chance * offset * offset}.spread(row, int(nearest))
	}
	return excess
}
