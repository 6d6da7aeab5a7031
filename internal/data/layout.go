package data

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A layout is a guess at where the header is, and at how the rows are split.
type layout struct {
	*header
	above, span int // lines above the header, and in it
	delimiter   byte
	width       int   // without empty names at the end
	places      []int // of the columns used
	complete    bool  // whether it has every column wanted
	rowNames    bool  // whether each row starts with a cell that has no name, as R writes
}

func isFilled(cell string) bool { return cell != "" }

func isNumberOrDate(cell string) bool {
	if isNumber(cell) {
		return true
	}
	_, ok := splitDate(cell)
	return ok
}

func (r *reading) layoutAt(g grid, ahead int, delimiter byte) *layout {
	names, _ := g.peek(ahead, delimiter, nil)
	if names.badQuote || !slices.ContainsFunc(names.cells, isFilled) {
		return nil
	}
	// NumPy writes the header as a comment.
	if first := names.cells[0]; first == "#" && delimiter == ' ' {
		names.cells = names.cells[1:]
	} else if strings.HasPrefix(first, "#") && !slices.ContainsFunc(r.wanted, func(w request) bool { return strings.Contains(w.Text, first) }) {
		names.cells[0] = strings.TrimLeft(first, "#")
	}
	l := &layout{header: newHeader(names.cells), above: ahead, span: names.span, delimiter: delimiter, width: len(names.cells)}
	for l.width > 0 && l.names[l.width-1] == "" {
		l.width--
	}
	l.places, l.complete = l.header.places(r.wanted)
	return l
}

// findLayout takes as the header the last line above the first row of data that has all the columns
// wanted: a title may name them too. Failing that, it gives the line that best serves a message.
func (r *reading) findLayout(g grid, delimiters []byte) *layout {
	const mostBytes = 16 * maxLineBytes
	var candidates []*layout // the ways to split that line
	var nearest *layout
	firm := false
	for ahead, bytes, best := 0, 0, -1; ahead <= maxPreamble && bytes < mostBytes; ahead++ {
		whole, ok := g.peek(ahead, noDelimiter, nil)
		if !ok {
			break
		}
		for _, l := range candidates {
			if r.startsData(g, ahead, l) {
				return l
			}
		}
		var found []*layout
		for _, delimiter := range delimiters {
			l := r.layoutAt(g, ahead, delimiter)
			if l == nil || l.width == 0 || l.width == 1 && len(l.names) == 1 && delimiter != noDelimiter && len(delimiters) > 1 {
				continue
			}
			for _, name := range l.names {
				bytes += len(name) + 16
			}
			if l.complete {
				found = append(found, l)
			}
			if score := resemblance(g, l); score > best {
				nearest, best = l, score
			}
		}
		// A comment may be the header, but does not displace one.
		if isComment := len(whole.cells) > 0 && strings.HasPrefix(whole.cells[0], "#"); found != nil && (!isComment || !firm) {
			candidates, firm = found, !isComment
		}
	}
	return nearest
}

// resemblance scores how much a line looks like the header.
func resemblance(g grid, l *layout) int {
	if l.complete && l.delimiter != ' ' {
		return 1 << 30
	}
	next, _ := g.peek(l.above+l.span, l.delimiter, nil)
	if len(next.cells) < l.width || l.delimiter == ' ' && len(next.cells) > l.width {
		return 0
	}
	words := 0
	for _, name := range l.names[:min(l.width, 100)] {
		if name != "" && !isNumberOrDate(name) {
			words++
		}
	}
	afterUnits, _ := g.peek(l.above+l.span+next.span, l.delimiter, nil)
	if words > 0 && slices.ContainsFunc([]row{next, afterUnits}, func(r row) bool { return !l.isComment(r) && slices.ContainsFunc(r.cells, isNumberOrDate) }) {
		words += 500
	}
	return min(len(l.places), 1000)*1000 + words
}

// startsData reports whether a line is a row of data under a header.
func (r *reading) startsData(g grid, ahead int, l *layout) bool {
	if ahead < l.above+l.span {
		return false
	}
	// Where a firmer delimiter fits both lines, commas and spaces are parts of names and numbers.
	for _, firmer := range map[byte][]byte{',': {';'}, ' ': {';', '\t'}}[l.delimiter] {
		names, _ := g.peek(l.above, firmer, nil)
		if values, _ := g.peek(ahead, firmer, nil); len(names.cells) > 1 && len(values.cells) == len(names.cells) {
			return false
		}
	}
	values, _ := g.peek(ahead, l.delimiter, nil)
	return r.holdsData(values, l) || l.findRowNames(g, ahead)
}

