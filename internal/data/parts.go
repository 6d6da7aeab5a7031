package data

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

var (
	zoneName      = regexp.MustCompile(`(?i)^tz|zone|offset`)
	dayOfYearName = regexp.MustCompile(`(?i)doy|day.?of.?(the.?)?year|julian|^(j|y|year.?)?day$|^jd$`)
)

// partNames says what a column's name stands for, where that is plain.
var partNames = map[string]string{
	"year": "year", "yr": "year", "yy": "year", "yyyy": "year", "quarter": "quarter", "qtr": "quarter",
	"month": "month", "mon": "month", "mo": "month", "week": "week", "wk": "week", "epiweek": "week",
	"day": "day", "dd": "day", "dy": "day", "doy": "day", "hour": "hour", "hr": "hour", "hh": "hour",
	"minute": "minute", "min": "minute", "second": "second", "sec": "second", "ss": "second",
	"millisecond": "millisecond", "msec": "millisecond",
}

// checkNames refuses a column that is named for another part of a date than it would be read as.
func (c *conversion) checkNames(parts []*term, meanings ...string) error {
	for i, t := range parts {
		label := fold(c.binding.label(t))
		named := cmp.Or(partNames[label], partNames[strings.TrimSuffix(label, "s")])
		if named != "" && named != meanings[i] {
			return problem.At(t.At, "%s stands where the %s belongs; list year, month, day, hour, minute and second "+
				`as far as there are any, each a column or a formula, as in ["year", 1, "7*week - 6"]`,
				problem.Quote(t.Text), meanings[i])
		}
	}
	return nil
}

// joinDates makes the dates of their parts: the day, in one column or several; then the time of day; then the zone.
func (c *conversion) joinDates(parts []*term) (err error) {
	if last := parts[len(parts)-1]; len(parts) > 1 && c.holdsZones(last) {
		c.zoneColumn = &last.column
		parts = parts[:len(parts)-1]
	}

	first, rest := parts[0], parts[1:]
	if first.column >= 0 {
		c.dates, err = c.datesAt(first.column, true)
	}
	switch {
	case err != nil, c.dates != nil:
	case c.spec.Origin != "":
		c.dates, err = c.datesFromOrigin(first)
	default:
		rest, err = c.readCalendar(parts)
	}
	if err != nil || len(rest) == 0 {
		return err
	}

	const mostParts = 3
	if len(rest) > mostParts {
		return problem.At(rest[mostParts].At, "%s comes after the date's hour, minute and second; remove it",
			problem.Quote(rest[mostParts].Text))
	}
	return c.addClocks(rest)
}

// firstCell is a plain column's first cell that is not missing, or else "".
func (c *conversion) firstCell(t *term) string {
	if t.column < 0 {
		return ""
	}
	column := c.columnAt(t.column)
	for row := range column.len() {
		if cell := column.at(row); !c.markers.hasText(cell) {
			return cell
		}
	}
	return ""
}

func (c *conversion) holdsZones(t *term) bool {
	cell := c.firstCell(t)
	_, isClock := splitClock(cell)
	return dataspec.Zone(cell) != nil || cell != "" && !isClock && zoneName.MatchString(c.binding.label(t))
}

// A calendarColumns is the year, month and day of each row.
type calendarColumns struct {
	parts               []*term
	years, months, days []float64
	dayOfYear           bool
	shortYears          bool
}

