package data

import (
	"math"
	"regexp"
	"slices"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// readDates completes the dates: from their parts or from an origin, and in their zone.
func (c *conversion) readDates() (err error) {
	b := c.binding
	switch {
	case b.dateParts != nil:
		err = c.joinDates(b.dateParts)
	case b.time == nil, c.dates == nil && b.isSimulated():
	case c.dates == nil && c.spec.Origin != "":
		c.dates, err = c.datesFromOrigin(b.time)
	case c.dates == nil:
		c.warnOfKeysForDates()
	case c.spec.Origin != "" && !c.typed:
		c.warn("data.origin has no effect, since the times in %s are written as dates; remove it",
			problem.Quote(b.label(b.time)))
	}

	if err == nil && c.zoneColumn != nil {
		err = c.readZones(*c.zoneColumn)
	}
	for row := 0; row < len(c.dates) && c.spec.Zone != nil && err == nil; row++ {
		err = c.inZone(row, c.spec.Zone)
	}
	return err
}

var yearName = regexp.MustCompile(`^(yr|yy|yyyy)$`)

// warnOfKeysForDates points out keys that do nothing to numbers. A unit that is the column's name says what is so.
func (c *conversion) warnOfKeysForDates() {
	label := c.binding.label(c.binding.time)
	own, _ := dataspec.ParseTimeUnit(yearName.ReplaceAllString(fold(label), "year"))
	key := ""
	switch unit := c.spec.TimeUnit.Length; {
	case c.spec.Zone != nil:
		key = "time_zone"
	case unit != 0 && unit != own.Length:
		key = "time_unit"
	case c.spec.DateFormat.Text != "":
		key = "date_format"
	default:
		return
	}
	c.warn("data.%s has no effect, since the times in %s are numbers, which are taken as they are; if they count "+
		`from a date, set data.origin to "unix", "unix_ms" or "spreadsheet", or else remove it`,
		key, problem.Quote(label))
}

// numbersOf evaluates a term that has not been read yet.
func (c *conversion) numbersOf(t *term) ([]float64, error) {
	isRead := t.column >= 0 && c.numbers[t.column] != nil
	if !isRead {
		if err := c.readOperands([]*term{t}, c.notNumber); err != nil {
			return nil, err
		}
	}
	return c.calculator.evaluate(t, c.frame)
}

// datesFromOrigin reads numbers as dates.
func (c *conversion) datesFromOrigin(t *term) ([]time.Time, error) {
	values, err := c.numbersOf(t)
	if err != nil {
		return nil, err
	}
	origin := c.spec.Origin
	step := secondsResolved(values, day)
	dates := make([]time.Time, len(values))
	for row, value := range values {
		ok := true
		switch {
		case math.IsNaN(value):
		case origin == dataspec.Unix:
			dates[row], ok = unixDate(value)
		case origin == dataspec.UnixMilli:
			dates[row], ok = unixDate(value / 1000)
		default:
			dates[row], ok = serialDate(value, step, c.from1904)
		}
		if !ok {
			return nil, c.failIn(row, c.binding.label(t), "%s is no date from data.origin = %q; correct one of them: "+
				`noon on 31 March 2024 is 1711886400 in "unix", 1711886400000 in "unix_ms" `+
				`and 45382.5 in "spreadsheet"`, formatTime(value), origin)
		}
	}
	c.warnOfUnlikelyDates(dates)
	return dates, nil
}

// warnOfUnlikelyDates points out what numbers come to from the wrong origin: seconds as milliseconds, days as seconds,
// 20240331 as either, or years as days.
func (c *conversion) warnOfUnlikelyDates(dates []time.Time) {
	first, last := math.MaxInt, math.MinInt
	for _, date := range dates {
		if !date.IsZero() {
			first, last = min(first, date.Year()), max(last, date.Year())
		}
	}
	const latest = 2200
	nearOrigin := first == 1970 && last == 1970
	if c.spec.Origin == dataspec.Spreadsheet {
		nearOrigin = first >= 1904 && last == 1905
	}
	if nearOrigin || last > latest {
		c.warn("from data.origin = %q the dates end in the year %d; if that is not meant, choose another origin, "+
			"convert the numbers with a formula, or for dates such as 20240331 remove it", c.spec.Origin, last)
	}
}

// unixDate rounds to microseconds, which is as much as a float64 holds of today's dates.
func unixDate(seconds float64) (time.Time, bool) {
	const first, last = -62135596800, 253402300799 // of the years 1 and 9999
	whole, fraction := math.Modf(seconds)
	date := time.Unix(int64(whole), 1000*int64(math.Round(fraction*1e6)))
	return date.In(dataspec.UTC), seconds > first && seconds <= last
}

// serialDate reads a spreadsheet's count of days, rounded to a step in seconds. In that count 60 is 29 February
// 1900, which never was.
func serialDate(serial, step float64, from1904 bool) (time.Time, bool) {
	const last = 2958465 // in the year 9999
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	switch {
	case from1904:
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	case serial < 60:
		epoch = epoch.Add(day)
	}
	milliseconds := math.Round(math.Round(serial*86400/step) * step * 1000)
	date := time.UnixMilli(epoch.UnixMilli() + int64(milliseconds)).UTC()
	return date, serial >= 0 && serial < last+1 && (from1904 || math.Floor(serial) != 60)
}

// secondsResolved gives the step, in seconds, to round some counts of a unit to: a minute or a second if all are
// whole ones to within the decimals that they have, as 45351.91667 days is 22:00; and otherwise a millisecond.
func secondsResolved(values []float64, unit time.Duration) float64 {
	const mostDecimals = 9
	decimals := 0
	for _, value := range values {
		for ; decimals < mostDecimals; decimals++ {
			scale := math.Pow10(decimals)
			if math.IsNaN(value) || math.Round(value*scale)/scale == value {
				break
			}
		}
	}

	tolerance := 0.51 * unit.Seconds() / math.Pow10(decimals)
	for _, step := range []float64{60, 1} {
		isOff := func(value float64) bool { return math.Abs(math.Remainder(value*unit.Seconds(), step)) > tolerance }
		if tolerance < step/2 && !slices.ContainsFunc(values, isOff) {
			return step
		}
	}
	return 0.001
}
