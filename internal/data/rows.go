package data

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/filterbench/filterbench/internal/problem"
)

// A reading is a File on its way in, with the cells of the columns used still as text.
type reading struct {
	*File
	wanted    []request
	markers   markers
	cells     []cells // for each of binding.used
	bytes     int
	typed     bool // whether the format has numbers of its own, which come with a decimal point
	delimiter byte
	nearby    marks // the decimal marks in the first rows, in all columns
}

// cells are a column's texts, end to end.
type cells struct {
	text []byte
	ends []uint32
}

func (c *cells) add(cell string) {
	c.text = append(c.text, cell...)
	c.ends = append(c.ends, uint32(len(c.text)))
}

func (c *cells) all() []string {
	texts, text, start := make([]string, len(c.ends)), string(c.text), uint32(0)
	for i, end := range c.ends {
		texts[i], start = text[start:end], end
	}
	return texts
}

func (r *reading) warn(format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
}

func (r *reading) remark(format string, args ...any) {
	r.remarks = append(r.remarks, fmt.Sprintf(format, args...))
}

func (r *reading) checkSize(rows, line int) error {
	if rows > maxSteps || rows*len(r.cells) > maxValues || r.bytes > maxBytes {
		return r.fail(line, "the data pass the limit of %d rows, %d values or 1 GiB in the columns used; split the file", maxSteps, maxValues)
	}
	return nil
}

var summaryLabel = regexp.MustCompile(`^(?i:(grand )?totals?|summe|sum|mean|average):?$`)

// table reads the rows of a text or a sheet.
func (r *reading) table(g grid, l *layout) error {
	if l == nil {
		return r.fail(0, "the file is empty, or has no header in its first %d lines; give a line of column names, then the rows", maxPreamble)
	} else if len(l.names) > maxColumns {
		return r.fail(l.above+1, "there are more columns than the limit of %d; give one row for each step", maxColumns)
	} else if !l.complete && !slices.ContainsFunc(l.names, func(name string) bool { return name != "" && !isNumberOrDate(name) }) {
		return r.fail(l.above+1, "there is no header; add a line of column names above the numbers")
	}
	if err := r.bind(l.header, l.above+1); err != nil {
		return err
	}
	if r.delimiter = l.delimiter; l.above > 0 {
		r.remark("header on line %d", l.above+1)
	}
	if l.rowNames {
		r.remark("the first cell of each row taken as its name")
	}
	g.skip(l.above + l.span)
	line := l.above + l.span + 1
	line += r.skipUnits(g, l, line)

	var values row
	var emptyLines []int              // since the last row with anything in it
	var lastStart, startBefore string // the first cells of the last two rows
	comments := 0
	for ok := true; ; line += values.span {
		if values, ok = g.peek(0, l.delimiter, values.cells); !ok {
			break
		}
		var err error
		switch {
		case l.isComment(values):
			comments++
		case values.badQuote || values.span > 1 && r.swallowsRow(g, l, values.span):
			err = r.fail(line, `a quote (") is not closed at the end of its cell; close it, and double any quote within a cell`)
		case slices.ContainsFunc(values.cells, isFilled):
			err = r.addRow(values.cells, l, line, emptyLines)
			emptyLines, lastStart, startBefore = emptyLines[:0], values.cells[0], lastStart
		case r.spec.Time == nil && (!values.blank || l.width == 1) && len(emptyLines) <= maxSteps:
			emptyLines = append(emptyLines, line)
		}
		if err != nil {
			return err
		}
		g.skip(values.span)
	}
	if summaryLabel.MatchString(lastStart) && startBefore != "" && lastStart != startBefore && !slices.Contains(r.binding.used, 0) {
		return r.fail(int(r.lines[len(r.lines)-1]), "the last row, %s, looks like a summary and not a step; remove it", problem.Quote(lastStart))
	}
	if comments > 0 {
		r.remark("%s among the rows skipped", count(comments, "comment"))
	}
	if first := slices.Index(r.empty, true); first >= 0 {
		r.warn("empty rows count as steps with nothing observed, first on line %d; if they are not steps, remove them or set data.time", r.lines[first])
	}
	return nil
}

