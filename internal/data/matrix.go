package data

import (
	"bufio"
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/text"
)

// A MatrixFile is a text of numbers, as a look-up table has.
type MatrixFile struct {
	Name      string
	Content   []byte
	Decimal   byte // the mark, or 0 to find it out
	MayHeader bool // whether the first row may hold names
}

// A Matrix has its numbers row by row.
type Matrix struct {
	Rows, Cols int
	Numbers    []float64
}

type matrixRow struct {
	line  int
	cells []string
}

// Read passes over blank lines, comments, and a title or a note that stands alone on its line.
func (f MatrixFile) Read() (Matrix, error) {
	rows, delimiter, err := f.split()
	if err != nil {
		return Matrix{}, err
	}
	if len(rows) > 0 && !slices.ContainsFunc(rows[0].cells, isNumber) {
		if !f.MayHeader {
			return Matrix{}, f.fail(rows[0].line, "this line has no numbers, and a matrix has no header; remove it")
		}
		rows = rows[1:]
	}
	if len(rows) == 0 {
		return Matrix{}, f.fail(0, "there are no numbers; give lines of them, parted by commas")
	}
	dropEmptyColumns(rows)
	mark, err := f.decimalMark(rows, delimiter)
	if err != nil {
		return Matrix{}, err
	}

	m, missing := Matrix{Rows: len(rows), Cols: len(rows[0].cells)}, newMarkers(nil)
	for _, row := range rows {
		if len(row.cells) != m.Cols {
			return Matrix{}, f.fail(row.line, "this line has %d values, and line %d has %d; give every line as many",
				len(row.cells), rows[0].line, m.Cols)
		}
		for col, cell := range row.cells {
			value, ok := parseNumber(cell, mark)
			switch {
			case missing.hasText(cell) || ok && slices.Contains(missing.values, value):
				return Matrix{}, f.fail(row.line, "value %d is missing (%s); a table has no gaps, and no labels beside "+
					"its numbers, so fill it in or remove those", col+1, problem.Quote(cell))
			case !ok:
				return Matrix{}, f.fail(row.line, "value %d is %s, which is not a finite number; correct it, "+
					"or remove any labels and units", col+1, problem.Quote(cell))
			}
			m.Numbers = append(m.Numbers, value)
		}
	}
	if m.startsWithLabels(rows[0].cells) {
		return Matrix{}, f.fail(rows[0].line, "this line numbers the columns, and a matrix has no header; "+
			"remove it or, if these are values, write the first with a decimal mark")
	}
	return m, nil
}

// startsWithLabels reports whether the first row counts 0, 1, 2…, as pandas writes it, and the next is no such ramp.
func (m Matrix) startsWithLabels(first []string) bool {
	const leastColumns = 5
	if m.Rows < 3 || m.Cols < leastColumns || m.Numbers[0] != 0 && m.Numbers[0] != 1 {
		return false
	}
	next, isRamp := m.Numbers[m.Cols:], true
	for col, cell := range first {
		if cell != strconv.Itoa(int(m.Numbers[0])+col) {
			return false
		}
		ramp := next[0] + float64(col)*(next[1]-next[0])
		isRamp = isRamp && math.Abs(next[col]-ramp) <= 1e-3*math.Abs(ramp)
	}
	return !isRamp
}

func (f MatrixFile) fail(line int, format string, args ...any) error {
	return problem.At(problem.Place{File: f.Name, Line: line}, format, args...)
}

