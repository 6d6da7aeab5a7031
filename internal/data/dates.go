package data

import (
	"regexp"
	"slices"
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

// datesAt reads a column as dates, or gives nil if it holds numbers. A cell that is missing gives the zero time.
// Digits alone are dates only if dates are meant.
func (c *conversion) datesAt(place int, datesMeant bool) ([]time.Time, error) {
	dates, err := c.datesIn(c.cellsAt(place), c.binding.nameAt(place), datesMeant)
	if zone := c.zones[place]; zone != nil {
		for row, date := range dates {
			dates[row] = date.In(zone)
		}
	}
	return dates, err
}

func (c *conversion) datesIn(cells []string, column string, datesMeant bool) ([]time.Time, error) {
	for row, cell := range cells {
		if c.markers.hasText(cell) {
			cells[row] = ""
		}
	}
	first := slices.IndexFunc(cells, isFilled)
	if first < 0 {
		return nil, nil
	}

	datesMeant = datesMeant || c.spec.DateFormat.Text != ""
	_, isClock := splitClock(cells[first])
	switch {
	case isClock:
		return nil, c.failIn(first, column, "%s is a time of day without a date; name the date's column before it, "+
			`as in data.time = ["date", %s]`, problem.Quote(cells[first]), problem.Quote(column))
	case c.spec.Origin != "" && isNumber(cells[first]):
		return nil, nil
	case !isNumber(cells[first]), datesMeant && allMatch(dottedMonth, cells):
		return c.readSeparatedDates(cells, c.possibleOrders(cells, first, column), column)
	case allMatch(dottedMonth, cells):
		return nil, c.failIn(first, column, `%s could be a month or a number; set data.time_unit = "month" `+
			"for months, or %s", problem.Quote(cells[first]), keyForNumbers(column))
	case allMatch(dottedDay, cells) && slices.ContainsFunc(cells, leadingZero.MatchString):
		return nil, c.failIn(first, column, "%s looks like a date without its year; add the year, or set %s",
			problem.Quote(cells[first]), keyForNumbers(column))
	}
	return c.readCompactDates(cells, first, column, datesMeant)
}

// keyForNumbers tells how to have a column of times read as numbers.
func keyForNumbers(column string) string {
	return "data.time = \"`" + problem.Shorten(column) + "` + 0\" for numbers"
}

// possibleOrders lists the orders of day, month and year that a column may be in.
func (c *conversion) possibleOrders(cells []string, first int, column string) []string {
	p, _ := splitDate(cells[first])
	lacksLeadingYear := func(cell string) bool { return cell != "" && (len(cell) < 4 || !isDigits(cell[:4])) }
	switch stated := c.spec.DateFormat.Order; {
	case len(stated) == 3:
		return []string{stated}
	case c.orders[column] != "": // by rows that data.where has left out since
		return []string{c.orders[column]}
	case p.dotted || p.month != 0: // nobody writes these with the month's number first
		return []string{"dmy"}
	case !slices.ContainsFunc(cells, lacksLeadingYear):
		return []string{"ymd"}
	}
	return []string{"dmy", "mdy", "ymd"}
}

// readSeparatedDates tries each order. Those that fit must agree; if none fits, the one that got farthest explains why.
func (c *conversion) readSeparatedDates(cells, orders []string, column string) ([]time.Time, error) {
	var chosen []time.Time
	var failure error
	farthest := -1
	for _, order := range orders {
		dates, row, err := c.readDatesAs(order, cells, column)
		if err != nil {
			if row > farthest {
				failure = err
				farthest = row
			}
			continue
		}
		if chosen == nil {
			chosen = dates
			c.orders[column] = order
			continue
		}

		for row := range dates {
			if !dates[row].Equal(chosen[row]) {
				const layout = "2 January 2006"
				return nil, c.failIn(row, column, "%s could be %s or %s; "+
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
func (c *conversion) readDatesAs(order string, cells []string, column string) ([]time.Time, int, error) {
	dates := make([]time.Time, len(cells))
	zones := map[int]*time.Location{}
	first := -1
	firstZoned := false
	for row, cell := range cells {
		if cell == "" {
			continue
		}
		p, ok := splitDate(cell)
		if !ok {
			return nil, row, c.failIn(row, column, "%s is not a date, and data.time needs all dates or all numbers; "+
				"write it as in 2024-03-31 14:30", problem.Quote(cell))
		}
		date, shortYear, ok := p.date(order)
		if first < 0 {
			first = row
			firstZoned = p.zoned
			dates[row] = date
		}

		years := 0
		if shortYear {
			years = date.Year() - dates[first].Year()
		}
		switch {
		case !ok:
			return nil, row, c.failIn(row, column, "%s is not a date in the calendar, read like the others; "+
				"correct it, or set data.date_format", problem.Quote(cell))
		case p.zoned != firstZoned:
			return nil, row, c.failIn(row, column, "only one of %s and %s has a time zone; "+
				"give one in every row or in none", problem.Quote(cells[first]), problem.Quote(cell))
		case max(years, -years) > 50:
			return nil, row, c.failIn(row, column, "the centuries of %s and %s are in doubt; "+
				"write years with four digits", problem.Quote(cells[first]), problem.Quote(cell))
		}

		dates[row] = date
		if p.zoned {
			if zones[p.offset] == nil {
				zones[p.offset] = time.FixedZone("", p.offset)
			}
			dates[row] = date.In(zones[p.offset])
		}
	}
	return dates, 0, nil
}
