package dataspec

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
)

// A TimeUnit is what dates are counted in. The zero value is none.
type TimeUnit struct {
	Text   string
	Length time.Duration
	Months int // if it is a whole number of them
}

const (
	day       = 24 * time.Hour
	meanMonth = 36525 * day / 1200
)

var (
	unitSyntax  = regexp.MustCompile(`^(\d*\.?\d*) ?([a-z]+)$`)
	unitLengths = map[string]time.Duration{
		"ms": time.Millisecond, "millisecond": time.Millisecond,
		"s": time.Second, "sec": time.Second, "second": time.Second,
		"min": time.Minute, "minute": time.Minute,
		"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
		"d": day, "day": day, "week": 7 * day,
		"month": meanMonth, "yr": 12 * meanMonth, "year": 12 * meanMonth,
	}
)

// ParseTimeUnit reads a unit such as "day" or "30min".
func ParseTimeUnit(text string) (TimeUnit, error) {
	unknown := fmt.Errorf("%s is not a unit of time; give ms, s, min, hour, day, week, month or year, "+
		`or a multiple such as "30min"`, problem.Quote(text))
	parts := unitSyntax.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil {
		return TimeUnit{}, unknown
	}

	multiple, _ := strconv.ParseFloat(cmp.Or(parts[1], "1"), 64)
	base := cmp.Or(unitLengths[parts[2]], unitLengths[strings.TrimSuffix(parts[2], "s")])
	length := math.Round(multiple * float64(base))
	if !(length >= 1 && length < math.MaxInt64) {
		return TimeUnit{}, unknown
	}

	unit := TimeUnit{Text: parts[0], Length: time.Duration(length)}
	if base%meanMonth == 0 && unit.Length%meanMonth == 0 {
		unit.Months = int(unit.Length / meanMonth)
	}
	return unit, nil
}

// A DateFormat settles how dates are read. The zero value leaves that to the file.
type DateFormat struct {
	Text    string
	Order   string // of y, m and d
	Compact string // the layout for time.Parse of a date that is all digits
}

var (
	formatField = regexp.MustCompile(`%.|y+|m+|d+|h+|s+|[a-z]`)
	// formatShapes respells the fields whose meaning would be lost in lower case.
	formatShapes = strings.NewReplacer(
		"%F", "%Y%m%d", "%T", "%H%M%S", "%R", "%H%M", "%M", "%n", "%y", "yy", "%Y", "yyyy")
	// formatFields gives each field's layout for time.Parse.
	formatFields = map[string]string{
		"yyyy": "2006", "yy": "06", "y": "2006",
		"%m": "01", "%b": "01", "m": "01", "mm": "01", "mmm": "01", "mmmm": "01",
		"%d": "02", "%e": "02", "d": "02", "dd": "02", "%j": "002", "ddd": "002",
		"%h": "15", "%i": "15", "h": "15", "hh": "15",
		"%n": "04", "%s": "05", "ss": "05",
		"t": "", "z": "", "%z": "", "%p": "", "%f": "", "%a": "", "sss": "",
	}
	orderLetters = map[string]string{"2006": "y", "06": "y", "01": "m", "02": "d", "002": "md"}
	dateOrders   = []string{"ymd", "dmy", "mdy", "ym", "my", "y"}
)

// ParseDateFormat reads a format such as "DD/MM/YYYY", "%d/%m/%Y" or "dmy".
func ParseDateFormat(text string) (DateFormat, error) {
	f := DateFormat{Text: text}
	allKnown := true
	for _, field := range formatField.FindAllString(strings.ToLower(formatShapes.Replace(text)), -1) {
		layout, known := formatFields[field]
		if field == "mm" && strings.HasSuffix(f.Compact, "15") { // after the hour, these are minutes
			layout = "04"
		}
		f.Order += orderLetters[layout]
		f.Compact += layout
		allKnown = allKnown && known
	}

	if !allKnown || !slices.Contains(dateOrders, f.Order) {
		return DateFormat{}, fmt.Errorf(`%s is not a format of dates; write it as in "DD/MM/YYYY", `+
			`"MM/DD/YY hh:mm", "YYYYMMDDhhmm" or "%%d.%%m.%%Y"`, problem.Quote(text))
	}
	return f, nil
}
