package data

import (
	"math"
	"slices"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// hasZone reports whether a date is an instant. One without a zone is held in time.UTC.
func hasZone(date time.Time) bool { return date.Location() != time.UTC }

func offsetOf(date time.Time) time.Duration {
	_, seconds := date.Zone()
	return time.Duration(seconds) * time.Second
}

// wallClock is what a clock in a date's zone shows, as a date without a zone.
func wallClock(date time.Time) time.Time { return date.UTC().Add(offsetOf(date)) }

// instantsAt gives the first and the last instant at which the clocks of a zone show a time. They differ in the hour
// that comes twice, and there are none in the hour that is skipped.
func instantsAt(wall time.Time, zone *time.Location) (first, last time.Time, exist bool) {
	for _, near := range [...]time.Duration{-day, day} {
		offset := offsetOf(wall.Add(near).In(zone))
		last = wall.Add(-offset).In(zone)
		switch {
		case offsetOf(last) == offset && !exist:
			first, exist = last, true
		case offsetOf(last) != offset && exist:
			last = first
		}
	}
	if !exist {
		first = last
	}
	return first, last, exist
}

// inZone takes a row's date to be in a zone or, if it has one of its own, shows it in that zone.
func (c *conversion) inZone(row int, zone *time.Location) error {
	date := c.dates[row]
	if date.IsZero() {
		return nil
	}
	if hasZone(date) {
		c.dates[row] = date.In(zone)
		return nil
	}

	first, last, exist := instantsAt(date, zone)
	if !exist {
		return c.failAtTime(row, "the clocks of %s skipped %s; if this one kept to winter time, give its offset as "+
			`the zone, as in data.time_zone = "+01:00"`, zone, formatDate(date))
	}
	c.dates[row] = first
	if !last.Equal(first) {
		if c.laterDates == nil {
			c.laterDates = map[int]time.Time{}
		}
		c.laterDates[row] = last
	}
	return nil
}

// readZones puts each date in the zone that a column names.
func (c *conversion) readZones(place int) error {
	zones := map[string]*time.Location{}
	for row, cell := range c.cellsAt(place) {
		if c.dates[row].IsZero() {
			continue
		}
		if zones[cell] == nil {
			zones[cell] = dataspec.Zone(cell)
		}
		if zones[cell] == nil {
			return c.failIn(row, c.binding.nameAt(place), "%s is not a known time zone; "+
				"write it as in +01:00, UTC, EST or Europe/Berlin", problem.Quote(cell))
		}
		if err := c.inZone(row, zones[cell]); err != nil {
			return err
		}
	}
	return nil
}

// A passage is a series' way through the hour that comes twice.
type passage struct {
	first, last int  // rows
	again       bool // whether the clock has gone back
}

// settleRepeatedHours goes by the order of a group's rows to tell the two hours apart when the clocks go back.
func (a *arrangement) settleRepeatedHours(b *groupRows) {
	rows := slices.DeleteFunc(slices.Clone(b.rows), func(row int) bool { return a.laterDates[row].IsZero() })
	written := a.File.dates
	if written[b.rows[0]].After(written[b.rows[len(b.rows)-1]]) { // the newest row comes first
		slices.Reverse(rows)
	}

	type series struct {
		name string
		year int
	}
	passages := map[series]*passage{}
	var inOrder []*passage
	for _, row := range rows {
		key := series{a.seriesOf(row), written[row].Year()}
		p := passages[key]
		if p == nil {
			passages[key] = &passage{first: row, last: row}
			inOrder = append(inOrder, passages[key])
			continue
		}
		order := written[row].Compare(written[p.last])
		p.again = p.again || order < 0 || order == 0 && !a.areComplements(row, p.last)
		p.last = row
		if p.again {
			a.dates[row] = a.laterDates[row]
		}
	}

	open := slices.IndexFunc(inOrder, func(p *passage) bool { return !p.again })
	if open >= 0 && !a.warnedOfHour {
		a.warnedOfHour = true
		row := inOrder[open].first
		a.warn("%s on line %d came twice as the clocks went back, and is taken as the first; "+
			"if it is the second, give the dates their offsets", formatDate(written[row]), a.lines[row])
	}
}

// seriesOf tells apart the rows that differ in their name in a long table, or in a comparison with a text.
func (a *arrangement) seriesOf(row int) (key string) {
	if a.nameOf != nil {
		key = a.binding.nameAt(int(a.nameOf[row]))
	}
	for _, t := range a.binding.values {
		for _, test := range t.Tests {
			if outcomes := a.tests[test]; outcomes != nil {
				key += formatTime(outcomes[row])
			}
		}
	}
	return key
}

// areComplements reports whether each of two rows has a value that the other lacks.
func (a *arrangement) areComplements(i, j int) bool {
	var onlyFirst, onlySecond bool
	for _, column := range a.numbers {
		inFirst, inSecond := !math.IsNaN(column[i]), !math.IsNaN(column[j])
		onlyFirst = onlyFirst || inFirst && !inSecond
		onlySecond = onlySecond || inSecond && !inFirst
	}
	return onlyFirst && onlySecond
}

// isNightOfChange reports whether a date without a zone is early on a Sunday in one of some months.
func isNightOfChange(date time.Time, months ...time.Month) bool {
	return !hasZone(date) && date.Weekday() == time.Sunday && date.Hour() >= 1 && date.Hour() <= 4 &&
		slices.Contains(months, date.Month())
}

func mayBeRepeatedHour(date time.Time) bool {
	return isNightOfChange(date, time.April, time.October, time.November)
}

// warnOfSkippedHour points out a lone gap of an hour in a night when clocks go forward in Europe or North America.
func (a *arrangement) warnOfSkippedHour(rows []int) {
	for i := 2; i < len(rows) && !a.warnedOfHour; i++ {
		date := a.dates[rows[i]]
		before := a.dates[rows[i-1]]
		gap, usual := date.Unix()-before.Unix(), before.Unix()-a.dates[rows[i-2]].Unix()
		if gap != usual+3600 || usual > 3600 || !isNightOfChange(date, time.March) {
			continue
		}
		if week := (date.Day() + 6) / 7; week == 2 || date.Day() >= 25 {
			a.warnedOfHour = true
			a.warn("an hour is absent before %s, when clocks went forward; if these did, set data.time_zone, "+
				`as in "Europe/Berlin", or else to their offset`, formatDate(date))
		}
	}
}
