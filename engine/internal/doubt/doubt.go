// Package doubt finds, before a run, what may make its results mislead. Each doubt is a warning with a remedy.
// What only a pass can show is a filter.Event instead.
package doubt

import (
	"fmt"

	"github.com/filterbench/filterbench/engine/internal/replicate"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study"
)

// To add a doubt, write a function that calls warn, and list it here.
var (
	ofStudy  = []func(*inquiry){}
	ofFilter = []func(*subject){}
)

// Data gives the series of a data file, as a variant in a cell has them.
type Data func(*study.Cell, *study.View) []*replicate.Series

// Find lists the doubts about a study. Data is nil unless the study runs on a file.
func Find(s *study.Study, data Data) []string {
	q := &inquiry{study: s, data: data, told: map[topic]bool{}}
	for _, ask := range ofStudy {
		ask(q)
	}
	for subject := range q.subjects() {
		for _, ask := range ofFilter {
			ask(subject)
		}
	}
	return q.warnings
}

// An inquiry is the search of one study.
type inquiry struct {
	study    *study.Study
	data     Data
	told     map[topic]bool
	warnings []string
}

// A topic is one kind of doubt about one place.
type topic struct {
	at     problem.Place
	format string
}

// warn raises a doubt, unless the same has been raised about that place, in whatever cell or variant.
func (q *inquiry) warn(at problem.Place, format string, args ...any) {
	if q.told[topic{at, format}] {
		return
	}
	q.told[topic{at, format}] = true
	q.warnings = append(q.warnings, problem.Printable(fmt.Sprintf("%v: %s", at, fmt.Sprintf(format, args...))))
}