// swallowsRow reports whether quotes that span lines, such as two ditto marks, enclose a row of data.
func (r *reading) swallowsRow(g grid, l *layout, span int) bool {
	for ahead := 1; ahead < span; ahead++ {
		line, _ := g.(*textLines).line(ahead)
		unquoted := &textLines{ahead: []string{strings.ReplaceAll(line, `"`, "")}}
		if values, _ := unquoted.peek(0, l.delimiter, nil); len(values.cells) == len(l.names) && r.holdsData(values, l) &&
			isNumberOrDate(values.cells[0]) {
			return true
		}
	}
	return false
}

func (r *reading) addRow(cells []string, l *layout, line int, emptyLines []int) error {
	if l.rowNames {
		cells = cells[1:]
	}
	extra := len(cells) > len(l.names) && slices.ContainsFunc(cells[len(l.names):], isFilled)
	if l.delimiter == ',' && len(cells) > l.width { // a cell without a name may be the end of a number
		extra = extra || slices.ContainsFunc(cells[l.width:], isDigits)
	}
	if !r.typed && (len(cells) < l.width || extra) {
		remedy := "give every row a cell for each column, or start a comment with #"
		if extra {
			remedy = "put quotes around any cell that holds the delimiter, or name every column"
		}
		return r.fail(line, "this row has %s and the header has %d; %s", count(len(cells), "cell"), l.width, remedy)
	}
	for _, emptyLine := range emptyLines {
		if err := r.store(nil, emptyLine); err != nil {
			return err
		}
	}
	return r.store(cells, line)
}

func (r *reading) store(cells []string, line int) error {
	for i, place := range r.binding.used {
		cell := ""
		if place < len(cells) {
			cell = cells[place]
		}
		r.cells[i].add(cell)
		r.bytes += len(cell)
	}
	r.lines, r.empty = append(r.lines, int32(line)), append(r.empty, cells == nil)
	return r.checkSize(len(r.lines), line)
}

// skipUnits looks over the first rows, skips any of units, and gives the number of lines skipped.
// Data loggers write two such rows.
func (r *reading) skipUnits(g grid, l *layout, line int) (skipped int) {
	const sampled, mostUnits = 50, 2
	var sample [][]string
	var ends []int
	hasValues := make([]bool, len(l.names))
	for ahead := 0; ahead < sampled; {
		values, ok := g.peek(ahead, l.delimiter, nil)
		if !ok || l.rowNames {
			break
		}
		if ahead += values.span; l.isComment(values) || !slices.ContainsFunc(values.cells, isFilled) {
			continue
		}
		sample, ends = append(sample, values.cells), append(ends, ahead)
		for i, cell := range values.cells[:min(len(values.cells), len(hasValues))] {
			hasValues[i] = hasValues[i] || isNumberOrDate(cell) || cell != "" && len(sample) > 1 && r.markers.hasText(cell)
			r.nearby |= markOf(cell)
		}
	}
	for i := 0; i < min(mostUnits, len(sample)) && r.isUnits(sample[i], hasValues); i++ {
		skipped = ends[i]
		r.remark("line %d taken as units", line+skipped-1)
	}
	if skipped == 0 && len(sample) > 1 && r.spec.Time == nil {
		for i, cell := range sample[0][:min(len(sample[0]), len(hasValues))] {
			if hasValues[i] && !isNumberOrDate(cell) && !r.markers.hasText(cell) {
				r.warn("line %d counts as step 1, though it has the text %s above numbers; if it holds units, remove it", line+ends[0]-1, problem.Quote(cell))
				break
			}
		}
	}
	g.skip(skipped)
	return skipped
}

// convert turns the cells into numbers, dates and the names of groups.
func (r *reading) convert() (err error) {
	if len(r.lines) == 0 {
		return r.fail(0, "there are no rows of data below the header")
	}
	b, numeric := r.binding, map[int]bool{}
	for _, t := range append([]*term{b.time, b.group}, b.values...) {
		if t != nil && (t.column < 0 || t != b.time && t != b.group) {
			for _, place := range t.places {
				numeric[place] = true
			}
		}
	}
	cellsAt := func(place int) []string { return r.cells[slices.Index(b.used, place)].all() }
	if b.group != nil && b.group.column >= 0 {
		r.labels = cellsAt(b.group.column)
		for row, label := range r.labels {
			r.labels[row] = norm.NFC.String(label)
		}
	}
	if b.time != nil && b.time.column >= 0 {
		if r.dates, err = r.readDates(cellsAt(b.time.column), b.label(b.time)); err != nil {
			return err
		}
		numeric[b.time.column] = numeric[b.time.column] || r.dates == nil
	}
	return r.readNumbers(numeric)
}
