// Package display spells numbers, counts and paragraphs for a reader.
package display

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/filterbench/filterbench/internal/problem"
)

// Width is the most columns that a summary takes.
const Width = 100

// Estimate rounds a value to the digits that its standard error supports: one digit of the error, or
// two if that begins with 1. It is "" for NaN.
func Estimate(value, se float64) string {
	if !(se > 1e-10*math.Abs(value)) || math.IsInf(se, 0) {
		return Number(value, 4)
	}
	place := int(math.Floor(math.Log10(se / 1.95)))
	if size := max(math.Abs(value), se); size >= 1e7 || size < 1e-4 {
		exponent := int(math.Floor(math.Log10(size)))
		unit, decimals := math.Pow10(exponent), max(exponent-place, 0)
		return fmt.Sprintf("(%.*f ± %.*f)e%d", decimals, value/unit, decimals, se/unit, exponent)
	}
	round := func(x float64) string {
		return strconv.FormatFloat(math.Round(x/math.Pow10(place))*math.Pow10(place)+0, 'f', max(-place, 0), 64)
	}
	return round(value) + " ± " + round(se)
}

// Belief is Estimate for a state, whose mean says nothing while a diffuse prior leaves its sd infinite.
func Belief(mean, sd float64) string {
	if math.IsInf(sd, 1) {
		return "unsettled ± ∞"
	}
	return Estimate(mean, sd)
}

// Number has at most so many significant digits, and is "" for NaN.
func Number(value float64, digits int) string {
	if value != value {
		return ""
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
	if size := math.Abs(rounded); size >= 1e-4 && size < 1e9 {
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}

// Count is a number of things, such as "1 cell" or "10,000 replicates".
func Count(n int, thing string) string {
	text := strconv.Itoa(n)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	switch {
	case n == 1 || thing == "":
	case strings.HasSuffix(thing, "s"):
		thing += "es"
	default:
		thing += "s"
	}
	return strings.TrimSpace(text + " " + thing)
}

// Bytes is a size to two digits.
func Bytes(size float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB", "PB"}
	for size >= 995 && len(units) > 1 {
		size, units = size/1000, units[1:]
	}
	return Number(size, 2) + " " + units[0]
}

// Duration is a time to two digits.
func Duration(seconds float64) string {
	for _, unit := range []struct {
		name    string
		seconds float64
	}{{"years", 365.25 * 86400}, {"days", 86400}, {"h", 3600}, {"min", 60}} {
		if seconds >= 1.5*unit.seconds {
			return Number(seconds/unit.seconds, 2) + " " + unit.name
		}
	}
	return Number(max(seconds, 0.01), 2) + " s"
}

// Columns measures text. Ambiguous characters such as ± count as one column whatever the locale.
var Columns = runewidth.Condition{}

func width(text string) int { return Columns.StringWidth(text) }

// Wrap breaks text into lines of at most Width columns, at spaces where it can. Later lines are indented.
func Wrap(text, indent string) string {
	var lines []string
	line, empty := "", true
	for word := range strings.SplitSeq(problem.Printable(text), " ") {
		if !empty && width(line)+1+width(word) > Width {
			lines = append(lines, line)
			line = indent
			empty = true
		}
		if !empty {
			line += " "
		}
		for width(line)+width(word) > Width {
			head := Columns.Truncate(word, Width-width(line), "")
			lines = append(lines, line+head)
			line = indent
			word = word[len(head):]
		}
		line, empty = line+word, false
	}
	return strings.Join(append(lines, line), "\n") + "\n"
}
