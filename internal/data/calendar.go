package data

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// A calendar relates a group's times to its dates.
type calendar struct {
	unit     dataspec.TimeUnit
	byMonths bool // whether time counts calendar months
	day      int  // of each such month, or its last if it is shorter
	byClock  bool // whether it follows the local clock: the day when summer time starts is still a day

	dates []time.Time // by row of the file
	rows  []int       // by step, or −1 for one that the file lacks
}

func isMonthEnd(date time.Time) bool { return date.AddDate(0, 0, 1).Day() == 1 }

// timesOfDates counts the units of time from a group's first date to each, and sets the group's calendar.
func (a *arrangement) timesOfDates(rows []int, g *Group) []float64 {
	g.Origin = a.dates[rows[0]]
	g.calendar = calendar{unit: a.unit, dates: a.dates}
	hour, minute, _ := g.Origin.Clock()
	atAnotherHour := func(row int) bool {
		h, m, _ := a.dates[row].Clock()
		return h != hour || m != minute
	}
	sameHour := !slices.ContainsFunc(rows, atAnotherHour)
	if a.unit.Months > 0 && sameHour {
		g.day, g.byMonths = a.dayOfEachMonth(rows)
	}
	g.byClock = sameHour && a.unit.Length%day == 0

	times := make([]float64, len(rows))
	for i, row := range rows {
		date := a.dates[row]
		if g.byMonths {
			months := 12*(date.Year()-g.Origin.Year()) + int(date.Month()-g.Origin.Month())
			times[i] = float64(months) / float64(a.unit.Months)
			continue
		}
		seconds := float64(date.Unix()-g.Origin.Unix()) + float64(date.Nanosecond()-g.Origin.Nanosecond())/1e9
		if g.byClock {
			seconds += (offsetOf(date) - offsetOf(g.Origin)).Seconds()
		}
		times[i] = seconds / a.unit.Length.Seconds()
	}
	return times
}

// dayOfEachMonth is the day on which all of some rows fall, but for the ends of shorter months.
func (a *arrangement) dayOfEachMonth(rows []int) (day int, ok bool) {
	allMonthEnds := true
	for _, row := range rows {
		allMonthEnds = allMonthEnds && isMonthEnd(a.dates[row])
		day = max(day, a.dates[row].Day())
	}
	if allMonthEnds {
		day = 31
	}
	onAnotherDay := func(row int) bool { return a.dates[row].Day() != day && !isMonthEnd(a.dates[row]) }
	return day, !slices.ContainsFunc(rows, onAnotherDay)
}

// Dates writes out the dates of the first count steps, whose times go on past the data. A step with a row has that
// row's date; another is in the zone of the last row before it. A date without a zone is written without one.
func (g *Group) Dates(count int, timeOf func(step int) float64) []string {
	var spare []byte
	var all strings.Builder // whose memory the texts share
	texts := make([]string, count)
	date := g.Origin
	for i := range texts {
		if i < len(g.rows) && g.rows[i] >= 0 {
			date = g.dates[g.rows[i]]
		} else {
			date = g.dateAt(timeOf(i+1), date.Location())
		}
		spare = appendISO(spare[:0], date.Add(-time.Duration(date.Nanosecond())%time.Microsecond))
		if all.Len()+len(spare) > all.Cap() {
			all.Reset()
			all.Grow(min(count-i, 4096) * len(spare))
		}
		all.Write(spare)
		texts[i] = all.String()[all.Len()-len(spare):]
	}
	return texts
}

func isoText(date time.Time) string {
	return string(appendISO(make([]byte, 0, len(time.RFC3339Nano)), date))
}

func appendISO(dst []byte, date time.Time) []byte {
	dst = date.AppendFormat(dst, time.RFC3339Nano) // which is much faster than other layouts
	if hasZone(date) {
		return dst
	}
	return bytes.TrimSuffix(dst, []byte("Z"))
}

// dateAt is the date at time t. Unlike Origin + t·Unit, it follows the calendar, and spans any number of centuries.
func (g *Group) dateAt(t float64, zone *time.Location) time.Time {
	months := t * float64(g.unit.Months)
	var wall time.Time
	switch whole := math.Round(months); {
	case g.byMonths && math.Abs(months-whole) < 1e-6:
		first := wallClock(g.Origin).AddDate(0, 0, 1-g.Origin.Day()).AddDate(0, int(whole), 0)
		wall = first.AddDate(0, 0, min(g.day, first.AddDate(0, 1, -1).Day())-1)
	case g.byClock:
		wall = g.after(wallClock(g.Origin), t)
	default:
		return g.after(g.Origin, t).In(zone)
	}
	date, _, _ := instantsAt(wall, zone)
	return date
}

// after adds t units to a date, and rounds away the error in t: to a millionth of a unit, or a power of ten below.
func (g *Group) after(date time.Time, t float64) time.Time {
	step := min(1, math.Pow10(int(math.Floor(math.Log10(g.unit.Length.Seconds())))-6))
	seconds, fraction := math.Modf(t * g.unit.Length.Seconds())
	return time.Unix(date.Unix()+int64(seconds), int64(date.Nanosecond())).UTC().
		Add(roundedDuration(fraction, time.Second, max(step, 1e-6)))
}
