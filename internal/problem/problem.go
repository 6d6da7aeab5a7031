// Package problem collects the mistakes in a user's file, to report them together.
package problem

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// A Place is where a value was written.
type Place struct {
	File string // or the flag that gave the value
	Line int    // 0 if there is none
	Key  string
}

func (p Place) String() string {
	text := p.File
	if p.Line > 0 {
		text += fmt.Sprintf(":%d", p.Line)
	}
	if p.Key != "" {
		text += ": " + p.Key
	}
	return text
}

// A Problem is one mistake, with its remedy.
type Problem struct {
	Place
	Message string
	Formula string // set, with Column, for a mistake within a formula
	Column  int    // in characters, from 1
}

func (p Problem) Error() string {
	if p.Column == 0 {
		return fmt.Sprintf("%v: %s", p.Place, p.Message)
	}
	const context = 40
	runes := []rune(p.Formula)
	at := min(p.Column-1, len(runes))
	from, to := max(at-context, 0), min(at+context, len(runes))
	return fmt.Sprintf("%v, column %d: %s\n    %s\n    %s^", p.Place, p.Column, p.Message,
		Printable(string(runes[from:to])), strings.Repeat(" ", at-from))
}

// maxProblems bounds the report, and the time spent on suggestions.
const maxProblems = 100

// A List is an error that holds problems. The zero value is empty.
type List struct {
	problems []Problem
	count    int
}

// Add records a mistake at a place.
func (l *List) Add(at Place, format string, args ...any) {
	l.Append(Problem{Place: at, Message: fmt.Sprintf(format, args...)})
}

// Append records a problem, unless it is known.
func (l *List) Append(p Problem) {
	l.count++
	if !l.Full() && !slices.Contains(l.problems, p) {
		l.problems = append(l.problems, p)
	}
}

// Merge records the problems of another list, with a remark after each.
func (l *List) Merge(other *List, remark string) {
	for _, p := range other.problems {
		if !slices.Contains(l.problems, p) {
			p.Message += remark
			l.Append(p)
		}
	}
}

// All lists the problems in the order recorded.
func (l *List) All() []Problem { return l.problems }

// Count rises with every mistake recorded, repeats included.
func (l *List) Count() int { return l.count }

// Full reports whether further problems would be dropped.
func (l *List) Full() bool { return len(l.problems) >= maxProblems }

// Err is l, or nil if it is empty.
func (l *List) Err() error {
	if len(l.problems) == 0 {
		return nil
	}
	return l
}

func (l *List) Error() string {
	sorted := slices.Clone(l.problems)
	slices.SortStableFunc(sorted, func(a, b Problem) int { return cmp.Or(a.Line-b.Line, strings.Compare(a.Key, b.Key), a.Column-b.Column) })
	var lines []string
	for _, p := range sorted {
		lines = append(lines, p.Error())
	}
	if l.Full() {
		lines = append(lines, fmt.Sprintf("stopped after %d mistakes", maxProblems))
	}
	return strings.Join(lines, "\n")
}

// At is an error of one problem.
func At(at Place, format string, args ...any) error {
	var l List
	l.Add(at, format, args...)
	return &l
}

// Suggest continues a message about an unknown name with the nearest choice, or with all of them
// if none is near.
func Suggest(name string, choices []string) string {
	const mostListed, longestCompared = 24, 64
	best, least := "", 1+min(3, (utf8.RuneCountInString(name)+1)/3)
	for _, choice := range choices {
		if len(name) > longestCompared || len(choice) > longestCompared {
			continue
		}
		if d := distance(strings.ToLower(name), strings.ToLower(choice)); d < least {
			best, least = choice, d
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
		if a[:i-1]+a[i:i+1]+a[i-1:i]+a[i+1:] == b {
			return 1
		}
	}
	return d
}

// Printable replaces control characters, so that a user's text cannot drive a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r >= 0x7f && r < 0xa0 {
			return ' '
		}
		return r
	}, text)
}

// Near reports whether name could be a misspelling of choice.
func Near(name, choice string) bool {
	return strings.HasPrefix(Suggest(name, []string{choice}), "; did you mean")
}

// Shorten makes a user's text fit for a message.
func Shorten(text string) string {
	short := fmt.Sprintf("%.60s", text)
	if len(short) < len(text) {
		short += "…"
	}
	return Printable(short)
}

// Quote is a user's text, shortened and in quotes.
func Quote(text string) string { return strconv.Quote(Shorten(text)) }
