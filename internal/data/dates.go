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
	dottedMonth = regexp.MustCompile(
		`^((0?[1-9]|1[0-2])\.(1[7-9]|2[01])\d\d|(1[7-9]|2[01])\d\d\.(0[1-9]|1[0-2]))$`)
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
	first := slices.IndexFunc(cells, isFilled)
	if first < 0 {
		return nil, nil
	}

	datesMeant := r.spec.DateFormat.Text != "" || r.spec.TimeUnit.Length != 0
	switch {
	case !isNumber(cells[first]), datesMeant && allMatch(dottedMonth, cells):
		return r.readSeparatedDates(cells, r.possibleOrders(cells, first), column)
	case allMatch(dottedMonth, cells):
		return nil, r.failIn(first, column, `%s could be a month or a number; set data.time_unit = "month" `+
			"for months, or %s", problem.Quote(cells[first]), keyForNumbers(column))
	case allMatch(dottedDay, cells) && slices.ContainsFunc(cells, leadingZero.MatchString):
		return nil, r.failIn(first, column, "%s looks like a date without its year; add the year, or set %s",
			problem.Quote(cells[first]), keyForNumbers(column))
	}
	return r.readCompactDates(cells, first, column)
}

// keyForNumbers tells how to have a column of times read as numbers.
func keyForNumbers(column string) string {
	return "data.time = \"`" + problem.Shorten(column) + "` + 0\" for numbers"
}

// possibleOrders lists the orders of day, month and year that a column may be in.
func (r *reading) possibleOrders(cells []string, first int) []string {
	p, _ := splitDate(cells[first])
	lacksLeadingYear := func(cell string) bool { return cell != "" && (len(cell) < 4 || !isDigits(cell[:4])) }
	switch stated := r.spec.DateFormat.Order; {
	case len(stated) == 3:
		return []string{stated}
	case p.dotted || p.month != 0: // nobody writes these with the month's number first
		return []string{"dmy"}
	case !slices.ContainsFunc(cells, lacksLeadingYear):
		return []string{"ymd"}
	}
	return []string{"dmy", "mdy", "ymd"}
}

// readSeparatedDates tries each order. Those that fit must agree; if none fits, the one that got farthest explains why.
func (r *reading) readSeparatedDates(cells, orders []string, column string) ([]time.Time, error) {
	var chosen []time.Time
	var failure error
	farthest := -1
	for _, order := range orders {
		dates, row, err := r.readDatesAs(order, cells, column)
		if err != nil {
			if row > farthest {
				failure = err
				farthest = row
			}
			continue
		}
		if chosen == nil {
			chosen = dates
			continue
		}

		for row := range dates {
			if !dates[row].Equal(chosen[row]) {
				const layout = "2 January 2006"
				return nil, r.failIn(row, column, "%s could be %s or %s; "+
					`set data.date_format, as in "DD/MM/YYYY" or "MM/DD/YYYY"`,
					problem.Quote(cells[row]), chosen[row].Format(layout), dates[row].Format(layout))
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
	dates := make([]time.Time, len(cells))
	zones := map[int]*time.Location{0: time.UTC}
	first := -1
	firstZoned := false
	for row, cell := range cells {
		if cell == "" {
			continue
		}
		p, ok := splitDate(cell)
		if !ok {
			return nil, row, r.failIn(row, column, "%s is not a date, and data.time needs all dates or all numbers; "+
				"write it as in 2024-03-31 14:30", problem.Quote(cell))
		}
		date, shortYear, ok := p.date(order)
		if first < 0 {
			first = row
			firstZoned = p.zoned
			dates[row] = date
		}

		years := date.Year() - dates[first].Year()
		switch {
		case !ok:
			return nil, row, r.failIn(row, column, "%s is not a date in the calendar, read like the others; "+
				"correct it, or set data.date_format", problem.Quote(cell))
		case p.zoned != firstZoned:
			return nil, row, r.failIn(row, column, "only one of %s and %s has a time zone; "+
				"give one in every row or in none", problem.Quote(cells[first]), problem.Quote(cell))
		case shortYear && max(years, -years) > 50:
			return nil, row, r.failIn(row, column, "the centuries of %s and %s are in doubt; "+
				"write years with four digits", problem.Quote(cells[first]), problem.Quote(cell))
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
	hour := strings.Index(layout, "15")
	if hour >= 0 && strings.TrimRight(cell[hour:], "0") == "24" {
		cell = cell[:hour] + "00" + cell[hour+2:]
		extra = day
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
	layout := r.spec.DateFormat.Compact
	_, fits := parseCompact(layout, cells[first])
	if !fits && r.binding.isSimulated() {
		return nil, nil
	}

	if layout == "" {
		var doubtful bool
		layout, doubtful = guessCompactLayout(cells[first:])
		if layout == "" {
			return nil, nil
		}
		if doubtful || r.spec.TimeUnit.Length == 0 {
			return nil, r.failIn(first, column,
				"%s could be a date or a number; set data.date_format = %q for dates, or %s",
				problem.Quote(cells[first]), "YYYYMMDDhhmmss"[:len(layout)], keyForNumbers(column))
		}
	}

	dates := make([]time.Time, len(cells))
	for row, cell := range cells {
		date, ok := parseCompact(layout, cell)
		if !ok && cell != "" {
			example := time.Date(2024, 3, 31, 14, 30, 0, 0, time.UTC).Format(layout)
			return nil, r.failIn(row, column, "%s is not a date like %s; correct it, or data.date_format",
				problem.Quote(cell), example)
		}
		dates[row] = date
	}
	return dates, nil
}

// guessCompactLayout gives the layout of the dates that a column of digits looks like, or "" if it does not.
// Seconds since 1970 have ten digits, and counters six, so those lengths are doubtful: some are dates by chance.
func guessCompactLayout(cells []string) (layout string, doubtful bool) {
	digits := len(cells[0])
	if digits < 6 || digits > len(fullCompact) || digits%2 == 1 {
		return "", false
	}
	layout = fullCompact[:digits]
	doubtful = digits == 6 || digits == 10

	sample := cells[:min(len(cells), 1000)]
	plausible := 0
	for _, cell := range sample {
		date, ok := parseCompact(layout, cell)
		if cell == "" || ok && date.Year() >= 1700 && date.Year() <= 2200 {
			plausible++
		}
	}
	if plausible*2 <= len(sample) || doubtful && plausible < len(sample) {
		return "", false
	}
	return layout, doubtful
}
