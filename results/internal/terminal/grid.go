// Package terminal lays tables and summaries out for a terminal.
package terminal

import (
	"fmt"
	"strings"

	"github.com/filterbench/filterbench/internal/display"
)

// A grid is rows of cells. The first row is the header, and a row of one cell is a heading.
type grid [][]string

func width(text string) int { return display.Columns.StringWidth(text) }

// paragraph is a formatted text, wrapped.
func paragraph(format string, args ...any) string {
	return display.Wrap(fmt.Sprintf(format, args...), "")
}

// split parts an estimate at its ±, where a column lines up.
func split(cell string) (value, rest string) {
	if at := strings.Index(cell, " ± "); at >= 0 {
		return cell[:at], cell[at:]
	}
	return cell, ""
}

// render lays out the columns that have any value. Those of text go left, and the rest line up on ±.
// With a limit, a first cell that would not fit gets a line of its own.
func (g grid) render(isText func(column int) bool, limit int) (text string, widest int) {
	columns := len(g[0])
	values := make([]int, columns)
	rests := make([]int, columns)
	used := make([]bool, columns)
	for _, row := range g[1:] {
		for c := 0; len(row) > 1 && c < columns; c++ {
			value, rest := row[c], ""
			if !isText(c) {
				value, rest = split(value)
			}
			values[c] = max(values[c], width(value))
			rests[c] = max(rests[c], width(rest))
			used[c] = used[c] || row[c] != ""
		}
	}
	for c, header := range g[0] {
		used[c] = used[c] || len(g) == 1
		if used[c] {
			values[c] = max(values[c], width(header)-rests[c])
			widest += values[c] + rests[c] + 2
		}
	}
	widest -= 2
	if limit > 0 && widest > limit {
		values[0] = max(values[0]-(widest-limit), width(g[0][0]))
	}
	var b strings.Builder
	for i, row := range g {
		if len(row) == 1 {
			b.WriteString("\n" + display.Wrap(row[0], "  "))
			continue
		}
		line := ""
		for c, cell := range row {
			value, rest := split(cell)
			switch {
			case !used[c]:
				continue
			case c == 0 && isText(0) && width(cell) > values[0]:
				b.WriteString(display.Wrap(cell, "  "))
				line += display.Columns.FillRight("", values[0])
			case isText(c):
				line += display.Columns.FillRight(cell, values[c])
			case i == 0:
				line += display.Columns.FillLeft(cell, values[c]+rests[c])
			default:
				line += display.Columns.FillLeft(value, values[c]) + display.Columns.FillRight(rest, rests[c])
			}
			line += "  "
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String(), widest
}

func firstIsText(column int) bool { return column == 0 }
