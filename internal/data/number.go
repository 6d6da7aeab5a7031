package data

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// marks is a set of decimal marks.
type marks uint8

const (
	point marks = 1 << iota
	comma
)

// markers are the cells that mean a missing value.
type markers struct {
	texts  []string
	values []float64
}

func newMarkers(extra []string) markers {
	m := markers{texts: []string{"", "NA", "NaN", "-NaN", "N/A", "#N/A", "null"}, values: []float64{-9999}}
	for _, marker := range extra {
		marker = strings.TrimSpace(marker)
		if value, ok := plainNumber(marker); ok {
			m.values = append(m.values, value)
		} else {
			m.texts = append(m.texts, marker)
		}
	}
	return m
}

func (m markers) hasText(cell string) bool {
	for _, text := range m.texts {
		differs := cell != "" && isDigit(cell[0]) && (text == "" || text[0] != cell[0]) // as is quick to see
		if !differs && strings.EqualFold(text, cell) {
			return true
		}
	}
	return false
}

func (m markers) unlessMarker(value float64) float64 {
	if slices.Contains(m.values, value) {
		return math.NaN()
	}
	return value
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

func isDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return text != ""
}

var inPlainNumber = func() (is [256]bool) {
	for _, b := range "0123456789.-+eE" {
		is[b] = true
	}
	return is
}()

// plainNumber reads a finite number as programs write it.
func plainNumber(text string) (float64, bool) {
	for i := range len(text) {
		if !inPlainNumber[text[i]] {
			return 0, false
		}
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil
}

// typography turns dashes into minus signs, and what parts the thousands into spaces.
var typography = strings.NewReplacer(
	"−", "-", "–", "-", "‐", "-", "‑", "-",
	"\u00a0", " ", "\u2009", " ", "\u202f", " ", "\u2007", " ", "'", " ", "’", " ",
)

// parseNumber reads a number with one decimal mark. The other mark, a space or an apostrophe may part
// the thousands, if it does so at every third digit.
func parseNumber(text string, mark marks) (float64, bool) {
	decimal, thousands := ".", ", "
	if mark == comma {
		decimal, thousands = ",", ". "
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r > '~' || r == '\'' }) {
		text = typography.Replace(text)
	}

	if i := strings.IndexAny(text, thousands); i >= 0 {
		separator := text[i : i+1]
		whole, _, _ := strings.Cut(text, decimal)
		groups := strings.Split(strings.TrimLeft(whole, "+-"), separator)
		if !areThousands(groups) {
			return 0, false
		}
		text = strings.Replace(text, separator, "", len(groups)-1)
		if strings.ContainsAny(text, thousands) {
			return 0, false
		}
	}
	return plainNumber(strings.Replace(text, decimal, ".", 1))
}

// areThousands reports whether groups of digits are like those of 12,345,678.
func areThousands(groups []string) bool {
	first := groups[0]
	soundStart := isDigits(first) && len(first) <= 3 && first[0] != '0'
	notThreeDigits := func(group string) bool { return len(group) != 3 || !isDigits(group) }
	return len(groups) > 1 && soundStart && !slices.ContainsFunc(groups[1:], notThreeDigits)
}

// possibleMarks are those with which a cell is a number.
func possibleMarks(cell string) (possible marks) {
	for _, mark := range [...]marks{point, comma} {
		if _, ok := parseNumber(cell, mark); ok {
			possible |= mark
		}
	}
	return possible
}

func isNumber(cell string) bool { return possibleMarks(cell) != 0 }

// markOf is the decimal mark that a cell proves, if any.
func markOf(cell string) marks {
	if possible := possibleMarks(cell); possible != point|comma {
		return possible
	}
	return 0
}
