package data

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/study/dataspec"
)

const day = 24 * time.Hour

// dateParts are a date as written, before the order of its numbers is known.
type dateParts struct {
	numbers, digits [3]int // each number, and how many digits it has
	count           int    // of numbers
	month           int    // if it is given by name
	dotted          bool   // whether a dot follows the first number
	clock           time.Duration
	zoned           bool
	offset          int // seconds east of UTC
}

// monthNames has English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [12]string{
	"january januar jänner janvier enero gennaio janeiro januari",
	"february februar février febrero febbraio fevereiro februari",
	"march märz mrz mars marzo março maart mrt",
	"april avril abril aprile",
	"may mai mayo maggio maio mei",
	"june juni juin junio giugno junho",
	"july juli juillet julio luglio julho",
	"august août agosto augustus",
	"september septembre septiembre settembre setembro",
	"october oktober octobre octubre ottobre outubro",
	"november novembre noviembre novembro",
	"december dezember décembre diciembre dicembre dezembro",
}

const weekdayNames = " monday tuesday wednesday thursday friday saturday sunday"

// monthOf is the month whose name starts with a word, or 0 unless there is just one.
func monthOf(word string) (month int) {
	if len(word) < 3 {
		return 0
	}
	for i, names := range monthNames {
		if !strings.HasPrefix(names, word) && !strings.Contains(names, " "+word) {
			continue
		}
		if month != 0 {
			return 0
		}
		month = i + 1
	}
	return month
}

func leadingDigits(text string) (digits, rest string) {
	i := 0
	for i < len(text) && isDigit(text[i]) {
		i++
	}
	return text[:i], text[i:]
}

func toInt(digits string) int {
	value, _ := strconv.Atoi(digits)
	return value
}

// splitDate reads a date that has separators or a month's name, and the time of day after it.
func splitDate(text string) (p dateParts, ok bool) {
	const longest = 64
	if len(text) > longest {
		return p, false
	}

	for text = spellOut(text); text != ""; {
		digits, rest := leadingDigits(text)
		switch {
		case digits != "" && strings.HasPrefix(rest, ":"):
			ok = p.fields() == 3 && p.readClock(text)
			return p, ok
		case digits != "":
			if p.fields() == 3 || len(digits) > 4 || len(digits) == 3 {
				return p, false
			}
			p.numbers[p.count] = toInt(digits)
			p.digits[p.count] = len(digits)
			p.dotted = p.dotted || p.count == 0 && strings.HasPrefix(rest, ".")
			p.count++
			text = rest
		case strings.IndexByte("-/., ", text[0]) >= 0, text[0] == 'T' && p.fields() == 3:
			text = text[1:]
		default:
			end := strings.IndexAny(text+" ", "-/., 0123456789")
			if !p.readWord(strings.ToLower(text[:end])) {
				return p, false
			}
			text = text[end:]
		}
	}

	isYearAndMonth := p.fields() == 2 && (p.digits[0] == 4 || p.digits[1] == 4)
	return p, p.fields() == 3 || isYearAndMonth
}

// spellOut gives the year, month and day of a quarter such as 2024Q1, of ISO 8601's day of the year, 2024-091, or of
// its basic form, 20240331T1430. It leaves other text alone.
func spellOut(text string) string {
	digits, rest := leadingDigits(text)
	if len(digits) == 4 && len(rest) > 1 {
		return cmp.Or(quarterStart(digits, rest), ordinalDate(digits, rest), text)
	}
	isBasic := len(digits) == 8 && len(rest) > 4 && (rest[0] == 'T' || rest[0] == ' ')
	if !isBasic {
		return text
	}
	if isDigits(rest[1:5]) {
		clock, zone := leadingDigits(rest[1:])
		rest = "T" + clock[:2] + ":" + clock[2:4] + strings.TrimSuffix(":"+clock[4:], ":") + zone
	}
	return digits[:4] + "-" + digits[4:6] + "-" + digits[6:] + rest
}

