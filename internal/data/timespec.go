package data

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A TimeUnit is what dates are counted in. The zero value is none.
type TimeUnit struct {
	text   string
	length time.Duration
	months int // if it is a whole number of them
}

const (
	day       = 24 * time.Hour
	meanMonth = 36525 * day / 1200
)

var (
	unitSyntax  = regexp.MustCompile(`^(\d*\.?\d*) ?([a-z]+)$`)
	unitLengths = map[string]time.Duration{
		"ms": time.Millisecond, "millisecond": time.Millisecond, "s": time.Second, "sec": time.Second, "second": time.Second,
		"min": time.Minute, "minute": time.Minute, "h": time.Hour, "hr": time.Hour, "hour": time.Hour, "d": day, "day": day,
		"week": 7 * day, "month": meanMonth, "yr": 12 * meanMonth, "year": 12 * meanMonth,
	}
)

// ParseTimeUnit reads a unit such as "day" or "30min".
func ParseTimeUnit(text string) (TimeUnit, error) {
	if parts := unitSyntax.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text))); parts != nil {
		base := cmp.Or(unitLengths[parts[2]], unitLengths[strings.TrimSuffix(parts[2], "s")])
		number, _ := strconv.ParseFloat(cmp.Or(parts[1], "1"), 64)
		if length := math.Round(number * float64(base)); length >= 1 && length < math.MaxInt64 {
			unit := TimeUnit{text: parts[0], length: time.Duration(length)}
			if base%meanMonth == 0 && unit.length%meanMonth == 0 {
				unit.months = int(unit.length / meanMonth)
			}
			return unit, nil
		}
	}
	return TimeUnit{}, fmt.Errorf(`%s is not a unit of time; give ms, s, min, hour, day, week, month or year, or a multiple such as "30min"`, quote(text))
}

// A DateFormat settles how dates are read. The zero value leaves that to the file.
type DateFormat struct {
	text    string
	order   string // of y, m and d
	compact string // the layout for time.Parse of a date that is all digits
}

var (
	formatField  = regexp.MustCompile(`%.|y+|m+|d+|h+|s+|[a-z]`)
	formatShapes = strings.NewReplacer("%F", "%Y%m%d", "%T", "%H%M%S", "%R", "%H%M", "%M", "%n", "%y", "yy", "%Y", "yyyy")
	formatFields = map[string]string{
		"yyyy": "2006", "yy": "06", "y": "2006", "%m": "01", "%b": "01", "m": "01", "mm": "01", "mmm": "01", "mmmm": "01",
		"%d": "02", "%e": "02", "d": "02", "dd": "02", "%h": "15", "%i": "15", "h": "15", "hh": "15", "%n": "04", "%s": "05", "ss": "05",
		"t": "", "z": "", "%z": "", "%p": "", "%f": "", "%a": "", "sss": "",
	}
)

// ParseDateFormat reads a format such as "DD/MM/YYYY", "%d/%m/%Y" or "dmy".
func ParseDateFormat(text string) (DateFormat, error) {
	f, sound := DateFormat{text: text}, true
	for _, field := range formatField.FindAllString(strings.ToLower(formatShapes.Replace(text)), -1) {
		layout, known := formatFields[field]
		if field == "mm" && strings.HasSuffix(f.compact, "15") {
			layout = "04"
		}
		f.order += map[string]string{"2006": "y", "06": "y", "01": "m", "02": "d"}[layout]
		f.compact, sound = f.compact+layout, sound && known
	}
	switch f.order {
	case "ymd", "dmy", "mdy", "ym", "my", "y":
		if sound {
			return f, nil
		}
	}
	return DateFormat{}, fmt.Errorf(`%s is not a format of dates; write it as in "DD/MM/YYYY", "MM/DD/YY hh:mm", "YYYYMMDDhhmm" or "%%d.%%m.%%Y"`, quote(text))
}
