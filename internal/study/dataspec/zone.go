package dataspec

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // for systems that have no list of zones

	"github.com/filterbench/filterbench/internal/problem"
)

// UTC is the zone of dates that state it. time.UTC itself stands for no zone.
var UTC = time.FixedZone("", 0)

// abbreviations gives hours east of UTC. Where several countries use one, it is North America's or Europe's.
var abbreviations = map[string]float64{
	"HST": -10, "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5,
	"EST": -5, "EDT": -4, "AST": -4, "ADT": -3, "NST": -3.5, "NDT": -2.5,
	"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3,
	"AWST": 8, "JST": 9, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}

// Offset reads Z, UTC, +02:00, -0500, GMT-5 or an abbreviation such as EDT, in capitals, as seconds east of UTC.
func Offset(text string) (seconds int, ok bool) {
	text = strings.TrimSuffix(strings.TrimPrefix(strings.TrimPrefix(text, "UTC"), "GMT"), " UTC")
	if text == "" || text == "Z" {
		return 0, true
	}
	if text[0] != '+' && text[0] != '-' {
		hours, known := abbreviations[text]
		return int(hours * 3600), known
	}

	text, _, _ = strings.Cut(strings.Replace(text, "[", " ", 1), " ") // a name after the offset adds nothing
	hourText, minuteText, hasColon := strings.Cut(text[1:], ":")
	if !hasColon && len(hourText) == 4 {
		hourText, minuteText = hourText[:2], hourText[2:]
	} else if !hasColon {
		minuteText = "00"
	}
	hours, hourErr := strconv.ParseUint(hourText, 10, 8)
	minutes, minuteErr := strconv.ParseUint(minuteText, 10, 8)
	seconds = int(hours*3600 + minutes*60)
	if text[0] == '-' {
		seconds = -seconds
	}
	return seconds, hourErr == nil && minuteErr == nil && len(minuteText) == 2 && hours < 24 && minutes < 60
}

var placeName = regexp.MustCompile(`^[A-Z]\w*(/[\w+-]+){1,2}$|^[A-Z]{3}\d[A-Z]{3}$`)

// Zone finds the zone of an offset, an abbreviation, or a name such as Europe/Berlin. It gives nil for other text.
func Zone(text string) *time.Location {
	if offset, ok := Offset(strings.ToUpper(text)); ok && text != "" {
		return time.FixedZone("", offset)
	}
	if !placeName.MatchString(text) {
		return nil
	}
	zone, _ := time.LoadLocation(text)
	return zone
}

// ParseZone reads the zone of a whole file. It takes no abbreviation, by which some mean summer time too.
func ParseZone(text string) (*time.Location, error) {
	_, abbreviated := abbreviations[strings.ToUpper(text)]
	zone := Zone(text)
	if zone == nil || abbreviated {
		return nil, fmt.Errorf(`%s does not name one time zone; give a place, as in "Europe/Berlin", for clocks `+
			`that change in summer, or "UTC" or an offset such as "+01:00"`, problem.Quote(text))
	}
	return zone, nil
}
