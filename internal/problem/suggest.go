package problem

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Suggest continues a message about an unknown name with the nearest choice, or with all of them
// if none is near.
func Suggest(name string, choices []string) string {
	const mostListed, longestCompared = 24, 64
	best := ""
	least := 1 + min(3, (utf8.RuneCountInString(name)+1)/3) // the fewest edits that are too many
	for _, choice := range choices {
		if len(name) > longestCompared || len(choice) > longestCompared {
			continue
		}
		if d := distance(strings.ToLower(name), strings.ToLower(choice)); d < least {
			best = choice
			least = d
		}
	}

	switch {
	case best != "":
		return fmt.Sprintf("; did you mean %q?", best)
	case len(choices) == 0:
		return ""
	case len(choices) > mostListed:
		return "; choose from " + Printable(strings.Join(choices[:mostListed], ", ")) + ", …"
	}
	return "; choose from " + Printable(strings.Join(choices, ", "))
}

// distance counts edits. Two letters swapped, or an ending added or left off, count as one.
func distance(a, b string) int {
	d := levenshtein.ComputeDistance(a, b)
	if len(a) > len(b) {
		a, b = b, a
	}
	if d > 1 && len(a) >= 3 && strings.HasPrefix(b, a) {
		return 1
	}
	for i := 1; d == 2 && i < len(a); i++ {
		swapped := a[:i-1] + a[i:i+1] + a[i-1:i] + a[i+1:]
		if swapped == b {
			return 1
		}
	}
	return d
}

// Near reports whether name could be a misspelling of choice.
func Near(name, choice string) bool {
	return strings.HasPrefix(Suggest(name, []string{choice}), "; did you mean")
}
