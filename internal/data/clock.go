package data

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
)

// noClock stands for a time of day that is missing.
const noClock = time.Duration(-1)

// addClocks adds the time of day, from one column or from the hour, the minute and the second, to the dates.
func (c *conversion) addClocks(parts []*term) error {
	var clocks []time.Duration
	var zones map[int]*time.Location
	var err error
	switch cell := c.firstCell(parts[0]); {
	case len(parts) == 1 && cell != "" && !isNumber(cell):
		clocks, zones, err = c.writtenClocks(parts[0])
	case len(parts) == 1:
		clocks, err = c.numericClocks(parts[0])
	default:
		clocks, err = c.clocksOfParts(parts)
	}
	if err != nil {
		return err
	}

	for row, date := range c.dates {
		if date.IsZero() || clocks[row] == noClock {
			c.dates[row] = time.Time{}
			continue
		}
		own := timeOfDay(date)
		if own != 0 && own != clocks[row] {
			return c.failIn(row, c.binding.label(parts[0]), "the date %s has another time of day than this; "+
				"give data.time the date alone, or remove the time from it", formatDate(date))
		}

		c.dates[row] = wallClock(date).Add(clocks[row] - own)
		zone := zones[row]
		if zone == nil && hasZone(date) && c.zoneColumn == nil && c.spec.Zone == nil {
			zone = date.Location()
		}
		if zone != nil {
			err = c.inZone(row, zone)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func timeOfDay(date time.Time) time.Duration {
	hour, minute, second := date.Clock()
	return time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(date.Nanosecond())
}

// splitClock reads a time of day, with any zone. pandas writes one as a duration, of 0 days.
func splitClock(text string) (p dateParts, ok bool) {
	text = strings.TrimPrefix(text, "0 days ")
	isClock := strings.Contains(text, ":") || strings.HasSuffix(strings.ToUpper(text), "M")
	return p, isClock && p.readClock(text)
}

// writtenClocks reads times such as 22:00, with the zones of those rows that give one. Programs that have no type for
// them write each on a day of their own choosing, as in 1899-12-31 22:00.
func (c *conversion) writtenClocks(t *term) ([]time.Duration, map[int]*time.Location, error) {
	clocks := make([]time.Duration, len(c.lines))
	zones, byOffset := map[int]*time.Location{}, map[int]*time.Location{}
	var first dateParts
	seen := false
	for row, cell := range c.cellsAt(t.column) {
		if c.markers.hasText(cell) {
			clocks[row] = noClock
			continue
		}
		p, ok := splitClock(cell)
		if !ok && strings.Contains(cell, ":") {
			p, ok = splitDate(cell)
		}
		if !seen {
			first, seen = p, true
		}
		if ok && p.count > 0 && p.numbers != first.numbers { // then it must be the row's own day
			own, _, _ := p.date("ymd")
			ok = own.Add(time.Duration(p.offset)*time.Second).Truncate(day) == wallClock(c.dates[row]).Truncate(day)
		}
		if !ok || p.zoned != first.zoned {
			return nil, nil, c.failIn(row, c.binding.label(t), "%s is not a time of day like the others; "+
				"write it as in 14:30, 14:30:00 or 2:30 PM", problem.Quote(cell))
		}

		clocks[row] = p.clock
		if p.zoned && p.count == 0 {
			if byOffset[p.offset] == nil {
				byOffset[p.offset] = time.FixedZone("", p.offset)
			}
			zones[row] = byOffset[p.offset]
		}
	}
	return clocks, zones, nil
}

var hourName = regexp.MustCompile(`(?i)^(hours?|hrs?|hh?)$`)

// numericClocks reads a lone column of numbers as hours, as hhmm or hhmmss, or as fractions of a day.
// A formula gives hours.
func (c *conversion) numericClocks(t *term) ([]time.Duration, error) {
	values, err := c.numbersOf(t)
	if err = cmp.Or(c.checkNames([]*term{t}, "hour"), err); err != nil {
		return nil, err
	}
	label := c.binding.label(t)
	most, whole := 0.0, true
	for _, value := range values {
		if !math.IsNaN(value) {
			most = max(most, value)
			whole = whole && value == math.Floor(value)
		}
	}
	digits, _ := leadingDigits(c.firstCell(t))

	switch {
	case t.column < 0:
	case whole && (most > 2400 || len(digits) > 4):
		return c.packedClocks(values, label, "hhmmss")
	case whole && (most >= 100 || len(digits) > 2):
		return c.packedClocks(values, label, "hhmm")
	case !whole && most <= 1 && !hourName.MatchString(label):
		c.remark("%s taken as fractions of a day", problem.Shorten(label))
		return c.durations(values, label, day, day)
	case !whole:
		if row := dottedClock(values); row >= 0 {
			return nil, c.failIn(row, label, "%v could be hours or hours.minutes; in data.time write \"`%s` + 0\" for "+
				"the first, or \"floor(`%[2]s`) + mod(`%[2]s`, 1)/0.6\" for the second",
				values[row], problem.Shorten(label))
		}
	}
	return c.durations(values, label, time.Hour, day)
}

// dottedClock finds a value that suggests a clock written as 14.30, if all could be such, or else gives −1.
func dottedClock(values []float64) int {
	hundredths := func(value float64) float64 { return math.Round(math.Mod(value, 1)*1e6) / 1e4 }
	noMinutes := func(value float64) bool { return !math.IsNaN(value) && !isWholeWithin(hundredths(value), 0, 59) }
	if slices.ContainsFunc(values, noMinutes) {
		return -1
	}
	return slices.IndexFunc(values, func(value float64) bool { return math.Mod(hundredths(value), 25) > 0 })
}

// packedClocks reads numbers in the form hhmm or hhmmss.
func (c *conversion) packedClocks(values []float64, label, form string) ([]time.Duration, error) {
	c.remark("%s taken as %s", problem.Shorten(label), form)
	clocks := make([]time.Duration, len(values))
	for row, value := range values {
		if math.IsNaN(value) {
			clocks[row] = noClock
			continue
		}
		packed := int(max(-1, min(value, 1e7)))
		if form == "hhmm" {
			packed *= 100
		}
		hour, minute, second := packed/10000, packed/100%100, packed%100
		if packed < 0 || packed > 240000 || minute > 59 || second > 59 {
			return nil, c.failIn(row, label, "%s is not a time of day in the form %s; correct it, or give data.time "+
				"a formula for the hours, as in \"`%s`/3600\"", formatTime(value), form, problem.Shorten(label))
		}
		clocks[row] = time.Duration(hour*3600+minute*60+second) * time.Second
	}
	return clocks, nil
}

// clocksOfParts adds up the hour, the minute and any second.
func (c *conversion) clocksOfParts(parts []*term) ([]time.Duration, error) {
	if err := c.checkNames(parts, "hour", "minute", "second"); err != nil {
		return nil, err
	}
	units := []time.Duration{day, time.Hour, time.Minute, time.Second}
	clocks := make([]time.Duration, len(c.lines))
	for i, t := range parts {
		values, err := c.numbersOf(t)
		if err != nil {
			return nil, err
		}
		label := c.binding.label(t)
		lengths, err := c.durations(values, label, units[i+1], units[i])
		if err != nil {
			return nil, err
		}

		for row, length := range lengths {
			switch {
			case length == noClock || clocks[row] == noClock:
				clocks[row] = noClock
			case clocks[row]+length > day, i < len(parts)-1 && length%units[i+1] != 0:
				return nil, c.failIn(row, label, "%v does not make a time of day with the other columns of data.time; "+
					"only the last may have a fraction, and a day ends at 24:00", values[row])
			default:
				clocks[row] += length
			}
		}
	}
	return clocks, nil
}

// durations reads counts of a unit, which may come to a whole such as a day, but no more.
func (c *conversion) durations(values []float64, label string, unit, whole time.Duration) ([]time.Duration, error) {
	step := secondsResolved(values, unit)
	if unit == time.Second {
		step = 1e-6
	}
	most := float64(whole / unit)
	lengths := make([]time.Duration, len(values))
	for row, value := range values {
		switch {
		case math.IsNaN(value):
			lengths[row] = noClock
		case value < 0 || value > most:
			return nil, c.failIn(row, label, "%s is not from 0 to %v, as this part of a time of day must be; "+
				"correct it, or the order in data.time", formatTime(value), most)
		default:
			lengths[row] = roundedDuration(value, unit, step)
		}
	}
	return lengths, nil
}