func (r *reading) holdsData(values row, l *layout) bool {
	if values.badQuote || len(values.cells) < l.width && !r.typed || l.isComment(values) ||
		slices.ContainsFunc(values.cells[min(len(l.names), len(values.cells)):], isFilled) {
		return false
	}
	if len(l.places) == 0 {
		return slices.ContainsFunc(values.cells, isNumberOrDate)
	}
	return slices.ContainsFunc(l.places, func(i int) bool {
		return i < len(values.cells) && values.cells[i] != "" && (isNumberOrDate(values.cells[i]) || r.markers.hasText(values.cells[i]))
	})
}

// findRowNames recognises R's row names: one cell more than the header in every row, the first being
// quoted or the row's number. A number before a comma may be half of a decimal, so it does not count.
func (l *layout) findRowNames(g grid, ahead int) bool {
	if _, isText := g.(*textLines); !isText || ahead != l.above+l.span {
		return false
	}
	delimiters := []byte{l.delimiter}
	if l.delimiter == noDelimiter {
		delimiters = []byte{'\t', ';', ',', ' '}
	}
	for _, delimiter := range delimiters {
		fits, filled := true, false
		for i := 0; fits && i < 20; i++ {
			values, _ := g.peek(ahead+i, delimiter, nil)
			if len(values.cells) == 0 {
				break
			}
			numbered := delimiter != ',' && (delimiter != ' ' || l.width > 1) && values.cells[0] == strconv.Itoa(i+1)
			fits = len(values.cells) == len(l.names)+1 && !values.badQuote && (values.quotedFirst || numbered)
			filled = filled || values.cells[len(values.cells)-1] != ""
		}
		if fits && filled {
			l.rowNames, l.delimiter = true, delimiter
			return true
		}
	}
	return false
}

// isComment tells a comment among the data from a row that starts with a cell such as #N/A or #12.
func (l *layout) isComment(values row) bool {
	if len(values.cells) == 0 || values.quotedFirst || !strings.HasPrefix(values.cells[0], "#") {
		return false
	}
	first := values.cells[0]
	return len(values.cells) < l.width && l.delimiter != noDelimiter || strings.HasPrefix(strings.TrimLeft(first, "#"), " ") ||
		first == "#" && l.delimiter == ' '
}

var (
	// A bracketed text, a symbol, a quotient, a power, or a common unit.
	unitPattern = regexp.MustCompile(`^[(\[].*[)\]]$|[%‰°µμ²³^]|\w\w/\pL|\pL/\w\w|^[1mgWlL]/[smhlL]$|\pL-[123]\b|\b[ck]?m[23]\b|` +
		`^([kcmn]?[mg]|m?s|sec|min|h|days?|years?|yr|K|deg ?[CF]?|rad|[hkM]?Pa|m?bar|pp[mb]|[mk]?[VW]|k?Hz|m?[lL]|ha|counts?|[uU]nits?|USD|EUR|GBP)$`)
	// What stands for a value, such as <0.5, 12 kg, n/d or #DIV/0!.
	valuePattern = regexp.MustCompile(`^[<>≤≥~#]|^[(\[]?[-+−]?[.,]?\d+([^/^\d]|$)|^(?i:[-+]?inf|[(\[]?(n[./]?[ad]\.?|missing|error)[)\]]?$)`)
)

// isUnits reports whether a row below the header holds units, given the columns that have values
// further down. Taking a row of data for units would shift time, so a doubtful row counts as data.
func (r *reading) isUnits(cells []string, hasValues []bool) bool {
	words := map[string]bool{}
	for i, cell := range cells[:min(len(cells), len(hasValues))] {
		switch {
		case isNumberOrDate(cell), hasValues[i] && valuePattern.MatchString(cell) && !r.markers.hasText(cell) && !unitPattern.MatchString(cell):
			return false
		case hasValues[i] && !r.markers.hasText(cell):
			words[cell] = true
		}
	}
	if t := r.binding.time; t != nil && t.column >= 0 && t.column < len(cells) && len(words) > 0 {
		return true // the row has no time, so it cannot be a step
	}
	for word := range words {
		if unitPattern.MatchString(word) && !valuePattern.MatchString(word) || strings.HasPrefix(word, "(10^") {
			return true
		}
	}
	return false
}
