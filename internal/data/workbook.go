package data

import (
	"archive/zip"
	"bytes"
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
	const mostRatio, harmless = 200, 64 << 20
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return err
	}
	size := 0.0 // archive/zip reads no more than a part declares
	for _, part := range archive.File {
		size += float64(part.UncompressedSize64)
	}
	if size > min(maxBytes, max(harmless, mostRatio*float64(len(content)))) {
		return r.fail(0, "this workbook unpacks to over 1 GiB, or to over %d times its size; save the sheet as CSV", mostRatio)
	}
	book, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{UnzipSizeLimit: maxBytes, UnzipXMLSizeLimit: maxBytes})
	if err != nil {
		return err
	}
	defer book.Close()
	names := book.GetSheetList()
	if len(names) == 0 {
		return r.fail(0, "this zip archive is not an xlsx workbook; unpack it, or save the data as xlsx or CSV")
	}
	if r.spec.Sheet != "" {
		i := slices.IndexFunc(names, func(name string) bool { return fold(name) == fold(r.spec.Sheet) })
		if i < 0 {
			return r.fail(0, "there is no sheet %s, which data.sheet sets%s", problem.Quote(r.spec.Sheet), problem.Suggest(r.spec.Sheet, names))
		}
		names = names[i : i+1]
	}
	simplifyFormats(book)
	var chosen *sheet
	var chosenLayout *layout
	for _, name := range names {
		s, err := openSheet(book, name)
		if err != nil {
			return err
		}
		switch l := r.findLayout(s, []byte{noDelimiter}); {
		case s.err != nil:
			return s.err
		case l != nil && l.complete && chosenLayout != nil && chosenLayout.complete:
			return r.fail(0, "the sheets %s and %s both have the columns; choose one with data.sheet", problem.Quote(chosen.name), problem.Quote(name))
		case chosenLayout == nil, l != nil && !chosenLayout.complete && (l.complete || len(l.places) > len(chosenLayout.places)):
			chosen, chosenLayout = s, l
		}
	}
	r.remark("sheet %s", problem.Quote(chosen.name))
	if err = r.table(chosen, chosenLayout); chosen.err != nil {
		return chosen.err
	}
	return err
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
		switch code, custom := codes[id]; {
		case strings.ContainsAny(code, "yd"), strings.Contains(code, "mmm"),
			!custom && (id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 36 || id >= 50 && id <= 58):
			*style.NumFmtID = dateFormat
		case strings.ContainsAny(code, "hms"), !custom && (id >= 18 && id <= 21 || id >= 45 && id <= 47):
			*style.NumFmtID = clockFormat
		default:
			*style.NumFmtID = generalFormat
		}
	}
}

// A sheet is the grid of a worksheet, with its dates written out as in ISO 8601.
type sheet struct {
	name       string
	raw, shown *excelize.Rows
	epoch      time.Time
	formats    map[int]int // of each column, at its last number
	ahead      [][]string
	read       int
	ended      bool
	err        error
}

func openSheet(book *excelize.File, name string) (s *sheet, err error) {
	s = &sheet{name: name, epoch: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), formats: map[int]int{}}
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		s.epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	if s.raw, err = book.Rows(name); err == nil {
		s.shown, err = book.Rows(name)
	}
	return s, err
}

func (s *sheet) peek(ahead int, _ byte, spare []string) (row, bool) {
	for len(s.ahead) <= ahead {
		if s.ended = s.ended || s.err != nil || !s.raw.Next(); s.ended {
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
	var shown []string
	if s.read++; s.read <= formattedRows && s.err == nil && s.shown.Next() {
		shown, s.err = s.shown.Columns()
	}
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
		serial, ok := plainNumber(cell)
		if !ok {
			continue
		}
		if i < len(shown) {
			s.formats[i] = generalFormat
			if strings.Count(shown[i], ":") == 2 && serial < 366 {
				s.formats[i] = clockFormat
			} else if strings.Contains(shown[i], ":") {
				s.formats[i] = dateFormat
			}
		}
		if s.formats[i] != generalFormat && serial >= 0 && serial < 3e6 {
			date := time.UnixMilli(s.epoch.UnixMilli() + int64(math.Round(serial*86400e3))).UTC()
			if cells[i] = date.Format("2006-01-02 15:04:05.999"); s.formats[i] == clockFormat {
				cells[i] = date.Format(time.TimeOnly)
			}
		}
	}
	return cells
}
