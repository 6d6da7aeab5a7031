package data

import (
	"slices"
	"strconv"
	"strings"
)

// A layout is a guess at where the header is, and at how the rows are split.
type layout struct {
	*header
	above, span  int // lines above the header, and in it
	delimiter    byte
	width        int   // without empty names at the end
	places       []int // of the columns used
	complete     bool  // whether it has every column wanted
	rowNames     bool  // whether each row starts with a cell that has no name, as R writes
	toa5         bool
	firstCell    string     // of the header, as written
	descriptions [][]string // the lines between the header and the data
	mistake      error      // if the guess is in doubt
}

func isFilled(cell string) bool { return cell != "" }

func isWord(cell string) bool { return cell != "" && !isNumberOrDate(cell) }

func isNumberOrDate(cell string) bool {
	if isNumber(cell) {
		return true
	}
	_, ok := splitDate(cell)
	return ok
}

// layoutAt takes the line some way ahead as the header. It gives nil if the line cannot be one.
func (r *reading) layoutAt(g grid, ahead int, delimiter byte) *layout {
	names, _ := g.peek(ahead, delimiter, nil)
	if names.badQuote || !slices.ContainsFunc(names.cells, isFilled) {
		return nil
	}

	// NumPy writes the header as a comment.
	first := names.cells[0]
	wantsFirst := func(w request) bool { return strings.Contains(w.Text, first) }
	if first == "#" && delimiter == ' ' {
		names.cells = names.cells[1:]
	} else if strings.HasPrefix(first, "#") && !slices.ContainsFunc(r.wanted, wantsFirst) {
		names.cells[0] = strings.TrimLeft(first, "#")
	}

	l := &layout{header: newHeader(names.cells), above: ahead, span: names.span, delimiter: delimiter, firstCell: first}
	l.width = len(l.names)
	for l.width > 0 && l.names[l.width-1] == "" {
		l.width--
	}
	l.places, l.complete = l.header.places(r.wanted)
	return l
}

// layoutsAt gives the ways in which some delimiters make a header of a line.
func (r *reading) layoutsAt(g grid, ahead int, delimiters []byte) (layouts []*layout) {
	for _, delimiter := range delimiters {
		l := r.layoutAt(g, ahead, delimiter)
		if l == nil || l.width == 0 {
			continue
		}
		splitsNothing := len(l.names) == 1 && delimiter != noDelimiter
		if !splitsNothing || len(delimiters) == 1 {
			layouts = append(layouts, l)
		}
	}
	return layouts
}

// findLayout gives nil if there is neither a header nor a row.
func (r *reading) findLayout(g grid, delimiters []byte) *layout {
	if r.spec.Headerless {
		return r.layoutWithoutHeader(g, delimiters)
	}
	stated := r.toa5Layout(g, delimiters)
	if stated != nil && stated.complete {
		return stated
	}
	l := r.findHeader(g, delimiters)
	switch {
	case l == nil, l.complete:
	case stated != nil:
		return stated
	default:
		r.tryRowNamesAsColumn(g, l)
	}
	return l
}

// tryRowNamesAsColumn makes R's row names the column c1, if that is what a header lacks.
func (r *reading) tryRowNamesAsColumn(g grid, l *layout) {
	longer := *l
	longer.header = newHeader(append([]string{""}, l.names...))
	longer.width++
	longer.places, longer.complete = longer.header.places(r.wanted)
	probe := *l
	if longer.complete && probe.findRowNames(g, l.above+l.span) {
		longer.delimiter = probe.delimiter
		*l = longer
	}
}

// findHeader takes as the header the last line above the first row of data that has all the columns
// wanted: a title may name them too. Failing that, it gives the line that best serves a message.
func (r *reading) findHeader(g grid, delimiters []byte) *layout {
	const mostBytes = 16 * maxLineBytes
	var candidates []*layout // the ways to split that line
	firm := false            // whether that line is not a comment
	var nearest *layout
	bestScore := -1
	bytes := 0
	for ahead := 0; ahead <= maxPreamble && bytes < mostBytes; ahead++ {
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
		for _, l := range r.layoutsAt(g, ahead, delimiters) {
			for _, name := range l.names {
				bytes += len(name) + 16
			}
			if l.complete {
				found = append(found, l)
			}
			if score := resemblance(g, l); score > bestScore {
				nearest = l
				bestScore = score
			}
		}

		// A comment may be the header, but does not displace one.
		isComment := len(whole.cells) > 0 && strings.HasPrefix(whole.cells[0], "#")
		if found != nil && !(isComment && firm) {
			candidates = found
			firm = !isComment
		}
	}
	return nearest
}

