package data

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// A split is how the first lines of a file without a header look with one delimiter.
type split struct {
	delimiter     byte
	rows          []row // without comments and blank lines
	starts        []int // the lines above each
	width, widest int   // of the rows that hold most of the values, and of any row with one
	fitting       int   // the rows of that width that have a value
	share         float64
}

func (r *reading) isValue(cell string) bool {
	_, isClock := splitClock(cell)
	return cell != "" && (isNumberOrDate(cell) || isClock || r.markers.hasText(cell))
}

func countOf(cells []string, counts func(string) bool) (n int) {
	for _, cell := range cells {
		if counts(cell) {
			n++
		}
	}
	return n
}

// sampledLines is how many lines every delimiter is tried on.
func sampledLines(g grid) (lines int) {
	const mostLines, mostBytes = maxPreamble + 100, 1 << 20
	for bytes := 0; lines < mostLines && bytes < mostBytes; lines++ {
		next, ok := g.peek(lines, noDelimiter, nil)
		if !ok {
			break
		}
		if text, isText := g.(*textLines); isText {
			next.cells = text.ahead[lines : lines+1]
		}
		for _, cell := range next.cells {
			bytes += len(cell) + 1
		}
	}
	return lines
}

func (r *reading) splitBy(g grid, delimiter byte) *split {
	s := &split{delimiter: delimiter}
	type tally struct{ rows, values, filled int }
	byWidth := map[int]tally{}
	counts := func(cell string) bool { // 10,5 200,5 is not 10, 5200 and 5
		return r.isValue(cell) && (delimiter != ',' || isDigits(cell) || !isDigits(strings.ReplaceAll(cell, " ", "")))
	}
	for ahead, lines := 0, sampledLines(g); ahead < lines; {
		next, _ := g.peek(ahead, delimiter, nil)
		ahead += next.span
		if len(next.cells) == 0 || r.isRemark(next) {
			continue
		}
		s.rows = append(s.rows, next)
		s.starts = append(s.starts, ahead-next.span)

		width, found := len(next.cells), countOf(next.cells, counts)
		if found == 0 {
			continue
		}
		t := byWidth[width]
		t = tally{t.rows + 1, t.values + found, t.filled + countOf(next.cells, isFilled)}
		byWidth[width] = t
		s.widest = max(s.widest, width)
		if t.values > byWidth[s.width].values || width == s.width {
			s.width, s.fitting, s.share = width, t.rows, float64(t.values)/float64(t.filled)
		}
	}
	return s
}

// cellLikeComment matches a spreadsheet's errors, and labels such as #12.
var cellLikeComment = regexp.MustCompile(`^#([A-Z/0]+[!?]|\d+|NV)$`)

// isRemark reports whether a line above the data is a comment.
func (r *reading) isRemark(values row) bool {
	first := values.cells[0]
	isCell := values.quotedFirst || r.markers.hasText(first) || cellLikeComment.MatchString(first)
	return strings.HasPrefix(first, "#") && !isCell || strings.HasPrefix(strings.ToLower(first), "sep=")
}

// layoutWithoutHeader takes the delimiter that gives values in most rows. Commas and spaces may be
// parts of numbers and dates, so other delimiters come first.
func (r *reading) layoutWithoutHeader(g grid, delimiters []byte) *layout {
	var best *layout
	var chosen *split
	for _, delimiter := range delimiters {
		s := r.splitBy(g, delimiter)
		splitsNothing := s.width == 1 && delimiter != noDelimiter && len(delimiters) > 1
		if s.width == 0 || splitsNothing {
			continue
		}
		l := r.layoutOf(s)
		switch {
		case best != nil && best.complete && !l.complete && delimiter == noDelimiter:
		case best == nil, s.compare(chosen) > 0:
			best, chosen = l, s
		}
	}

	usesLaterColumn := func(place int) bool { return place > 0 }
	if len(delimiters) == 1 || best == nil || !best.complete || slices.ContainsFunc(best.places, usesLaterColumn) {
		return best
	}
	return r.settleCommas(g, best, chosen.fitting)
}

// settleCommas deals with lines such as 1,5, of which only the first column is wanted.
func (r *reading) settleCommas(g grid, best *layout, rows int) *layout {
	whole := r.splitBy(g, noDelimiter)
	numbers, halved := 0, -1
	for i, line := range whole.rows {
		if cell := line.cells[0]; isNumber(cell) || r.markers.hasText(cell) {
			numbers++
		}
		if cell := line.cells[0]; halved < 0 && !line.quotedFirst && isNumber(cell) && strings.Contains(cell, ",") {
			halved = i
		}
	}
	switch {
	case halved < 0, numbers < rows:
	case r.spec.Decimal == ',':
		return r.layoutOf(whole)
	case r.spec.Decimal == '.':
		return r.layoutOf(r.splitBy(g, ','))
	default:
		best.mistake = r.fail(whole.starts[halved]+1, `%q could be one number or two; set data.decimal to "," for one `+
			`column with decimal commas, or to "." for two columns`, whole.rows[halved].cells[0])
	}
	return best
}

// compare is positive if a split is better than one by an earlier delimiter.
func (s *split) compare(earlier *split) int {
	order := cmp.Compare(s.fitting, earlier.fitting)
	switch {
	case order != 0, earlier.delimiter != ',' && earlier.delimiter != noDelimiter:
		return order
	case earlier.delimiter == noDelimiter && s.share == earlier.share: // 100 200 is two numbers
		return 1
	}
	return cmp.Compare(s.share, earlier.share)
}

// layoutOf passes over titles: the first lines, as long as they are of another width and unlike the rows in kind.
func (r *reading) layoutOf(s *split) *layout {
	l := &layout{delimiter: s.delimiter, width: s.width}
	if r.typed || r.mayMixTables() { // whose rows may differ in length
		l.width = s.widest
	}
	fits := func(line row) bool { return len(line.cells) == s.width }
	isLabelled := func(line row) bool { return fits(line) && !r.isValue(line.cells[0]) }
	hasLabels := slices.ContainsFunc(s.rows, isLabelled)
	first := slices.IndexFunc(s.rows, func(line row) bool {
		values := countOf(line.cells, r.isValue)
		if r.typed {
			return len(line.cells) >= s.width || values > 0
		}
		mostlyValues := 2*values >= countOf(line.cells, isFilled)
		return fits(line) || r.isValue(line.cells[0]) || mostlyValues && (hasLabels || line.cells[0] == "")
	})
	l.above = s.starts[first]

	l.header = newHeader(make([]string, l.width))
	l.places, l.complete = l.header.places(r.wanted)
	endsEmpty := func(line row) bool { return len(line.cells) < l.width || line.cells[l.width-1] == "" }
	if l.width > 1 && !slices.Contains(l.places, l.width-1) && !slices.ContainsFunc(s.rows[first:], not(endsEmpty)) {
		l.width-- // for a trailing delimiter, which some rows may lack
	}
	return l
}

func not[T any](test func(T) bool) func(T) bool { return func(value T) bool { return !test(value) } }

// checkWidths refuses rows of different lengths among those that data.where keeps. Without a header, a logger may
// interleave several tables.
func (c *conversion) checkWidths(kept []int32) error {
	first := int32(-1)
	for _, row := range kept {
		switch {
		case c.widths == nil || c.empty[row]:
		case first < 0:
			first = row
		case c.widths[row] != c.widths[first]:
			return c.fail(int(c.lines[row]), "this row has %s and line %d has %d; give every row a cell for each "+
				"column, or leave it out with data.where",
				count(int(c.widths[row]), "cell"), c.lines[first], c.widths[first])
		}
	}
	return nil
}