// readCalendar reads the days from a year, a month and a day, as far as given, or from a year and a day of the year.
// It gives the parts that are left.
func (c *conversion) readCalendar(parts []*term) (rest []*term, err error) {
	ones := slices.Repeat([]float64{1}, len(c.lines))
	k := calendarColumns{parts: parts[:min(len(parts), 3)], months: ones, days: ones}
	k.years, err = c.numbersOf(parts[0])
	if row := slices.IndexFunc(k.years, func(year float64) bool { return year > 9999 }); row >= 0 {
		return nil, c.failIn(row, c.binding.label(parts[0]), "%s is neither a year nor a date; "+
			"if it counts days or seconds, set data.origin", formatTime(k.years[row]))
	}

	switch {
	case err != nil, len(parts) == 1:
	case dayOfYearName.MatchString(c.binding.label(parts[1])):
		k.parts, k.dayOfYear = parts[:2], true
		k.days, err = c.numbersOf(parts[1])
	default:
		k.dayOfYear = parts[1].column < 0 && parts[1].Text == "1"
		k.months, err = c.monthsOf(parts[1])
		if err == nil && len(parts) > 2 {
			k.days, err = c.numbersOf(parts[2])
		}
	}
	meanings := []string{"year", "month", "day"}
	if k.dayOfYear && len(k.parts) == 2 {
		meanings = []string{"year", "day"}
	}
	if err = cmp.Or(c.checkNames(k.parts, meanings...), err); err != nil {
		return nil, err
	}

	k.shortYears = len(parts) > 1 && !slices.ContainsFunc(k.years, func(year float64) bool { return year > 99 })
	rest = parts[len(k.parts):]
	return rest, c.readDays(&k, len(rest) == 0)
}

// monthsOf reads months as numbers or names.
func (c *conversion) monthsOf(t *term) ([]float64, error) {
	if !isWord(c.firstCell(t)) {
		return c.numbersOf(t)
	}
	months := make([]float64, len(c.lines))
	for row, cell := range c.cellsAt(t.column) {
		months[row] = float64(monthOf(strings.TrimSuffix(strings.ToLower(cell), ".")))
		switch {
		case c.markers.hasText(cell):
			months[row] = math.NaN()
		case months[row] == 0:
			return nil, c.failIn(row, c.binding.label(t), "%s is not a month; give its number", problem.Quote(cell))
		}
	}
	return months, nil
}

// readDays sets the dates. If no time of day follows, the day may have a fraction.
func (c *conversion) readDays(k *calendarColumns, endsWithDay bool) error {
	step := secondsResolved(k.days, day)
	c.dates = make([]time.Time, len(c.lines))
	firstYear := math.NaN()
	for row := range c.dates {
		year, month, days := k.years[row], k.months[row], k.days[row]
		if math.IsNaN(year + month + days) {
			continue
		}
		if k.shortYears && year >= 0 {
			year = 1969 + math.Mod(year+31, 100)
		}
		if math.IsNaN(firstYear) {
			firstYear = year
		}

		start := time.Date(int(year), time.Month(month), 1, 0, 0, 0, 0, time.UTC)
		lastDay := start.AddDate(0, 1, -1).Day()
		if k.dayOfYear { // the midnight that ends a year may be written as its day 366 or 367
			lastDay = start.AddDate(1, 0, -1).YearDay() + 1
		}
		wrong := func(part int, value float64, what string) error {
			return c.failIn(row, c.binding.label(k.parts[part]), "%s is not %s; correct it, or the order in "+
				"data.time: year, month, day, hour, minute, second", formatTime(value), what)
		}
		switch {
		case !isWholeWithin(year, 100, 9999):
			return wrong(0, k.years[row], "a year in full")
		case k.shortYears && math.Abs(year-firstYear) > 50:
			return wrong(0, k.years[row], "a year whose century is sure")
		case !isWholeWithin(month, 1, 12):
			return wrong(1, month, `a month (a day of the year goes as in ["year", 1, "day"])`)
		case !isWholeWithin(math.Floor(days), 1, float64(lastDay)), !endsWithDay && days != math.Floor(days):
			return wrong(len(k.parts)-1, days, "a day counted from "+start.Format("2 January 2006"))
		}
		c.dates[row] = start.Add(roundedDuration(days-1, day, step))
	}
	return nil
}

func isWholeWithin(value, least, most float64) bool {
	return value >= least && value <= most && value == math.Floor(value)
}

// roundedDuration is a count of a unit, to the nearest step in seconds.
func roundedDuration(value float64, unit time.Duration, step float64) time.Duration {
	return time.Duration(math.Round(value*unit.Seconds()/step)) * time.Duration(step*float64(time.Second))
}
