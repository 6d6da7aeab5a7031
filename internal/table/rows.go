package table

import "slices"

// A Counter is a column that rises by 1 from row to row.
type Counter struct{ First int }

// A Strided column has every so many of some numbers. NaN is null.
type Strided struct {
	Numbers []float64
	Stride  int
}

// Rows adds count whole rows, a column at a time. Each column is a Counter, a Strided, or a value as Values takes it,
// which is repeated.
func (b *Builder) Rows(count int, columns ...any) {
	for done := 0; done < count; {
		for _, column := range columns { // a first row, after which any full batch has been sent
			b.addCell(column, done)
		}
		done++

		more := min(count-done, batchRows-b.table.Len())
		for i, c := range b.table.Columns {
			c.extend(columns[i], done, more)
		}
		done += more
	}
}

func (b *Builder) addCell(column any, row int) {
	switch column := column.(type) {
	case Counter:
		b.Int(column.First + row)
	case Strided:
		b.Float(column.Numbers[row*column.Stride])
	default:
		b.Values(column)
	}
}

// extend adds count rows of a column, from some row of it on.
func (c *Column) extend(column any, row, count int) {
	held := len(c.Present)
	if held+count > cap(c.Present) {
		c.reserve(min(4*(held+count), batchRows))
	}
	c.Present = repeatLast(c.Present, count)
	c.Ints, c.Floats, c.Texts = repeatLast(c.Ints, count), repeatLast(c.Floats, count), repeatLast(c.Texts, count)

	switch column := column.(type) {
	case Counter:
		for i := range count {
			c.Ints[held+i] = int64(column.First + row + i)
		}
	case Strided:
		floats, present := c.Floats[held:], c.Present[held:]
		for i := range floats {
			value := column.Numbers[(row+i)*column.Stride]
			floats[i], present[i] = value, value == value
		}
	}
}

// repeatLast appends the last value count times, if there is one.
func repeatLast[T any](values []T, count int) []T {
	if len(values) == 0 {
		return values
	}
	last := len(values) - 1
	values = slices.Grow(values, count)[:len(values)+count]
	for filled := last + 1; filled < len(values); {
		filled += copy(values[filled:], values[last:filled])
	}
	return values
}
