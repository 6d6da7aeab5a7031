// Package digest lays results out for a terminal.
package digest

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/filterbench/filterbench/internal/problem"
)

// Width is the most columns that a summary takes.
const Width = 100

// Estimate rounds a value to the digits that its standard error supports: one digit of the error, or
// two if that begins with 1. It is "" for NaN.
func Estimate(value, se float64) string {
	if !(se > 1e-10*math.Abs(value)) || math.IsInf(se, 0) {
		return Number(value, 4)
	}
	place := int(math.Floor(math.Log10(se / 1.95)))
	if size := max(math.Abs(value), se); size >= 1e7 || size < 1e-4 {
		exponent := int(math.Floor(math.Log10(size)))
		unit, decimals := math.Pow10(exponent), max(exponent-place, 0)
		return fmt.Sprintf("(%.*f ± %.*f)e%d", decimals, value/unit, decimals, se/unit, exponent)
	}
	round := func(x float64) string {
		return strconv.FormatFloat(math.Round(x/math.Pow10(place))*math.Pow10(place)+0, 'f', max(-place, 0), 64)
	}
	return round(value) + " ± " + round(se)
}

// Number has at most so many significant digits, and is "" for NaN.
func Number(value float64, digits int) string {
	if value != value {
		return ""
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
	if size := math.Abs(rounded); size >= 1e-4 && size < 1e9 {
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}

// Count is a number of things, such as "1 cell" or "10,000 replicates".
func Count(n int, thing string) string {
	text := strconv.Itoa(n)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	if n != 1 && thing != "" {
		thing += "s"
	}
	return strings.TrimSpace(text + " " + thing)
}

// Bytes is a size to two digits.
func Bytes(size float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB", "PB"}
	for size >= 995 && len(units) > 1 {
		size, units = size/1000, units[1:]
	}
	return Number(size, 2) + " " + units[0]
}

// Duration is a time to two digits.
func Duration(seconds float64) string {
	for _, unit := range []struct {
		name    string
		seconds float64
	}{{"years", 365.25 * 86400}, {"days", 86400}, {"h", 3600}, {"min", 60}} {
		if seconds >= 1.5*unit.seconds {
			return Number(seconds/unit.seconds, 2) + " " + unit.name
		}
	}
	return Number(max(seconds, 0.01), 2) + " s"
}

// Ambiguous characters such as ± count as one column whatever the locale.
var widths = runewidth.Condition{}

func width(text string) int { return widths.StringWidth(text) }

// Wrap breaks text into lines of at most Width columns, at spaces where it can. Later lines are indented.
func Wrap(text, indent string) string {
	var lines []string
	line, empty := "", true
	for word := range strings.SplitSeq(problem.Printable(text), " ") {
		if !empty && width(line)+1+width(word) > Width {
			lines, line, empty = append(lines, line), indent, true
		}
		if !empty {
			line += " "
		}
		for width(line)+width(word) > Width {
			head := widths.Truncate(word, Width-width(line), "")
			lines, line, word = append(lines, line+head), indent, word[len(head):]
		}
		line, empty = line+word, false
	}
	return strings.Join(append(lines, line), "\n") + "\n"
}

// A grid is rows of cells. The first row is the header, and a row of one cell is a heading.
type grid [][]string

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
	values, rests, used := make([]int, columns), make([]int, columns), make([]bool, columns)
	for _, row := range g[1:] {
		for c := 0; len(row) > 1 && c < columns; c++ {
			value, rest := row[c], ""
			if !isText(c) {
				value, rest = split(value)
			}
			values[c], rests[c], used[c] = max(values[c], width(value)), max(rests[c], width(rest)), used[c] || row[c] != ""
		}
	}
	for c, header := range g[0] {
		if used[c] = used[c] || len(g) == 1; used[c] {
			values[c] = max(values[c], width(header)-rests[c])
			widest += values[c] + rests[c] + 2
		}
	}
	if widest -= 2; limit > 0 && widest > limit {
		values[0] = max(values[0]-(widest-limit), width(g[0][0]))
	}
	var b strings.Builder
	for i, row := range g {
		if len(row) == 1 {
			b.WriteString("\n" + Wrap(row[0], "  "))
			continue
		}
		line := ""
		for c, cell := range row {
			value, rest := split(cell)
			switch {
			case !used[c]:
				continue
			case c == 0 && isText(0) && width(cell) > values[0]:
				b.WriteString(Wrap(cell, "  "))
				line += widths.FillRight("", values[0])
			case isText(c):
				line += widths.FillRight(cell, values[c])
			case i == 0:
				line += widths.FillLeft(cell, values[c]+rests[c])
			default:
				line += widths.FillLeft(value, values[c]) + widths.FillRight(rest, rests[c])
			}
			line += "  "
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String(), widest
}

func firstIsText(column int) bool { return column == 0 }
