// Package data reads a user's data file into steps for the filters.
package data

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math"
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
	maxBytes     = 1 << 30 // of a workbook or Parquet file, and of the cells used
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
	lines   []int32           // of each row
	empty   []bool            // whether a row is a step with no cell filled
	numbers map[int][]float64 // by place in the header
	dates   []time.Time       // if the time column has dates
	labels  []string          // if the groups come from a column

	remarks, warnings []string
}

// Data are the steps of every group.
type Data struct {
	Groups      []*Group // in a natural order of their names, whatever the file's
	Description string   // one line: rows, time span, columns used, share missing
	Warnings    []string
	Unit        time.Duration // of time, if the file has dates; else 0. Months and years have their mean length
}

// A Group is one independent time series. Step k is row k − 1.
type Group struct {
	Name      string // "" if the data have no groups
	T0        float64
	T, Dt     []float64
	Y, Inputs linalg.Matrix // Y is NaN where missing
	Truth     linalg.Matrix // a column for each of the spec's TrueStates; NaN where missing
	Origin    time.Time     // the date at t = 0, if the file has dates

	unit     dataspec.TimeUnit
	calendar bool // whether time counts calendar months
	day      int  // of each such month, or its last if it is shorter
}

// Date is the date at time t, if the file has dates. Unlike Origin + t·Unit, it follows the calendar for
// months and years, and spans any number of centuries.
func (g *Group) Date(t float64) time.Time {
	months := t * float64(g.unit.Months)
	whole := math.Round(months)
	if g.calendar && math.Abs(months-whole) < 1e-6 {
		first := g.Origin.AddDate(0, 0, 1-g.Origin.Day()).AddDate(0, int(whole), 0)
		last := first.AddDate(0, 1, -1)
		if g.day > last.Day() {
			return last
		}
		return first.AddDate(0, 0, g.day-1)
	}

	seconds, fraction := math.Modf(t * g.unit.Length.Seconds())
	nanoseconds := int64(g.Origin.Nanosecond()) + 1000*int64(math.Round(fraction*1e6))
	return time.Unix(g.Origin.Unix()+int64(seconds), nanoseconds).In(g.Origin.Location())
}

// Read reads the columns that spec and setting use. Messages call the source name.
func Read(name string, source io.Reader, spec *dataspec.Spec, setting Setting) (*File, error) {
	if spec == nil {
		spec = &dataspec.Spec{}
	}
	r := &reading{
		File:    &File{name: name, spec: spec},
		wanted:  requestsOf(spec, setting),
		markers: newMarkers(spec.Missing),
	}
	if err := r.readCells(bufio.NewReaderSize(source, 1<<16)); err != nil {
		return nil, err
	}
	if err := r.convert(); err != nil {
		return nil, err
	}
	return r.File, nil
}

// readCells tells a file's format by its first bytes, and reads it.
func (r *reading) readCells(source *bufio.Reader) error {
	head, err := source.Peek(8)
	if err != nil && err != io.EOF {
		return r.fail(0, "%v", err)
	}

	startsWith := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case startsWith("PAR1\x15"), startsWith("PAR1\x00"):
		return r.binary(source, "Parquet file", r.parquet)
	case startsWith("PK\x03\x04"):
		return r.binary(source, "xlsx workbook", r.workbook)
	case startsWith("\xd0\xcf\x11\xe0"):
		return r.fail(0, "this is an old or encrypted Excel workbook; save it as xlsx or CSV, without a password")
	case startsWith("\x1f\x8b"):
		return r.fail(0, "this file is compressed with gzip; unpack it first")
	}
	return r.text(source)
}

// binary reads a format that needs the whole file, through a library that may panic on damage.
func (r *reading) binary(source io.Reader, format string, read func([]byte) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		_, explained := err.(*problem.List)
		if err != nil && !explained {
			cause := problem.Printable(err.Error())
			err = r.fail(0, "this is not a sound %s (%.200s); save it again, or as CSV", format, cause)
		}
	}()

	content, err := io.ReadAll(io.LimitReader(source, maxBytes+1))
	if err != nil {
		return err
	}
	if len(content) > maxBytes {
		return r.fail(0, "this %s is over 1 GiB; save only the columns needed", format)
	}
	r.typed = true
	return read(content)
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

func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprintf("%d %s", n, thing)
}
