package record

import (
	"errors"
	"slices"
)

// A Heading names an array and its columns. Arrays are stored with their headings and read by name, so a column or
// an array can be added with no new folder format. A name that has been stored must keep its meaning.
type Heading struct {
	Name    string
	Columns []string
	Absent  float64 // what a column reads as, in an array that was stored without it
	Bulky   bool    // whether it may have a row for every step, and is worth compressing
}

// An Array is rows of numbers. Each row may also have a text.
type Array struct {
	*Heading
	Numbers []float64 // row after row
	Texts   []string
}

// Size is about the bytes that the array takes.
func (a Array) Size() int { return 8*len(a.Numbers) + 16*len(a.Texts) }

// Find gives the array that has a heading's name, with that heading's columns. It is empty if there is none.
func Find(arrays []Array, wanted *Heading) Array {
	i := slices.IndexFunc(arrays, func(a Array) bool { return a.Name == wanted.Name })
	if i < 0 {
		return Array{Heading: wanted}
	}
	stored := arrays[i]
	if slices.Equal(stored.Columns, wanted.Columns) {
		return stored
	}

	from, to := len(stored.Columns), len(wanted.Columns)
	rows := max(len(stored.Numbers)/max(from, 1), len(stored.Texts))
	numbers := slices.Repeat([]float64{wanted.Absent}, rows*to)
	for column, name := range wanted.Columns {
		source := slices.Index(stored.Columns, name)
		if source < 0 {
			continue
		}
		for row := range len(stored.Numbers) / from {
			numbers[row*to+column] = stored.Numbers[row*from+source]
		}
	}
	return Array{Heading: wanted, Numbers: numbers, Texts: stored.Texts}
}

// ErrMisfit means that stored arrays are not of the sizes that the study gives them.
var ErrMisfit = errors.New("a block does not fit the scenario; run again with --force")
