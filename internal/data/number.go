package data

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// marks is a set of decimal marks.
type marks uint8

const (
	point marks = 1 << iota
	comma
)

// markers are the cells that mean a missing value.
type markers struct {
	texts  []string
	values []float64
}

func newMarkers(extra []string) markers {
	m := markers{texts: []string{"", "NA", "NaN", "-NaN", "N/A", "#N/A", "null"}, values: []float64{-9999}}
	for _, marker := range extra {
		marker = strings.TrimSpace(marker)
		if value, ok := plainNumber(marker); ok {
			m.values = append(m.values, value)
		} else {
			m.texts = append(m.texts, marker)
		}
	}
	return m
}

func (m markers) hasText(cell string) bool {
	return slices.ContainsFunc(m.texts, func(text string) bool { return strings.EqualFold(text, cell) })
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

func isDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return text != ""
}

// plainNumber reads a finite number as programs write it.
func plainNumber(text string) (float64, bool) {
	for i := range len(text) {
		if b := text[i]; !isDigit(b) && b != '.' && b != '-' && b != '+' && b != 'e' && b != 'E' {
			return 0, false
		}
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil
}

// typography turns dashes into minus signs, and what parts the thousands into spaces.
var typography = strings.NewReplacer(
	"−", "-", "–", "-", "‐", "-", "‑", "-",
	"\u00a0", " ", "\u2009", " ", "\u202f", " ", "\u2007", " ", "'", " ", "’", " ",
)

// parseNumber reads a number with one decimal mark. The other mark, a space or an apostrophe may part
// the thousands, if it does so at every third digit.
func parseNumber(text string, mark marks) (float64, bool) {
	decimal, thousands := ".", ", "
	if mark == comma {
		decimal, thousands = ",", ". "
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' || r == '\'' }) {
		text = typography.Replace(text)
	}

	if i := strings.IndexAny(text, thousands); i >= 0 {
		separator := text[i : i+1]
		whole, _, _ := strings.Cut(text, decimal)
		groups := strings.Split(strings.TrimLeft(whole, "+-"), separator)
		if !areThousands(groups) {
			return 0, false
		}
		text = strings.Replace(text, separator, "", len(groups)-1)
		if strings.ContainsAny(text, thousands) {
			return 0, false
		}
	}
	return plainNumber(strings.Replace(text, decimal, ".", 1))
}

// areThousands reports whether groups of digits are like those of 12,345,678.
func areThousands(groups []string) bool {
	first := groups[0]
	soundStart := isDigits(first) && len(first) <= 3 && first[0] != '0'
	notThreeDigits := func(group string) bool { return len(group) != 3 || !isDigits(group) }
	return len(groups) > 1 && soundStart && !slices.ContainsFunc(groups[1:], notThreeDigits)
}

// possibleMarks are those with which a cell is a number.
func possibleMarks(cell string) (possible marks) {
	for _, mark := range [...]marks{point, comma} {
		if _, ok := parseNumber(cell, mark); ok {
			possible |= mark
		}
	}
	return possible
}

func isNumber(cell string) bool { return possibleMarks(cell) != 0 }

// markOf is the decimal mark that a cell proves, if any.
func markOf(cell string) marks {
	if possible := possibleMarks(cell); possible != point|comma {
		return possible
	}
	return 0
}