func quarterStart(year, rest string) string {
	if len(rest) > len("-Q1") {
		return ""
	}
	quarter := slices.Index([]string{"Q1", "Q2", "Q3", "Q4"}, strings.TrimLeft(rest, "- "))
	if quarter < 0 {
		return ""
	}
	return year + "-" + strconv.Itoa(3*quarter+1)
}

func ordinalDate(year, rest string) string {
	days, clock := leadingDigits(rest[1:])
	if rest[0] != '-' || len(days) != 3 {
		return ""
	}
	date, err := time.Parse("2006002", year+days)
	if err != nil {
		return ""
	}
	return date.Format(time.DateOnly) + clock
}

// fields counts how many of year, month and day are given.
func (p *dateParts) fields() int { return p.count + min(p.month, 1) }

// readWord takes a month's name, or passes a word that adds nothing.
func (p *dateParts) readWord(word string) bool {
	month := monthOf(word)
	if month != 0 && p.month == 0 && p.count < 3 {
		p.month = month
		return true
	}
	isFiller := strings.Contains(" st nd rd th of de at ", " "+word+" ")
	isWeekday := len(word) >= 3 && strings.Contains(weekdayNames, " "+word)
	return isFiller || isWeekday
}

// readClock reads h:mm or h:mm:ss.fff, then any AM or PM, then any zone.
func (p *dateParts) readClock(text string) bool {
	const hour, minute, second = 0, 1, 2
	var fields [3]int
	for i := range fields {
		var digits string
		digits, text = leadingDigits(text)
		soundLength := len(digits) == 2 || i == hour && len(digits) == 1
		if !soundLength {
			return false
		}
		fields[i] = toInt(digits)

		if i == second && len(text) > 1 && (text[0] == '.' || text[0] == ',' || text[0] == ':' && len(text) == 4) {
			digits, text = leadingDigits(text[1:])
			p.clock = time.Duration(toInt((digits + "000000000")[:9]))
		}
		if i == second || !strings.HasPrefix(text, ":") {
			break
		}
		text = text[1:]
	}

	text = strings.ToUpper(strings.TrimSpace(text))
	if strings.HasPrefix(text, "AM") || strings.HasPrefix(text, "PM") {
		if fields[hour] > 12 {
			return false
		}
		fields[hour] %= 12
		if text[0] == 'P' {
			fields[hour] += 12
		}
		text = strings.TrimSpace(text[2:])
	}

	p.clock += time.Duration(fields[hour]*3600+fields[minute]*60+fields[second]) * time.Second
	return fields[minute] < 60 && fields[second] < 60 && p.clock <= day && p.readZone(text)
}

func (p *dateParts) readZone(text string) bool {
	p.zoned = text != ""
	if !p.zoned {
		return true
	}
	offset, ok := dataspec.Offset(text)
	p.offset = offset
	return ok
}

// date reads the parts in an order, which applies only where they do not show their own.
func (p *dateParts) date(order string) (date time.Time, shortYear, ok bool) {
	yearFirst := order == "ymd" && p.fields() == 3
	var y, m, d int // places among the numbers
	switch {
	case p.digits[0] == 4, yearFirst && p.digits[p.count-1] != 4:
		y, m, d = 0, 1, p.count-1
	case yearFirst && p.month == 0:
		return date, false, false
	case order == "mdy" && p.month == 0, p.fields() == 2:
		y, m, d = p.count-1, 0, 1
	default:
		y, m, d = p.count-1, 1, 0
	}

	year, month, dayOfMonth := p.numbers[y], p.month, p.numbers[d]
	if month == 0 {
		month = p.numbers[m]
	}
	if p.fields() == 2 {
		dayOfMonth = 1
	}
	shortYear = p.digits[y] == 2
	if shortYear {
		year = 1969 + (year+31)%100 // as POSIX does
	}

	date = time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	ok = p.digits[y] > 1 && month >= 1 && month <= 12 && date.Day() == dayOfMonth && dayOfMonth <= 31
	return date.Add(p.clock - time.Duration(p.offset)*time.Second), shortYear, ok
}
