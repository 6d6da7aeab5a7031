package data

import (
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
)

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
func (c *conversion) readCompactDates(cells []string, first int, column string, meant bool) ([]time.Time, error) {
	for row, cell := range cells { // pandas writes a column with gaps as floats
		cells[row] = strings.TrimSuffix(cell, ".0")
	}
	layout := c.spec.DateFormat.Compact
	if c.binding.dateParts != nil && len(layout) > len(cells[first]) { // the format covers the clock's column too
		layout, _, _ = strings.Cut(layout, "15")
	}
	_, fits := parseCompact(layout, cells[first])
	if !fits && c.binding.isSimulated() {
		return nil, nil
	}

	if layout == "" {
		var doubtful bool
		layout, doubtful = guessCompactLayout(cells[first:])
		if layout == "" {
			return nil, nil
		}
		if doubtful || !meant {
			return nil, c.failIn(first, column,
				"%s could be a date or a number; set data.date_format = %q for dates, or %s",
				problem.Quote(cells[first]), "YYYYMMDDhhmmss"[:len(layout)], keyForNumbers(column))
		}
	}

	dates := make([]time.Time, len(cells))
	for row, cell := range cells {
		date, ok := parseCompact(layout, cell)
		if !ok && cell != "" {
			example := time.Date(2024, 3, 31, 14, 30, 0, 0, time.UTC).Format(layout)
			return nil, c.failIn(row, column, "%s is not a date like %s; correct it, or data.date_format",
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