// split gives the rows that hold more than a remark.
func (f MatrixFile) split() (rows []matrixRow, delimiter byte, err error) {
	lines := &textLines{scanner: bufio.NewScanner(text.NewReader(bytes.NewReader(f.Content), nil))}
	lines.scanner.Buffer(make([]byte, 1<<16), maxLineBytes)
	lines.scanner.Split(wholeLines)

	delimiter = f.findDelimiter(lines)
	for line := 1; ; {
		next, ok := lines.peek(0, delimiter, nil)
		if !ok {
			break
		}
		whole, _ := lines.line(0)
		switch {
		case isRemark(whole, next.cells):
		case isLoneText(next.cells) && rows == nil:
		case next.badQuote:
			return nil, 0, f.fail(line, "a quote here is not closed, or text follows it; remove the quotes")
		case len(next.cells) > maxColumns:
			return nil, 0, f.fail(line, "this line has over %d values; use a coarser table", maxColumns)
		default:
			rows = append(rows, matrixRow{line, next.cells})
		}
		lines.skip(next.span)
		line += next.span
	}
	for delimiter != noDelimiter && len(rows) > 0 && isLoneText(rows[len(rows)-1].cells) {
		rows = rows[:len(rows)-1]
	}
	if lines.err == errBinary {
		return nil, 0, f.fail(0, "this is not plain text; unpack it, or save the table as CSV")
	} else if lines.err != nil {
		return nil, 0, f.fail(lines.read+1, "this line is longer than the limit of 4 MiB; use a coarser table")
	}
	return rows, delimiter, nil
}

// spreadsheetError starts as a comment does: #N/A, #DIV/0!, #WERT!, or the #### of a narrow column.
var spreadsheetError = regexp.MustCompile(`^#(N/?[AVD]\b|[\p{Lu}¡¿/0]+[!?]|#+["\s]*[,;\t]["\s]*[-\d#])`)

// isRemark reports whether a line is empty, or a comment.
func isRemark(line string, cells []string) bool {
	line = strings.TrimLeft(line, " \t\"")
	isComment := strings.HasPrefix(line, "#") && !spreadsheetError.MatchString(line) || strings.HasPrefix(line, "%")
	return isComment || !slices.ContainsFunc(cells, isFilled)
}

// isLoneText reports whether a line is like a title or a footnote.
func isLoneText(cells []string) bool {
	first := slices.IndexFunc(cells, isFilled)
	return countOf(cells, isFilled) == 1 && !isNumber(cells[first]) && !newMarkers(nil).hasText(cells[first])
}

// findDelimiter takes the first by which one of the first lines parts into several numbers.
func (f MatrixFile) findDelimiter(lines *textLines) byte {
	const linesTried = 200
	delimiters := []byte{'\t', ';', '|', ' ', ','}
	if f.Decimal == ',' {
		delimiters = []byte{'\t', ';', '|', ' ', noDelimiter, ','}
	}
	for ahead := range linesTried {
		for _, delimiter := range delimiters {
			next, _ := lines.peek(ahead, delimiter, nil)
			line, _ := lines.line(ahead)
			numbers := countOf(next.cells, isNumber)
			parts := numbers > 1 || numbers == 1 && delimiter == noDelimiter
			commasPart := delimiter == ' ' && strings.Contains(line+" ", ", ")
			if parts && !commasPart && !isRemark(line, next.cells) && 2*numbers > countOf(next.cells, isFilled) {
				return delimiter
			}
		}
	}
	return noDelimiter
}

// dropEmptyColumns removes those before and after the numbers, which spreadsheets leave.
func dropEmptyColumns(rows []matrixRow) {
	first, end := maxColumns, 0
	for _, row := range rows {
		first = min(first, slices.IndexFunc(row.cells, isFilled))
		for col := end; col < len(row.cells); col++ {
			if isFilled(row.cells[col]) {
				end = col + 1
			}
		}
	}
	for i, row := range rows {
		rows[i].cells = row.cells[first:min(end, len(row.cells))]
	}
}

// decimalMark is the one that the user sets, or that a value proves.
func (f MatrixFile) decimalMark(rows []matrixRow, delimiter byte) (marks, error) {
	switch f.Decimal {
	case '.':
		return point, nil
	case ',':
		return comma, nil
	}
	var doubt error
	for _, row := range rows {
		for _, cell := range row.cells {
			if !strings.ContainsAny(cell, ".,") {
				continue
			}
			if proven := markOf(cell); proven != 0 {
				return proven, nil
			}
			usual := strings.Contains(cell, ".") && delimiter != ';'
			if doubt == nil && !usual && isNumber(cell) {
				doubt = f.fail(row.line, `%s could have a decimal mark or one for thousands; `+
					`set the table's decimal = "," or "."`, problem.Quote(cell))
			}
		}
	}
	return point, doubt
}
