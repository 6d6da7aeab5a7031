package data

import (
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// dateParts are a date as written, before the order of its numbers is known.
type dateParts struct {
	numbers, digits [3]int
	count           int
	month           int // if it is given by name
	dotted          bool
	clock           time.Duration
	zoned           bool
	offset          int // seconds east of UTC
}

// monthNames has English, German, French, Spanish, Italian, Portuguese and Dutch.
var monthNames = [12]string{
	"january januar jänner janvier enero gennaio janeiro januari", "february februar février febrero febbraio fevereiro februari",
	"march märz mrz mars marzo março maart mrt", "april avril abril aprile", "may mai mayo maggio maio mei",
	"june juni juin junio giugno junho", "july juli juillet julio luglio julho", "august août agosto augustus",
	"september septembre septiembre settembre setembro", "october oktober octobre octubre ottobre outubro",
	"november novembre noviembre novembro", "december dezember décembre diciembre dicembre dezembro",
}

const weekdayNames = " monday tuesday wednesday thursday friday saturday sunday"

// monthOf is the month whose name starts with a word, or 0 unless there is just one.
func monthOf(word string) (month int) {
	for i, names := range monthNames {
		if len(word) >= 3 && (strings.HasPrefix(names, word) || strings.Contains(names, " "+word)) {
			if month != 0 {
				return 0
			}
			month = i + 1
		}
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
	if digits, rest := leadingDigits(text); len(digits) == 8 && len(rest) > 4 && (rest[0] == 'T' || rest[0] == ' ') {
		if isDigits(rest[1:5]) { // ISO's basic form
			clock, zone := leadingDigits(rest[1:])
			rest = "T" + clock[:2] + ":" + clock[2:4] + strings.TrimSuffix(":"+clock[4:], ":") + zone
		}
		text = digits[:4] + "-" + digits[4:6] + "-" + digits[6:] + rest
	}
	for text != "" {
		digits, rest := leadingDigits(text)
		switch {
		case digits != "" && strings.HasPrefix(rest, ":"):
			return p, p.fields() == 3 && p.readClock(text)
		case digits != "":
			if p.fields() == 3 || len(digits) > 4 || len(digits) == 3 {
				return p, false
			}
			p.numbers[p.count], p.digits[p.count] = toInt(digits), len(digits)
			p.dotted = p.dotted || p.count == 0 && strings.HasPrefix(rest, ".")
			p.count, text = p.count+1, rest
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
	return p, p.fields() == 3 || p.fields() == 2 && (p.digits[0] == 4 || p.digits[1] == 4)
}

func (p *dateParts) fields() int { return p.count + min(p.month, 1) }

func (p *dateParts) readWord(word string) bool {
	if month := monthOf(word); month != 0 && p.month == 0 && p.count < 3 {
		p.month = month
		return true
	}
	return strings.Contains(" st nd rd th of de at ", " "+word+" ") || len(word) >= 3 && strings.Contains(weekdayNames, " "+word)
}

func (p *dateParts) readClock(text string) bool {
	var fields [3]int
	for i := range fields {
		digits, rest := leadingDigits(text)
		if len(digits) != 2 && (i > 0 || len(digits) != 1) {
			return false
		}
		if fields[i], text = toInt(digits), rest; i == 2 || !strings.HasPrefix(text, ":") {
			if i == 2 && len(text) > 1 && (text[0] == '.' || text[0] == ',') {
				digits, text = leadingDigits(text[1:])
				p.clock = time.Duration(toInt((digits + "000000000")[:9]))
			}
			break
		}
		text = text[1:]
	}
	text = strings.ToUpper(strings.TrimSpace(text))
	if strings.HasPrefix(text, "AM") || strings.HasPrefix(text, "PM") {
		if fields[0] > 12 {
			return false
		} else if fields[0] %= 12; text[0] == 'P' {
			fields[0] += 12
		}
		text = strings.TrimSpace(text[2:])
	}
	p.clock += time.Duration(fields[0]*3600+fields[1]*60+fields[2]) * time.Second
	return fields[1] < 60 && fields[2] < 60 && p.clock <= day && p.readZone(text)
}

func (p *dateParts) readZone(text string) bool {
	if p.zoned = text != ""; !p.zoned {
		return true
	}
	text = strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(text, "UTC"), "GMT"), " UTC")
	if text == "" || text == "Z" {
		return true
	}
	digits := strings.Replace(text[1:], ":", "", 1)
	if len(digits) == 2 {
		digits += "00"
	}
	if len(digits) != 4 || !isDigits(digits) {
		return false
	}
	hours, minutes := toInt(digits[:2]), toInt(digits[2:])
	if p.offset = hours*3600 + minutes*60; text[0] == '-' {
		p.offset = -p.offset
	}
	return (text[0] == '+' || text[0] == '-') && hours < 24 && minutes < 60
}

// date reads the parts in an order, which applies only where they do not show their own.
func (p *dateParts) date(order string) (date time.Time, shortYear, ok bool) {
	var y, m, d int // places among the numbers
	switch {
	case p.digits[0] == 4, order == "ymd" && p.fields() == 3 && p.digits[p.count-1] != 4:
		y, m, d = 0, 1, p.count-1
	case order == "ymd" && p.fields() == 3 && p.month == 0:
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
	if shortYear = p.digits[y] == 2; shortYear {
		year = 1969 + (year+31)%100 // as POSIX does
	}
	date = time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	ok = p.digits[y] > 1 && month >= 1 && month <= 12 && date.Day() == dayOfMonth && dayOfMonth <= 31
	return date.Add(p.clock - time.Duration(p.offset)*time.Second), shortYear, ok
}
