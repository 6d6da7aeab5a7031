package figure

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot/vg"
)

type tick struct {
	value float64
	text  string
}

const longestName vg.Length = 190

// ticks are as many as fit along a length without their texts touching.
func (s *scale) ticks(length vg.Length, across bool) []tick {
	fits := func(ticks []tick) bool {
		for i := 1; i < len(ticks); i++ {
			need := lineHeight
			if across {
				need = (textWidth(ticks[i-1].text)+textWidth(ticks[i].text))/2 + 5
			}
			if (s.share(ticks[i].value)-s.share(ticks[i-1].value))*length < need {
				return false
			}
		}
		return true
	}
	var all []tick
	for i, name := range s.Names {
		all = append(all, tick{float64(i), fit(name, longestName)})
	}
	for _, value := range s.Ticks {
		all = append(all, tick{value, number(value, 6)})
	}
	switch {
	case s.Names != nil:
	case all != nil && fits(all):
	case s.log && s.max > 6*s.min:
		all = s.logTicks(1, 2, 5)
		if len(all) > 8 || !fits(all) {
			all = s.logTicks(1)
		}
	default:
		count := max(float64(length)/20, 5)
		if across {
			count = max(float64(length)/36, 4)
		}
		for all = s.roundTicks(count); !fits(all); all = s.roundTicks(count) {
			count *= 0.8
		}
	}
	for stride := 1; ; stride++ {
		var some []tick
		for chunk := range slices.Chunk(all, stride) {
			some = append(some, chunk[0])
		}
		if fits(some) && (len(some) <= 12 || !across && len(all) <= 60) {
			return some
		}
	}
}

func (s *scale) logTicks(multiples ...float64) (ticks []tick) {
	for power := math.Floor(math.Log10(s.min)); power <= math.Log10(s.max); power++ {
		for _, multiple := range multiples {
			if value := multiple * math.Pow(10, power); value >= s.min*(1-1e-9) && value <= s.max*(1+1e-9) {
				ticks = append(ticks, tick{value, number(value, 1)})
			}
		}
	}
	return ticks
}

// roundTicks are about count multiples, or fewer, of 1, 2 or 5 times a power of ten.
func (s *scale) roundTicks(count float64) (ticks []tick) {
	least := (s.max - s.min) / count
	if s.Whole {
		least = max(least, 1)
	}
	power := math.Floor(math.Log10(least))
	step := math.Pow(10, power)
	switch ratio := least / step; {
	case ratio > 5:
		step, power = step*10, power+1
	case ratio > 2:
		step *= 5
	case ratio > 1:
		step *= 2
	}
	size := max(math.Abs(s.min), math.Abs(s.max))
	for n := math.Ceil(s.min/step - 1e-9); n <= s.max/step+1e-9; n++ {
		value := n * step
		if n == 0 {
			value = 0 // and not −0
		}
		text := minus(strconv.FormatFloat(value, 'f', max(-int(power), 0), 64))
		if size >= 1e7 || size < 1e-3 {
			text = number(value, 13)
		}
		ticks = append(ticks, tick{value, text})
	}
	return ticks
}

var exponentPadding = regexp.MustCompile(`e\+?(-?)0*`)

// number has at most so many significant digits.
func number(value float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', digits-1, 64), 64)
	if size := math.Abs(rounded); size == 0 || size >= 1e-4 && size < 1e6 {
		return minus(strconv.FormatFloat(rounded, 'f', -1, 64))
	}
	return minus(exponentPadding.ReplaceAllString(strconv.FormatFloat(rounded, 'e', -1, 64), "e$1"))
}

// padded is number with its trailing zeros, so that neighbours show the same precision.
func padded(value float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', digits-1, 64), 64)
	if size := math.Abs(rounded); size >= 1e-4 && size < 1e6 {
		return minus(strconv.FormatFloat(rounded, 'f', max(digits-1-int(math.Floor(math.Log10(size)+1e-12)), 0), 64))
	}
	return number(value, digits)
}

func minus(text string) string { return strings.ReplaceAll(text, "-", "−") }

// Names writes values with the fewest digits, from three, that tell them apart.
func Names(values []float64) []string {
	names := make([]string, len(values))
	for digits := 3; ; digits++ {
		for i, value := range values {
			// Whole digits take the same room rounded or not, so they stay.
			whole := int(math.Log10(min(max(math.Abs(value), 1), 999999))) + 1
			names[i] = number(value, max(digits, whole))
		}
		if digits == 17 || len(slices.Compact(slices.Clone(names))) == len(names) {
			return names
		}
	}
}
