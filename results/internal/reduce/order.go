package reduce

import (
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/table"
)

// laterColumns are those that the first release's tables lack. They follow all others, in this order, since a
// user's script may take columns by position. A new column joins the end of this list.
var laterColumns = slices.Concat([]string{"timestamp"}, record.EventNames()[filter.OffGrid+1:])

// laterColumnsLast lets a table be filled in the order that suits its writer.
func laterColumnsLast(sink table.Sink) table.Sink {
	place := func(c *table.Column) int { return slices.Index(laterColumns, c.Name) }
	return func(batch *table.Table) error {
		columns := slices.Clone(batch.Columns)
		slices.SortStableFunc(columns, func(a, b *table.Column) int { return place(a) - place(b) })
		return sink(&table.Table{Columns: columns})
	}
}