// resemblance scores how much a line looks like the header: by the columns wanted that it has, then by whether
// numbers follow it, then by its words.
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
		if isWord(name) {
			words++
		}
	}
	score := min(len(l.places), 1000)*1000 + words

	afterUnits, _ := g.peek(l.above+l.span+next.span, l.delimiter, nil)
	hasNumbers := func(r row) bool { return !l.isComment(r) && slices.ContainsFunc(r.cells, isNumberOrDate) }
	if words > 0 && (hasNumbers(next) || hasNumbers(afterUnits)) {
		score += 500
	}
	return score
}

// startsData reports whether a line is a row of data under a header.
func (r *reading) startsData(g grid, ahead int, l *layout) bool {
	if ahead < l.above+l.span {
		return false
	}
	// Where a firmer delimiter fits both lines, commas and spaces are parts of names and numbers.
	for _, firmer := range map[byte][]byte{',': {';'}, ' ': {';', '\t'}}[l.delimiter] {
		names, _ := g.peek(l.above, firmer, nil)
		values, _ := g.peek(ahead, firmer, nil)
		if len(names.cells) > 1 && len(values.cells) == len(names.cells) {
			return false
		}
	}
	values, _ := g.peek(ahead, l.delimiter, nil)
	return r.holdsData(values, l) || l.findRowNames(g, ahead)
}

func (r *reading) holdsData(values row, l *layout) bool {
	cells := values.cells
	tooFew := len(cells) < l.width && !r.typed
	tooMany := slices.ContainsFunc(cells[min(len(l.names), len(cells)):], isFilled)
	if tooFew || tooMany || values.badQuote || l.isComment(values) {
		return false
	}

	if len(l.places) == 0 {
		return slices.ContainsFunc(cells, isNumberOrDate)
	}
	return slices.ContainsFunc(l.places, func(i int) bool {
		return i < len(cells) && cells[i] != "" && (isNumberOrDate(cells[i]) || r.markers.hasText(cells[i]))
	})
}

// findRowNames recognises R's row names, and notes them in the layout.
func (l *layout) findRowNames(g grid, ahead int) bool {
	_, isText := g.(*textLines)
	if !isText || ahead != l.above+l.span {
		return false
	}

	delimiters := []byte{l.delimiter}
	if l.delimiter == noDelimiter {
		delimiters = []byte{'\t', ';', ',', ' '}
	}
	for _, delimiter := range delimiters {
		if l.hasRowNames(g, ahead, delimiter) {
			l.rowNames = true
			l.delimiter = delimiter
			return true
		}
	}
	return false
}

// hasRowNames looks for one cell more than the header in every row, the first being quoted or the row's number.
func (l *layout) hasRowNames(g grid, ahead int, delimiter byte) bool {
	const sampled = 20
	// A number before a comma may be half of a decimal, and one before a space its thousands.
	mayBeNumbered := delimiter != ',' && (delimiter != ' ' || l.width > 1)
	lastFilled := false
	for i := range sampled {
		values, _ := g.peek(ahead+i, delimiter, nil)
		if len(values.cells) == 0 {
			break
		}
		named := values.quotedFirst || mayBeNumbered && values.cells[0] == strconv.Itoa(i+1)
		if !named || values.badQuote || len(values.cells) != len(l.names)+1 {
			return false
		}
		lastFilled = lastFilled || values.cells[len(values.cells)-1] != ""
	}
	return lastFilled
}

// isComment tells a comment among the data from a row that starts with a cell such as #N/A or #12.
func (l *layout) isComment(values row) bool {
	if len(values.cells) == 0 || values.quotedFirst || !strings.HasPrefix(values.cells[0], "#") {
		return false
	}
	first := values.cells[0]
	tooShort := len(values.cells) < l.width && l.delimiter != noDelimiter
	spaceAfterMark := strings.HasPrefix(strings.TrimLeft(first, "#"), " ") || first == "#" && l.delimiter == ' '
	return tooShort || spaceAfterMark
}
