package data

import (
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// isNative reports whether a cell is a number of a workbook or Parquet file, to which no mark applies.
func (c *conversion) isNative(cell string) bool {
	if !c.typed {
		return false
	}
	_, ok := plainNumber(cell)
	return ok
}

// A clue is what a column shows of its decimal mark.
type clue struct {
	mark     marks // of the first cell that proves one
	doubtful int   // the first row that could be read both ways, or −1
}

func (c *conversion) findClue(column *cells) clue {
	found := clue{doubtful: -1}
	for row := range column.ends { // of which doubles have none
		cell := column.at(row)
		hasMark := strings.Contains(cell, ".") || strings.Contains(cell, ",")
		if !hasMark || c.isNative(cell) || c.markers.hasText(cell) {
			continue
		}
		switch possible := possibleMarks(cell); {
		case possible == point || possible == comma:
			found.mark = possible
			return found
		case possible != 0 && found.doubtful < 0:
			found.doubtful = row
		}
	}
	return found
}

// chooseMark goes by the spec, the column, the other columns used, and the rest, in that order. It
// gives 0 for a column that stays in doubt.
func (c *conversion) chooseMark(found clue, column *cells, used marks) marks {
	stated := c.spec.Decimal != 0 && !(c.delimiter == ',' && c.binding.isSimulated())
	switch {
	case stated && c.spec.Decimal == ',':
		return comma
	case stated:
		return point
	case found.mark != 0:
		return found.mark
	case found.doubtful < 0:
		return point
	}

	// The column has only cells such as 1.234 or 1,234.
	seen := used | c.nearby
	dotted := strings.Contains(column.at(found.doubtful), ".")
	switch {
	case c.typed:
		return 0
	case dotted && c.delimiter == ',' && used&comma == 0: // as programs write
		return point
	case dotted && c.delimiter != ';' && seen == 0: // nothing hints at decimal commas
		return point
	case seen == point && (dotted || used == point || c.delimiter == ','):
		return point
	case seen == comma && (!dotted || c.delimiter == ';'):
		return comma
	}
	return 0
}

// A textHandler is told of a cell that is no number. Unless it gives an error, the cell counts as missing.
type textHandler func(row, place int, cell string, mark marks) error

// readNumbers converts the columns at some places in the header.
func (c *conversion) readNumbers(places []int, notNumber textHandler) error {
	clues := make([]clue, len(places))
	for i, place := range places {
		clues[i] = c.findClue(c.columnAt(place))
		c.proven |= clues[i].mark
	}

	for i, place := range places {
		column := c.columnAt(place)
		mark := c.chooseMark(clues[i], column, c.proven)
		if mark == 0 {
			row := clues[i].doubtful
			return c.markInDoubt(row, c.binding.nameAt(place), column.at(row))
		}
		if mark == comma {
			c.remark("decimal commas")
		}

		values := make([]float64, column.len())
		for row := range values {
			value, ok := column.finiteDouble(row)
			if ok {
				values[row] = c.markers.unlessMarker(value)
				continue
			}
			cell := column.at(row)
			values[row], ok = c.number(cell, mark)
			if ok {
				continue
			}
			if err := notNumber(row, place, cell, mark); err != nil {
				return err
			}
		}
		c.numbers[place] = values
	}
	return nil
}

func (c *conversion) markInDoubt(row int, column, cell string) error {
	asPoint, _ := parseNumber(cell, point)
	asComma, _ := parseNumber(cell, comma)
	return c.failIn(row, column, `%s could be %v or %v; set data.decimal to "." for the first or "," for the second`,
		problem.Quote(cell), asPoint, asComma)
}

// number reads a cell, which is NaN if it marks a missing value.
func (c *conversion) number(cell string, mark marks) (value float64, ok bool) {
	if mark == point || c.typed {
		value, ok = plainNumber(cell)
	}
	if !ok {
		if c.markers.hasText(cell) {
			return math.NaN(), true
		}
		value, ok = parseNumber(cell, mark)
	}
	switch {
	case ok:
		return c.markers.unlessMarker(value), true
	case strings.EqualFold(cell, "true"):
		return 1, true
	case strings.EqualFold(cell, "false"):
		return 0, true
	}
	value, ok = plainNumber(cell) // a marker such as -9999.0 may keep its point among decimal commas
	return math.NaN(), ok && slices.Contains(c.markers.values, value)
}

func (c *conversion) notNumber(row, place int, cell string, mark marks) error {
	column := c.binding.nameAt(place)
	if isNumber(cell) {
		name := map[marks]string{point: "point", comma: "comma"}[mark]
		return c.failIn(row, column, "%s does not fit the decimal %s that this column is read with; "+
			"correct it, or set data.decimal", problem.Quote(cell), name)
	}
	remedy := "correct it"
	switch {
	case isNumberOrDate(cell):
		return c.failIn(row, column, "%s is a date, and a number is needed; "+
			"a formula can compare it with a date in quotes, as in date >= '2024-03-31'", problem.Quote(cell))
	case row == 0 && c.spec.Headerless:
		remedy = "remove data.header if this line names the columns, or start a title with #; else correct the cell"
	case row == 0 && !c.described:
		remedy = "remove the row if it holds units; else correct the cell"
	}
	return c.failIn(row, column, "%s is not a finite number; %s or, if it means no value, set data.missing = [%s]",
		problem.Quote(cell), remedy, problem.Quote(cell))
}
