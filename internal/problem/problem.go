// Package problem collects the mistakes in a user's file, to report them together.
package problem

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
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
	return Printable(text)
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
	slices.SortStableFunc(sorted, func(a, b Problem) int {
		return cmp.Or(a.Line-b.Line, strings.Compare(a.Key, b.Key), a.Column-b.Column)
	})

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
