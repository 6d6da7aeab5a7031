// Package data reads a user's data file into steps for the filters.
package data

import (
	"fmt"
	"io"
	"time"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// The limits, which docs/data.md states.
const (
	maxLineBytes = 4 << 20
	maxColumns   = 100_000
	maxPreamble  = 1000       // lines above the header
	maxSteps     = 10_000_000 // and rows
	maxValues    = 200_000_000
	maxBytes     = 1 << 30 // of a workbook, a Parquet file or what is unpacked, and of the cells used
)

// A Setting is what one cell of a study asks of the data.
type Setting struct {
	Observations, Inputs []string // components, such as "y" or "y[3]"
	Dt, T0               float64
	T0Given              bool
	Param                func(name string) (value float64, known bool)
}

// A File is a data file that has been read. It never changes, so goroutines may share it.
type File struct {
	name    string
	spec    *dataspec.Spec
	binding *binding
	frame
	empty  []bool   // whether a row is a step with no cell filled
	labels []string // if the groups come from a column

	dates      []time.Time       // if the times are dates
	laterDates map[int]time.Time // the other date that a row may have, in the hour that comes twice

	nameOf []int32         // in a long table, the place that each row's name has in the header
	rowsOf map[int][]int32 // and the rows of each such place that is used

	remarks, warnings []string

	unconverted *reading // instead of all that, if it depends on the params
}

// Data are the steps of every group.
type Data struct {
	Groups      []*Group // in a natural order of their names, whatever the file's
	Description string   // one line: rows, time span, columns used, share missing
	Warnings    []string
	Unit        time.Duration // of time, if the file has dates; else 0. Months and years have their mean length
	Zoned       bool          // whether those dates have a zone
}

// A Group is one independent time series. Step k is row k − 1.
type Group struct {
	Name      string // "" if the data have no groups
	T0        float64
	T, Dt     []float64
	Y, Inputs linalg.Matrix // Y is NaN where missing
	Truth     linalg.Matrix // a column for each of the spec's TrueStates; NaN where missing
	Origin    time.Time     // the date at t = 0, if the file has dates
	calendar
}

// Read reads the columns that spec and setting use. Messages call the source name.
func Read(name string, source io.Reader, spec *dataspec.Spec, setting Setting) (*File, error) {
	if spec == nil {
		spec = &dataspec.Spec{}
	}
	r := &reading{File: &File{name: name, spec: spec}, markers: newMarkers(spec.Missing)}
	r.wanted = append(valueRequests(spec, setting), rowRequests(spec)...)
	if spec.Long != nil {
		r.wanted, r.deferred = rowRequests(spec), valueRequests(spec, setting)
	}

	r.source = &meter{Reader: source}
	if err := r.readCells(r.source); err != nil {
		return nil, err
	}
	if len(r.lines) == 0 {
		return nil, r.fail(0, "there are no rows of data below the header")
	}
	if spec.Long != nil {
		if err := r.bindLongNames(); err != nil {
			return nil, err
		}
	}
	r.warnOfMissedColumns()
	if spec.Sheet != "" && !r.isWorkbook && !r.binding.isSimulated() {
		r.warn("data.sheet has no effect, since this file is no workbook; remove it")
	}

	if r.dependsOnParams() {
		return &File{unconverted: r}, nil
	}
	return r.convert(setting)
}

// fail is a mistake at a line, or in the whole file if that is 0.
func (f *File) fail(line int, format string, args ...any) error {
	return problem.At(problem.Place{File: f.name, Line: line}, format, args...)
}

// failIn is a mistake in one row of a column or formula.
func (f *File) failIn(row int, column, format string, args ...any) error {
	at := problem.Place{File: f.name, Line: int(f.lines[row]), Key: "column " + problem.Quote(column)}
	return problem.At(at, format, args...)
}

func (f *File) failAtTime(row int, format string, args ...any) error {
	return f.failIn(row, f.binding.label(f.binding.timeTerms()[0]), format, args...)
}

func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprintf("%d %s", n, thing)
}