// isNative reports whether a cell is a number of a workbook or Parquet file, to which no mark applies.
func (r *reading) isNative(cell string) bool {
	if !r.typed {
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

func (r *reading) findClue(cells []string) clue {
	c := clue{doubtful: -1}
	for row, cell := range cells {
		if !strings.ContainsAny(cell, ".,") || r.isNative(cell) || r.markers.hasText(cell) {
			continue
		}
		switch possible := possibleMarks(cell); {
		case possible == point || possible == comma:
			c.mark = possible
			return c
		case possible != 0 && c.doubtful < 0:
			c.doubtful = row
		}
	}
	return c
}

// chooseMark goes by the spec, the column, the other columns used, and the rest, in that order. It
// gives 0 for a column that stays in doubt.
func (r *reading) chooseMark(c clue, cells []string, used marks) marks {
	stated := r.spec.Decimal != 0 && !(r.delimiter == ',' && r.binding.isSimulated())
	switch {
	case stated && r.spec.Decimal == ',':
		return comma
	case stated:
		return point
	case c.mark != 0:
		return c.mark
	case c.doubtful < 0:
		return point
	}

	// The column has only cells such as 1.234 or 1,234.
	seen := used | r.nearby
	dotted := strings.Contains(cells[c.doubtful], ".")
	switch {
	case r.typed:
		return 0
	case dotted && r.delimiter == ',' && used&comma == 0: // as programs write
		return point
	case dotted && r.delimiter != ';' && seen == 0: // nothing hints at decimal commas
		return point
	case seen == point && (dotted || used == point || r.delimiter == ','):
		return point
	case seen == comma && (!dotted || r.delimiter == ';'):
		return comma
	}
	return 0
}

// readNumbers converts the columns at some places in the header.
func (r *reading) readNumbers(numeric map[int]bool) error {
	clues := make([]clue, len(r.cells))
	var used marks
	for i, place := range r.binding.used {
		if numeric[place] {
			clues[i] = r.findClue(r.cells[i].all())
			used |= clues[i].mark
		}
	}

	r.numbers = map[int][]float64{}
	var chosen marks
	for i, place := range r.binding.used {
		if !numeric[place] {
			continue
		}
		cells := r.cells[i].all()
		name := r.binding.names[place]
		mark := r.chooseMark(clues[i], cells, used)
		if mark == 0 {
			row := clues[i].doubtful
			return r.markInDoubt(row, name, cells[row])
		}
		chosen |= mark

		values := make([]float64, len(cells))
		for row, cell := range cells {
			value, ok := r.number(cell, mark)
			if !ok {
				return r.notNumber(row, name, cell, mark)
			}
			values[row] = value
		}
		r.numbers[place] = values
	}

	if chosen&comma != 0 {
		r.remark("decimal commas")
	}
	return nil
}

func (r *reading) markInDoubt(row int, column, cell string) error {
	asPoint, _ := parseNumber(cell, point)
	asComma, _ := parseNumber(cell, comma)
	return r.failIn(row, column, `%s could be %v or %v; set data.decimal to "." for the first or "," for the second`,
		problem.Quote(cell), asPoint, asComma)
}

// number reads a cell, which is NaN if it marks a missing value.
func (r *reading) number(cell string, mark marks) (value float64, ok bool) {
	if mark == point || r.typed {
		value, ok = plainNumber(cell)
	}
	if !ok {
		if r.markers.hasText(cell) {
			return math.NaN(), true
		}
		value, ok = parseNumber(cell, mark)
	}
	switch {
	case ok && slices.Contains(r.markers.values, value):
		return math.NaN(), true
	case ok:
		return value, true
	case strings.EqualFold(cell, "true"):
		return 1, true
	case strings.EqualFold(cell, "false"):
		return 0, true
	}
	value, ok = plainNumber(cell) // a marker such as -9999.0 may keep its point among decimal commas
	return math.NaN(), ok && slices.Contains(r.markers.values, value)
}

func (r *reading) notNumber(row int, column, cell string, mark marks) error {
	if isNumber(cell) {
		name := map[marks]string{point: "point", comma: "comma"}[mark]
		return r.failIn(row, column, "%s does not fit the decimal %s that this column is read with; "+
			"correct it, or set data.decimal", problem.Quote(cell), name)
	}
	remedy := "correct it"
	if row == 0 {
		remedy = "remove the row if it holds units; else correct the cell"
	}
	return r.failIn(row, column, "%s is not a finite number; %s or, if it means no value, set data.missing = [%s]",
		problem.Quote(cell), remedy, problem.Quote(cell))
}
