package data

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
)

// As numbers, these dates would be put in another order.
var (
	dottedMonth = regexp.MustCompile(`^((0?[1-9]|1[0-2])\.(1[7-9]|2[01])\d\d|(1[7-9]|2[01])\d\d\.(0[1-9]|1[0-2]))$`)
	dottedDay   = regexp.MustCompile(`^[0-3]\d\.(0[1-9]|1[0-2])$`)
	leadingZero = regexp.MustCompile(`^0[1-9]`)
)

func allMatch(pattern *regexp.Regexp, cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && !pattern.MatchString(cell) })
}

// readDates reads the time column as dates, or gives nil if it holds numbers. A cell that is missing gives
// the zero time.
func (r *reading) readDates(cells []string, column string) ([]time.Time, error) {
	for row, cell := range cells {
		if r.markers.hasText(cell) {
			cells[row] = ""
		}
	}
	first, format := slices.IndexFunc(cells, isFilled), r.spec.DateFormat
	if first < 0 {
		return nil, nil
	}
	switch meant := format.Text != "" || r.spec.TimeUnit.Length != 0; {
	case !isNumber(cells[first]), meant && allMatch(dottedMonth, cells):
	case allMatch(dottedMonth, cells):
		return nil, r.failIn(first, column, "%s could be a month or a number; set data.time_unit = \"month\" for months, or data.time = \"`%s` + 0\" for numbers",
			problem.Quote(cells[first]), problem.Shorten(column))
	case allMatch(dottedDay, cells) && slices.ContainsFunc(cells, leadingZero.MatchString):
		return nil, r.failIn(first, column, "%s looks like a date without its year; add the year, or set data.time = \"`%s` + 0\" for numbers",
			problem.Quote(cells[first]), problem.Shorten(column))
	default:
		return r.readCompactDates(cells, first, column)
	}
	orders := []string{"dmy", "mdy", "ymd"}
	switch p, _ := splitDate(cells[first]); {
	case len(format.Order) == 3:
		orders = []string{format.Order}
	case p.dotted || p.month != 0: // nobody writes these with the month's number first
		orders = orders[:1]
	case !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" && (len(cell) < 4 || !isDigits(cell[:4])) }):
		orders = orders[2:]
	}
	var chosen []time.Time
	var failure error
	farthest := -1
	for _, order := range orders {
		dates, row, err := r.readDatesAs(order, cells, column)
		switch {
		case err != nil && row > farthest:
			failure, farthest = err, row
		case err != nil:
		case chosen == nil:
			chosen = dates
		default:
			for row := range dates {
				if !dates[row].Equal(chosen[row]) {
					return nil, r.failIn(row, column, `%s could be %s or %s; set data.date_format, as in "DD/MM/YYYY" or "MM/DD/YYYY"`,
						problem.Quote(cells[row]), chosen[row].Format("2 January 2006"), dates[row].Format("2 January 2006"))
				}
			}
		}
	}
	if chosen == nil {
		return nil, failure
	}
	return chosen, nil
}

// readDatesAs reads dates in one order of day, month and year. With an error, it gives the row.
func (r *reading) readDatesAs(order string, cells []string, column string) ([]time.Time, int, error) {
	dates, zones := make([]time.Time, len(cells)), map[int]*time.Location{0: time.UTC}
	first, zoned := -1, false
	for row, cell := range cells {
		if cell == "" {
			continue
		}
		p, ok := splitDate(cell)
		if !ok {
			return nil, row, r.failIn(row, column, "%s is not a date, and data.time needs all dates or all numbers; write it as in 2024-03-31 14:30", problem.Quote(cell))
		}
		date, shortYear, ok := p.date(order)
		if first < 0 {
			first, zoned, dates[row] = row, p.zoned, date
		}
		switch years := date.Year() - dates[first].Year(); {
		case !ok:
			return nil, row, r.failIn(row, column, "%s is not a date in the calendar, read like the others; correct it, or set data.date_format", problem.Quote(cell))
		case p.zoned != zoned:
			return nil, row, r.failIn(row, column, "only one of %s and %s has a time zone; give one in every row or in none", problem.Quote(cells[first]), problem.Quote(cell))
		case shortYear && max(years, -years) > 50:
			return nil, row, r.failIn(row, column, "the centuries of %s and %s are in doubt; write years with four digits", problem.Quote(cells[first]), problem.Quote(cell))
		}
		if zones[p.offset] == nil {
			zones[p.offset] = time.FixedZone("", p.offset)
		}
		dates[row] = date.In(zones[p.offset])
	}
	return dates, 0, nil
}

const fullCompact = "20060102150405"

// parseCompact reads a date of digits alone. Loggers end a day at 2400.
func parseCompact(layout, cell string) (time.Time, bool) {
	if len(cell) != len(layout) || !isDigits(cell) {
		return time.Time{}, false
	}
	var extra time.Duration
	if hour := strings.Index(layout, "15"); hour >= 0 && strings.TrimRight(cell[hour:], "0") == "24" {
		cell, extra = cell[:hour]+"00"+cell[hour+2:], day
	}
	date, err := time.Parse(layout, cell)
	return date.Add(extra), err == nil
}

// readCompactDates reads a column of digits as dates if the spec says that it has dates, and refuses
// one that only looks so: as numbers, 20240131 and 20240201 would be 70 steps apart.
func (r *reading) readCompactDates(cells []string, first int, column string) ([]time.Time, error) {
	for row, cell := range cells { // pandas writes a column with gaps as floats
		cells[row] = strings.TrimSuffix(cell, ".0")
	}
	layout, digits := r.spec.DateFormat.Compact, len(cells[first])
	if _, fits := parseCompact(layout, cells[first]); !fits && r.binding.isSimulated() {
		return nil, nil
	}
	if layout == "" {
		if digits < 6 || digits > len(fullCompact) || digits%2 == 1 {
			return nil, nil
		}
		layout = fullCompact[:digits]
		// Seconds since 1970 have ten digits, and counters six, so some of those are dates by chance.
		doubtful, sample, like := digits == 6 || digits == 10, cells[first:min(len(cells), first+1000)], 0
		for _, cell := range sample {
			if date, ok := parseCompact(layout, cell); cell == "" || ok && date.Year() >= 1700 && date.Year() <= 2200 {
				like++
			}
		}
		if like*2 <= len(sample) || doubtful && like < len(sample) {
			return nil, nil
		} else if doubtful || r.spec.TimeUnit.Length == 0 {
			return nil, r.failIn(first, column, "%s could be a date or a number; set data.date_format = %q for dates, or data.time = \"`%s` + 0\" for numbers",
				problem.Quote(cells[first]), "YYYYMMDDhhmmss"[:digits], problem.Shorten(column))
		}
	}
	dates := make([]time.Time, len(cells))
	for row, cell := range cells {
		var ok bool
		if dates[row], ok = parseCompact(layout, cell); !ok && cell != "" {
			return nil, r.failIn(row, column, "%s is not a date like %s; correct it, or data.date_format", problem.Quote(cell), time.Date(2024, 3, 31, 14, 30, 0, 0, time.UTC).Format(layout))
		}
	}
	return dates, nil
}
