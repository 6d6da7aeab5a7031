package ensemble

import (
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A witness is rows that are smoothed like the first step's members, and have nothing to do with the data. Whatever
// variance they lose, those lose too, through spurious correlations. The members are exchangeable, so any fixed rows
// serve as well as random ones. The zero value has none.
type witness struct{ rows linalg.Matrix }

// newWitness has a row for each group of states that share their analyses.
func newWitness(groups, members int) witness { return witness{*linalg.New(groups, members)} }

// start gives each row the variance 1.
func (w *witness) start() {
	for i := range w.rows.Rows {
		row := w.rows.Row(i)
		for j := range row {
			row[j] = math.Sin(float64(j*j + i))
		}
		vec.Scale(row, 1/deviation(row), row)
	}
}

// collapsed reports whether the rows have kept less than a quarter of their variance.
func (w *witness) collapsed() bool {
	kept := 0.0
	for i := range w.rows.Rows {
		kept += math.Pow(deviation(w.rows.Row(i)), 2)
	}
	return kept < float64(w.rows.Rows)/4
}
