package data

import (
	"regexp"
	"slices"
	"strings"
)

// Some loggers and agencies have layouts of their own, which say for sure what other files leave to be inferred.

// toa5Layout gives the header of a Campbell Scientific table, which is on the second line. The rows of units and of
// processing below it may hold any text, even a column's name.
func (r *reading) toa5Layout(g grid, delimiters []byte) *layout {
	for _, delimiter := range delimiters {
		first, _ := g.peek(0, delimiter, nil)
		if !startsTOA5(first.cells) {
			continue
		}
		l := r.layoutAt(g, first.span, delimiter)
		if l != nil {
			l.toa5 = true
			return l
		}
	}
	return nil
}

func startsTOA5(cells []string) bool { return len(cells) > 1 && cells[0] == "TOA5" }

// rdbDefinition is a column's width and type in the USGS's RDB format, such as 14n.
var rdbDefinition = regexp.MustCompile(`^(?i)\d*[sndm]$`)

// areDefinitions allows for a column that someone has added.
func areDefinitions(cells []string, l *layout) bool {
	isDefined := func(place int) bool {
		return place < len(cells) && len(cells[place]) > 1 && rdbDefinition.MatchString(cells[place])
	}
	definitions := countOf(cells, rdbDefinition.MatchString)
	return definitions > 1 && 2*definitions > countOf(cells, isFilled) && slices.ContainsFunc(l.places, isDefined) &&
		!slices.ContainsFunc(cells, isNumberOrDate)
}

// statedDescriptions gives the lines below the header that a known layout has for describing the columns.
func (r *reading) statedDescriptions(g grid, l *layout) (lines int) {
	next, _ := g.peek(0, l.delimiter, nil)
	if areDefinitions(next.cells, l) {
		return next.span
	}

	const toa5Rows = 2
	for i := 0; l.toa5 && i < toa5Rows; i++ {
		next, ok := g.peek(lines, l.delimiter, nil)
		if !ok || len(next.cells) > 0 && r.isValue(next.cells[0]) { // someone has removed them
			break
		}
		lines += next.span
	}
	return lines
}

// adoptDialect takes what a layout says of its cells, given that the rows below the header come next.
func (r *reading) adoptDialect(g grid, l *layout) {
	// The USGS gives local times, with their zone in the next column.
	next, _ := g.peek(0, l.delimiter, nil)
	terms := r.binding.timeTerms()
	if areDefinitions(next.cells, l) && terms != nil {
		place := terms[len(terms)-1].column + 1
		if place > 0 && place < len(l.names) && strings.HasSuffix(l.names[place], "tz_cd") {
			r.zoneColumn = &place
			r.keep(place)
			r.remark("zones from %s", l.names[place])
		}
	}

	// NOAA's buoys write MM for a missing value.
	if len(l.names) > 4 && slices.Equal(l.names[:4], []string{"YY", "MM", "DD", "hh"}) {
		r.markers.texts = append(r.markers.texts, "MM")
	}
}

// startsAgain reports whether a row among the data is a header, as where files have been joined.
func (r *reading) startsAgain(values row, l *layout) bool {
	cells := values.cells
	if l.firstCell == "" || len(cells) < 2 || cells[0] != l.firstCell || l.isComment(values) {
		return false
	}
	isName := func(place int) bool { return place < len(cells) && cells[place] != "" && !r.isValue(cells[place]) }
	return !slices.ContainsFunc(l.places, not(isName)) && !slices.ContainsFunc(cells, isNumberOrDate)
}

// skipHeader passes over a header that comes again at a line, and gives the number of lines skipped.
func (r *reading) skipHeader(g grid, l *layout, line int) (int, error) {
	again := r.layoutAt(g, 0, l.delimiter)
	if again == nil || !slices.Equal(again.names[:again.width], l.names[:l.width]) {
		return 0, r.fail(line, "a second table starts here, with other columns than on line %d; "+
			"give each table its own file", l.above+1)
	}
	r.headers++
	if r.headers == 1 && r.spec.HasTime() {
		r.remark("the header repeated, first on line %d", line)
	} else if r.headers == 1 {
		r.warn("the header comes again on line %d, and the rows below it count as the next steps; "+
			"if they are not, set data.time or data.group", line)
	}

	g.skip(again.span)
	lines := r.statedDescriptions(g, l)
	for ; lines < len(l.descriptions); lines++ {
		next, _ := g.peek(lines, l.delimiter, nil)
		if !slices.Equal(next.cells, l.descriptions[lines]) {
			break
		}
	}
	g.skip(lines)
	return again.span + lines, nil
}
