package data

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/filterbench/filterbench/internal/text"
)

// A row is one record of a text or a sheet.
type row struct {
	cells       []string // without the spaces around them
	span        int      // lines; more than one where quotes hold a line break
	blank       bool     // a line with nothing on it, not even delimiters
	quotedFirst bool
	badQuote    bool
}

// A grid gives rows, with a view of those ahead.
type grid interface {
	// peek is the row that starts some lines ahead. It may store the cells in spare.
	peek(ahead int, delimiter byte, spare []string) (row, bool)
	skip(lines int)
}

// The delimiter of a sheet, or of a text with one column.
const noDelimiter = '\n'

// textLines is the grid of a text. It splits lines itself, since encoding/csv hides blank lines and
// quotes, cannot split at runs of spaces, and has no limit on a line's length.
type textLines struct {
	scanner *bufio.Scanner
	rest    string // the lines that have been scanned, and are not yet ahead
	ahead   []string
	read    int
	err     error
}

var errBinary = errors.New("this is not text, an xlsx workbook or Parquet; save the data as one of those")

func (r *reading) text(source io.Reader) error {
	decoded := text.NewReader(source, r.spec.Encoding)
	lines := &textLines{scanner: bufio.NewScanner(decoded)}
	lines.scanner.Buffer(make([]byte, 1<<16), maxLineBytes)
	lines.scanner.Split(wholeLines)

	delimiters := []byte{'\t', ';', ',', '|', noDelimiter, ' '}
	switch {
	case r.spec.Headerless && r.spec.Decimal == ',':
		delimiters = []byte{'\t', ';', '|', noDelimiter, ' ', ','}
	case r.spec.Headerless: // then no names show which it is, and a comma may be a decimal mark
		delimiters = []byte{'\t', ';', '|', ',', noDelimiter, ' '}
	}
	first, _ := lines.line(0)
	declared, ok := strings.CutPrefix(strings.ToLower(strings.TrimLeft(first, `"`)), "sep=") // as Excel allows
	if ok && declared != "" {
		delimiters = []byte{declared[0]}
	}

	err := r.table(lines, r.findLayout(lines, delimiters))
	if decoded.Guessed && r.spec.Group != nil {
		r.remark("names read as Windows-1252 (data.encoding)")
	}
	switch { // these cut the text short, which explains any other mistake
	case errors.Is(lines.err, bufio.ErrTooLong):
		return r.fail(lines.read+1, "this line is longer than the limit of 4 MiB; give one row for each step")
	case lines.err != nil:
		return r.fail(lines.read+1, "%v", lines.err)
	}
	return err
}

// wholeLines scans as many as there are at a time, so that they share one string.
func wholeLines(data []byte, atEOF bool) (advance int, token []byte, err error) {
	end := bytes.LastIndexByte(data, '\n') + 1
	if end == 0 && atEOF {
		end = len(data)
	}
	if end == 0 {
		return 0, nil, nil
	}
	return end, data[:end], nil
}

func (t *textLines) line(ahead int) (string, bool) {
	for len(t.ahead) <= ahead {
		if t.err != nil {
			return "", false
		}
		if t.rest == "" {
			if !t.scanner.Scan() {
				t.err = t.scanner.Err()
				return "", false
			}
			t.rest = t.scanner.Text()
		}
		var line string
		line, t.rest, _ = cut(t.rest, '\n')
		if strings.IndexByte(line, 0) >= 0 {
			t.err = errBinary
			return "", false
		}
		t.ahead = append(t.ahead, line)
		t.read++
	}
	return t.ahead[ahead], true
}

func (t *textLines) skip(lines int) {
	if lines == len(t.ahead) {
		t.ahead = t.ahead[:0]
	} else {
		t.ahead = t.ahead[lines:]
	}
}

func (t *textLines) peek(ahead int, delimiter byte, spare []string) (row, bool) {
	rest, ok := t.line(ahead)
	r := row{cells: spare[:0], span: 1}
	r.blank = strings.TrimSpace(rest) == "" && strings.IndexByte(rest, delimiter) < 0
	if r.blank || !ok {
		return r, ok
	}
	if delimiter == ' ' {
		rest = strings.TrimSpace(rest)
		r.blank = rest == ""
	}

	for more := !r.blank; more && len(r.cells) <= maxColumns; {
		for rest != "" && (rest[0] == ' ' || rest[0] == '\t' && delimiter != '\t') {
			rest = rest[1:]
		}
		var cell, after string
		if strings.HasPrefix(rest, `"`) {
			r.quotedFirst = r.quotedFirst || len(r.cells) == 0
			cell, rest = t.unquote(rest[1:], ahead, &r)
			after, rest, more = cut(rest, delimiter)
			r.badQuote = r.badQuote || strings.TrimSpace(after) != ""
		} else {
			cell, rest, more = cut(rest, delimiter)
		}
		r.cells = append(r.cells, strings.TrimSpace(cell))
	}
	return r, true
}

func cut(text string, delimiter byte) (cell, rest string, found bool) {
	i := strings.IndexByte(text, delimiter)
	if delimiter == ' ' {
		i = strings.IndexAny(text, " \t")
	}
	if i < 0 {
		return text, "", false
	}
	return text[:i], text[i+1:], true
}

// unquote reads up to the closing quote, on later lines if need be.
func (t *textLines) unquote(rest string, ahead int, r *row) (cell, after string) {
	const mostLines = 100
	var pieces strings.Builder
	for {
		piece, after, closed := strings.Cut(rest, `"`)
		if closed && !strings.HasPrefix(after, `"`) {
			if pieces.Len() > 0 {
				piece = pieces.String() + piece
			}
			return piece, after
		}

		pieces.WriteString(piece)
		if closed { // a doubled quote
			pieces.WriteByte('"')
			rest = after[1:]
			continue
		}

		next, ok := t.line(ahead + r.span)
		if !ok || r.span == mostLines || pieces.Len() > maxLineBytes {
			r.badQuote = true
			return "", ""
		}
		pieces.WriteByte('\n')
		rest = next
		r.span++
	}
}
