package data

import (
	"regexp"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

var (
	unitPattern = regexp.MustCompile(strings.Join([]string{
		`^[(\[].*[)\]]$`,                       // a text in brackets
		`[%‰°µμ²³^]`,                           // a symbol
		`\w\w/\pL|\pL/\w\w|^[1mgWlL]/[smhlL]$`, // a quotient
		`\pL-[123]\b|\b[ck]?m[23]\b`,           // a power
		`^([kcmn]?[mg]|m?s|sec|min|h|days?|years?|yr|K|deg ?[CF]?|rad|[hkM]?Pa|m?bar|pp[mb])$`,
		`^([mk]?[VW]|k?Hz|m?[lL]|ha|counts?|[uU]nits?|USD|EUR|GBP)$`,
	}, "|"))

	// statisticPattern matches how a logger has summed up a column.
	statisticPattern = regexp.MustCompile(
		`^(?i:smp|sample|avg|average|mean|min(imum)?|max(imum)?|tot(al)?|sum|std|wvc|tmn|tmx|inst(ant(aneous)?)?)$`)

	// labelPattern matches the first cell of a row that describes the columns, perhaps in numbers.
	labelPattern = regexp.MustCompile(`^(?i)(sensor|logger|measurement)?[ _]?(units?|height|depth|elevation|altitude|` +
		`latitude|longitude|serial|s/n|channel|port|model|id)s?( ?(no\.?|number)| ?[(\[].*)?:?$`)

	// valuePattern matches what stands for a value.
	valuePattern = regexp.MustCompile(strings.Join([]string{
		`^[<>≤≥~#]`,                        // <0.5 or #DIV/0!
		`^[(\[]?[-+−]?[.,]?\d+([^/^\d]|$)`, // 12 kg
		`^(?i:[-+]?inf|[(\[]?(n[./]?[ad]\.?|missing|error)[)\]]?$)`,
	}, "|"))
)

// A sample is the first rows below the header, without comments and empty rows.
type sample struct {
	rows      [][]string
	ends      []int  // the lines from the header to the end of each row
	hasValues []bool // by column
	hasDates  []bool
}

// takeSample also notes the decimal marks that it sees.
func (r *reading) takeSample(g grid, l *layout) sample {
	const sampledLines = 50
	s := sample{hasValues: make([]bool, len(l.names)), hasDates: make([]bool, len(l.names))}
	for ahead := 0; ahead < sampledLines; {
		values, ok := g.peek(ahead, l.delimiter, nil)
		if !ok || l.rowNames {
			break
		}
		ahead += values.span
		if l.isComment(values) || !slices.ContainsFunc(values.cells, isFilled) {
			continue
		}

		cells := values.cells[:min(len(values.cells), len(l.names))]
		if len(s.rows) == 0 && len(l.firstCell) > 1 && l.firstCell[0] == '#' && !r.isValue(cells[0]) {
			cells[0] = strings.TrimPrefix(cells[0], "#") // units below a comment are one too
		}
		for i, cell := range cells {
			marksMissing := cell != "" && len(s.rows) > 0 && r.markers.hasText(cell)
			s.hasValues[i] = s.hasValues[i] || marksMissing || isNumberOrDate(cell)
			s.hasDates[i] = s.hasDates[i] || isNumberOrDate(cell) && !isNumber(cell)
			r.nearby |= markOf(cell)
		}
		s.rows = append(s.rows, cells)
		s.ends = append(s.ends, ahead)
	}
	return s
}

// skipDescriptions skips the rows of units and the like that start at a line, and gives the number of lines skipped.
func (r *reading) skipDescriptions(g grid, l *layout, line int) int {
	stated := r.statedDescriptions(g, l)
	l.passOver(g, stated)
	s := r.takeSample(g, l)
	rows := 0
	if stated == 0 && !r.spec.Headerless {
		rows = r.countDescriptions(s)
	}
	if rows > 0 {
		l.passOver(g, s.ends[rows-1])
	}

	r.described = len(l.descriptions) > 0
	switch skipped := len(l.descriptions); {
	case rows == 1, skipped == 1:
		r.remark("line %d taken as units", line+skipped-1)
	case skipped > 1:
		r.remark("lines %d to %d taken as units", line, line+skipped-1)
	case len(s.rows) > 1 && !r.spec.HasTime() && r.spec.Where == nil:
		r.warnOfFirstRow(s, line)
	}
	return len(l.descriptions)
}

func (l *layout) passOver(g grid, lines int) {
	for range lines {
		next, _ := g.peek(0, l.delimiter, nil)
		l.descriptions = append(l.descriptions, next.cells)
		g.skip(1)
	}
}

func (r *reading) warnOfFirstRow(s sample, line int) {
	for i, cell := range s.rows[0] {
		if s.hasValues[i] && !isNumberOrDate(cell) && !r.markers.hasText(cell) {
			r.warn("line %d counts as step 1, though it has the text %s above numbers; if it holds units, remove it",
				line+s.ends[0]-1, problem.Quote(cell))
			return
		}
	}
}

// countDescriptions counts the first rows that describe the columns: up to the last that surely does. Taking a row of
// data for one would shift time, so a doubtful row counts as data.
func (r *reading) countDescriptions(s sample) (rows int) {
	const mostRows = 20
	for i, cells := range s.rows[:min(mostRows, len(s.rows))] {
		words, hasValue := r.wordsAboveValues(cells, s)
		lacksTime := r.lacksTime(cells, s)
		switch {
		case hasValue && lacksTime && labelPattern.MatchString(cells[0]):
			rows = i + 1
		case hasValue:
			return rows
		case lacksTime && len(words) > 0, slices.ContainsFunc(words, isUnit):
			rows = i + 1
		case rows == i && len(words) > 0 && allMatch(statisticPattern, words):
			rows = i + 1
		case len(words) == 0 && !lacksTime: // a step with nothing observed
			return rows
		}
	}
	return rows
}

func isUnit(word string) bool {
	return unitPattern.MatchString(word) && !valuePattern.MatchString(word) || strings.HasPrefix(word, "(10^")
}

// wordsAboveValues lists a row's words in the columns that have values further down, and reports whether it has a
// value of its own.
func (r *reading) wordsAboveValues(cells []string, s sample) (words []string, hasValue bool) {
	for i, cell := range cells {
		switch {
		case isNumberOrDate(cell):
			hasValue = true
		case !s.hasValues[i] || r.markers.hasText(cell):
		case valuePattern.MatchString(cell) && !unitPattern.MatchString(cell):
			hasValue = true
		default:
			words = append(words, cell)
		}
	}
	return words, hasValue
}

// lacksTime reports whether a row cannot be a step: it has no value for the time, or a word in a column of dates.
func (r *reading) lacksTime(cells []string, s sample) bool {
	if terms := r.binding.timeTerms(); terms != nil && terms[0].column >= 0 {
		place := terms[0].column
		return place < len(cells) && !isNumberOrDate(cells[place])
	}
	for i, cell := range cells {
		if s.hasDates[i] && isWord(cell) && !r.markers.hasText(cell) && !valuePattern.MatchString(cell) {
			return true
		}
	}
	return false
}
