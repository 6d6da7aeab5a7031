// Package series reads a user's data file into steps for the filters.
package series

import (
	"io"
	"time"

	"github.com/filterbench/filterbench/internal/linalg"
)

// A Spec is a scenario's [data]. The zero value takes each name from the column of that name.
type Spec struct {
	Irregular bool
	Fill      string // "", "linear" or "previous"
}

// Params lists the params that the spec's formulas name.
func (s *Spec) Params() []string { return nil }

// Header gives the columns under which Read would find an observation or input, the time and the group.
// A name is "" where the spec has a formula that is more than one column's name.
func (s *Spec) Header(names []string) (columns []string, time, group string) {
	return names, "time", ""
}

// A Setting is what one cell of a study asks of the data.
type Setting struct {
	Observations, Inputs []string // components, such as "y" or "y[3]"
	Dt, T0               float64
	T0Given              bool
	Param                func(name string) (value float64, known bool)
}

// A File is a data file that has been read.
type File struct{}

// Read reads the columns that spec and setting use. Messages call the source name.
func Read(name string, source io.Reader, spec *Spec, setting Setting) (*File, error) { return nil, nil }

// Arrange evaluates the spec's formulas in a setting, and lays the rows out as steps.
func (f *File) Arrange(setting Setting) (*Data, error) { return nil, nil }

// Data are the steps of every group.
type Data struct {
	Groups      []*Group // in a natural order of their names, whatever the file's
	Description string   // one line: rows, time span, columns used, share missing
	Warnings    []string
	Unit        time.Duration // of time, if the file has dates; else 0
}

// A Group is one independent series. Step k is row k − 1.
type Group struct {
	Name      string // "" if the data have no groups
	T0        float64
	T, Dt     []float64
	Y, Inputs linalg.Matrix // Y is NaN where missing
	Origin    time.Time     // the date at t = 0, if the file has dates
}
