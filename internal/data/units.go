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
}

// takeSample also notes the decimal marks that it sees.
func (r *reading) takeSample(g grid, l *layout) sample {
	const sampledLines = 50
	s := sample{hasValues: make([]bool, len(l.names))}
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
		for i, cell := range cells {
			marksMissing := cell != "" && len(s.rows) > 0 && r.markers.hasText(cell)
			s.hasValues[i] = s.hasValues[i] || marksMissing || isNumberOrDate(cell)
			r.nearby |= markOf(cell)
		}
		s.rows = append(s.rows, cells)
		s.ends = append(s.ends, ahead)
	}
	return s
}

// skipUnits skips any rows of units that start at a line, and gives the number of lines skipped.
func (r *reading) skipUnits(g grid, l *layout, line int) (skipped int) {
	const mostRows = 2 // which data loggers write
	s := r.takeSample(g, l)
	for i, cells := range s.rows[:min(mostRows, len(s.rows))] {
		if !r.isUnits(cells, s.hasValues) {
			break
		}
		skipped = s.ends[i]
		r.remark("line %d taken as units", line+skipped-1)
	}
	g.skip(skipped)

	mayShiftTime := skipped == 0 && len(s.rows) > 1 && r.spec.Time == nil
	if !mayShiftTime {
		return skipped
	}
	for i, cell := range s.rows[0] {
		if s.hasValues[i] && !isNumberOrDate(cell) && !r.markers.hasText(cell) {
			r.warn("line %d counts as step 1, though it has the text %s above numbers; if it holds units, remove it",
				line+s.ends[0]-1, problem.Quote(cell))
			break
		}
	}
	return 0
}

// isUnits reports whether a row below the header holds units, given the columns that have values
// further down. Taking a row of data for units would shift time, so a doubtful row counts as data.
func (r *reading) isUnits(cells []string, hasValues []bool) bool {
	var words []string
	for i, cell := range cells {
		if isNumberOrDate(cell) {
			return false
		}
		if !hasValues[i] || r.markers.hasText(cell) {
			continue
		}
		if valuePattern.MatchString(cell) && !unitPattern.MatchString(cell) {
			return false
		}
		words = append(words, cell)
	}

	t := r.binding.time
	hasTimeCell := t != nil && t.column >= 0 && t.column < len(cells)
	if hasTimeCell && len(words) > 0 {
		return true // the cell holds no time, so the row cannot be a step
	}
	return slices.ContainsFunc(words, func(word string) bool {
		return unitPattern.MatchString(word) && !valuePattern.MatchString(word) || strings.HasPrefix(word, "(10^")
	})
}
