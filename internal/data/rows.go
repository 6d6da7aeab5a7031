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
	texts := make([]string, len(c.ends))
	text := string(c.text)
	start := uint32(0)
	for i, end := range c.ends {
		texts[i] = text[start:end]
		start = end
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
		return r.fail(line, "the data pass the limit of %d rows, %d values or 1 GiB in the columns used; "+
			"split the file", maxSteps, maxValues)
	}
	return nil
}

var summaryLabel = regexp.MustCompile(`^(?i:(grand )?totals?|summe|sum|mean|average):?$`)

// table reads the header and the rows of a text or a sheet.
func (r *reading) table(g grid, l *layout) error {
	switch {
	case l == nil:
		return r.fail(0, "the file is empty, or has no header in its first %d lines; "+
			"give a line of column names, then the rows", maxPreamble)
	case len(l.names) > maxColumns:
		return r.tooManyColumns(l.above + 1)
	case !l.complete && !slices.ContainsFunc(l.names, isWord):
		return r.fail(l.above+1, "there is no header; add a line of column names above the numbers")
	}
	if err := r.bind(l.header, l.above+1); err != nil {
		return err
	}

	r.delimiter = l.delimiter
	if l.above > 0 {
		r.remark("header on line %d", l.above+1)
	}
	if l.rowNames {
		r.remark("the first cell of each row taken as its name")
	}

	g.skip(l.above + l.span)
	line := l.above + l.span + 1
	line += r.skipUnits(g, l, line)
	if err := r.readRows(g, l, line); err != nil {
		return err
	}

	if first := slices.Index(r.empty, true); first >= 0 {
		r.warn("empty rows count as steps with nothing observed, first on line %d; "+
			"if they are not steps, remove them or set data.time", r.lines[first])
	}
	return nil
}

func (r *reading) tooManyColumns(line int) error {
	return r.fail(line, "there are more columns than the limit of %d; give one row for each step", maxColumns)
}

// readRows reads from a line to the end.
func (r *reading) readRows(g grid, l *layout, line int) error {
	var spare []string
	var emptyLines []int              // since the last row with anything in it
	var lastStart, startBefore string // the first cells of the last two rows
	comments := 0
	for {
		values, ok := g.peek(0, l.delimiter, spare)
		if !ok {
			break
		}

		mayBeStep := r.spec.Time == nil && (!values.blank || l.width == 1) // though it is empty
		switch {
		case l.isComment(values):
			comments++
		case values.badQuote, values.span > 1 && r.swallowsRow(g, l, values.span):
			return r.fail(line, `a quote (") is not closed at the end of its cell; `+
				"close it, and double any quote within a cell")
		case slices.ContainsFunc(values.cells, isFilled):
			if err := r.addRow(values.cells, l, line, emptyLines); err != nil {
				return err
			}
			emptyLines = emptyLines[:0]
			startBefore = lastStart
			lastStart = values.cells[0]
		case mayBeStep && len(emptyLines) <= maxSteps:
			emptyLines = append(emptyLines, line)
		}

		g.skip(values.span)
		line += values.span
		spare = values.cells
	}

	endsInSummary := summaryLabel.MatchString(lastStart) && startBefore != "" && lastStart != startBefore
	if endsInSummary && !slices.Contains(r.binding.used, 0) {
		return r.fail(int(r.lines[len(r.lines)-1]), "the last row, %s, looks like a summary and not a step; remove it",
			problem.Quote(lastStart))
	}
	if comments > 0 {
		r.remark("%s among the rows skipped", count(comments, "comment"))
	}
	return nil
}

// swallowsRow reports whether quotes that span lines, such as two ditto marks, enclose a row of data.
func (r *reading) swallowsRow(g grid, l *layout, span int) bool {
	for ahead := 1; ahead < span; ahead++ {
		line, _ := g.(*textLines).line(ahead)
		unquoted := &textLines{ahead: []string{strings.ReplaceAll(line, `"`, "")}}
		values, _ := unquoted.peek(0, l.delimiter, nil)
		if len(values.cells) == len(l.names) && r.holdsData(values, l) && isNumberOrDate(values.cells[0]) {
			return true
		}
	}
	return false
}

// addRow stores a row, after the empty ones above it.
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
	r.lines = append(r.lines, int32(line))
	r.empty = append(r.empty, cells == nil)
	return r.checkSize(len(r.lines), line)
}

// convert turns the cells into numbers, dates and the names of groups.
func (r *reading) convert() (err error) {
	if len(r.lines) == 0 {
		return r.fail(0, "there are no rows of data below the header")
	}
	b := r.binding
	numeric := map[int]bool{} // by place in the header
	needNumbers := func(t *term) {
		for _, place := range t.places {
			numeric[place] = true
		}
	}
	cellsOf := func(t *term) []string { return r.cells[slices.Index(b.used, t.column)].all() }
	for _, t := range b.values {
		needNumbers(t)
	}

	if b.group != nil && b.group.column >= 0 {
		r.labels = cellsOf(b.group)
		for row, label := range r.labels {
			r.labels[row] = norm.NFC.String(label)
		}
	} else if b.group != nil {
		needNumbers(b.group)
	}

	if b.time != nil && b.time.column >= 0 {
		r.dates, err = r.readDates(cellsOf(b.time), b.label(b.time))
		if err != nil {
			return err
		}
	}
	if b.time != nil && r.dates == nil {
		needNumbers(b.time)
	}
	return r.readNumbers(numeric)
}
