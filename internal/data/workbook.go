package data

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/filterbench/filterbench/internal/problem"
)

// Excel's built-in number formats.
const (
	generalFormat = 0
	clockFormat   = 21 // h:mm:ss
	dateFormat    = 22 // m/d/yy h:mm
)

func (r *reading) workbook(content []byte) error {
	r.typed, r.isWorkbook = true, true
	limits := excelize.Options{UnzipSizeLimit: maxBytes, UnzipXMLSizeLimit: maxBytes}
	book, err := excelize.OpenReader(bytes.NewReader(content), limits)
	if err != nil {
		return err
	}
	defer book.Close()

	names, err := r.sheetNames(book)
	if err != nil {
		return err
	}
	simplifyFormats(book)
	s, l, err := r.chooseSheet(book, names)
	if err != nil {
		return err
	}

	r.remark("sheet %s", problem.Quote(s.name))
	r.from1904 = s.from1904
	err = r.table(s, l)
	if s.err != nil || err != nil {
		return cmp.Or(s.err, err) // a sheet that is cut short explains any other mistake
	}
	return r.checkFormulas(book, s)
}

// sheetNames lists the sheet that the spec names, or else all.
func (r *reading) sheetNames(book *excelize.File) ([]string, error) {
	names := book.GetSheetList()
	if len(names) == 0 {
		return nil, r.fail(0, "this document has no sheet; save the data as xlsx or CSV")
	}
	if r.spec.Sheet == "" {
		return names, nil
	}
	i := slices.IndexFunc(names, func(name string) bool { return fold(name) == fold(r.spec.Sheet) })
	if i < 0 {
		return nil, r.fail(0, "there is no sheet %s, which data.sheet sets%s",
			problem.Quote(r.spec.Sheet), problem.Suggest(r.spec.Sheet, names))
	}
	return names[i : i+1], nil
}

// chooseSheet finds the one sheet that has all the columns wanted or, for a message, the one that has most.
func (r *reading) chooseSheet(book *excelize.File, names []string) (chosen *sheet, best *layout, err error) {
	for _, name := range names {
		s, err := openSheet(book, name)
		if err != nil {
			return nil, nil, err
		}
		l := r.findLayout(s, []byte{noDelimiter})
		switch {
		case s.err != nil:
			return nil, nil, s.err
		case best == nil:
			chosen, best = s, l
		case l == nil:
		case l.complete && best.complete:
			return nil, nil, r.fail(0, "the sheets %s and %s both have the columns; choose one with data.sheet",
				problem.Quote(chosen.name), problem.Quote(name))
		case l.complete, !best.complete && len(l.places) > len(best.places):
			chosen, best = s, l
		}
	}
	return chosen, best, nil
}

var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|general`)

// simplifyFormats leaves three number formats, so that what a cell shows tells whether it is a date.
// The library's stream of rows gives no styles.
func simplifyFormats(book *excelize.File) {
	if book.Styles == nil || book.Styles.CellXfs == nil {
		return
	}
	codes := map[int]string{}
	if book.Styles.NumFmts != nil {
		for _, format := range book.Styles.NumFmts.NumFmt {
			codes[format.NumFmtID] = formatLiterals.ReplaceAllString(strings.ToLower(format.FormatCode), "")
		}
		book.Styles.NumFmts = nil
	}

	for _, style := range book.Styles.CellXfs.Xf {
		if style.NumFmtID == nil {
			continue
		}
		id := *style.NumFmtID
		if code, custom := codes[id]; custom {
			*style.NumFmtID = simplifyCustom(code)
		} else {
			*style.NumFmtID = simplifyBuiltIn(id)
		}
	}
}

func simplifyCustom(code string) int {
	switch {
	case strings.ContainsAny(code, "yd"), strings.Contains(code, "mmm"):
		return dateFormat
	case strings.ContainsAny(code, "hms"):
		return clockFormat
	}
	return generalFormat
}

func simplifyBuiltIn(id int) int {
	within := func(first, last int) bool { return id >= first && id <= last }
	switch {
	case within(14, 17), id == 22, within(27, 36), within(50, 58):
		return dateFormat
	case within(18, 21), within(45, 47):
		return clockFormat
	}
	return generalFormat
}

// A sheet is the grid of a worksheet, with its dates written out as in ISO 8601.
type sheet struct {
	name       string
	raw, shown *excelize.Rows
	from1904   bool
	formats    map[int]int // of each column, at its last number
	ahead      [][]string
	read       int
	ended      bool
	err        error
}

func openSheet(book *excelize.File, name string) (*sheet, error) {
	s := &sheet{name: name, formats: map[int]int{}}
	properties, err := book.GetWorkbookProps()
	s.from1904 = err == nil && properties.Date1904 != nil && *properties.Date1904

	s.raw, err = book.Rows(name)
	if err != nil {
		return nil, err
	}
	s.shown, err = book.Rows(name)
	return s, err
}

func (s *sheet) peek(ahead int, _ byte, spare []string) (row, bool) {
	for len(s.ahead) <= ahead {
		s.ended = s.ended || s.err != nil || !s.raw.Next()
		if s.ended {
			if s.err == nil {
				s.err = s.raw.Error()
			}
			return row{}, false
		}
		s.ahead = append(s.ahead, s.next())
	}
	return row{cells: append(spare[:0], s.ahead[ahead]...), span: 1}, true
}

func (s *sheet) skip(rows int) { s.ahead = s.ahead[rows:] }

func (s *sheet) next() (cells []string) {
	// Formatting is slow, so further down a column keeps the format that it had.
	const formattedRows = 2 * maxPreamble
	cells, s.err = s.raw.Columns(excelize.Options{RawCellValue: true})
	s.read++
	var shown []string
	if s.read <= formattedRows && s.err == nil && s.shown.Next() {
		shown, s.err = s.shown.Columns()
	}

	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
		serial, ok := plainNumber(cell) // in a date, the days since the epoch
		if !ok {
			continue
		}
		if i < len(shown) {
			s.formats[i] = formatShown(shown[i], serial)
		}
		if s.formats[i] != generalFormat && serial >= 0 && serial < 3e6 {
			cells[i] = s.dateText(serial, s.formats[i])
		}
	}
	return cells
}

// formatShown tells which of the three formats a number is shown in.
func formatShown(shown string, serial float64) int {
	switch colons := strings.Count(shown, ":"); {
	case colons == 2 && serial < 366:
		return clockFormat
	case colons > 0:
		return dateFormat
	}
	return generalFormat
}

func (s *sheet) dateText(serial float64, format int) string {
	if format == clockFormat && serial < 366 {
		return formatClock(time.Duration(math.Round(serial*86400e3)) * time.Millisecond)
	}
	const layout = "2006-01-02 15:04:05.999"
	date, exists := serialDate(serial, 0.001, s.from1904)
	if !exists && math.Floor(serial) == 60 {
		return "1900-02-29" // to be refused wherever it is used
	}
	return date.Format(layout)
}

// formatClock writes a time of day. Its hours go on past 23, so that the end of a day is not taken for its start.
func formatClock(clock time.Duration) string {
	return fmt.Sprintf("%02d", clock/time.Hour) + time.Time{}.Add(clock).Format(":04:05.999999999")
}
