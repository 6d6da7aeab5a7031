package model

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// An Array is a list or a matrix as the user wrote it, row by row.
type Array struct {
	Shape    Shape
	Numbers  []float64        // 0 where there is a formula
	Formulas map[int]*Formula // by place
}

// A Shape is nil for a single value, a length for a list or a ring, and rows and columns for a matrix or a field.
type Shape []int

// Size is the number of elements.
func (s Shape) Size() int {
	size := 1
	for _, length := range s {
		size *= length
	}
	return size
}

func (s Shape) String() string {
	switch len(s) {
	case 0:
		return "a single value"
	case 1:
		return fmt.Sprintf("a list of %d", s[0])
	}
	return fmt.Sprintf("a %d × %d matrix", s[0], s[1])
}

// Place is where an element lies, counting row by row. It reports false if there is no such element.
func (s Shape) Place(indices []int) (place int, ok bool) {
	if len(indices) != len(s) {
		return 0, false
	}
	for axis, index := range indices {
		if index < 0 || index >= s[axis] {
			return 0, false
		}
		place = place*s[axis] + index
	}
	return place, true
}

// Element names the element of an array at a place, as x[3] or F[0,1].
func (s Shape) Element(array string, place int) string {
	switch len(s) {
	case 0:
		return array
	case 1:
		return fmt.Sprintf("%s[%d]", array, place)
	}
	return fmt.Sprintf("%s[%d,%d]", array, place/s[1], place%s[1])
}

// Span names the first and the last element of an array.
func (s Shape) Span(array string) string {
	if s.Size() == 1 {
		return "only " + s.Element(array, 0)
	}
	return s.Element(array, 0) + " to " + s.Element(array, s.Size()-1)
}

// indices gives the index along each axis, for some places.
func (s Shape) indices(places []float64) [][]float64 {
	if len(s) < 2 {
		return [][]float64{places}[:len(s)]
	}
	rows, cols := make([]float64, len(places)), make([]float64, len(places))
	for p, place := range places {
		rows[p], cols[p] = float64(int(place)/s[1]), float64(int(place)%s[1])
	}
	return [][]float64{rows, cols}
}

// Shape is nil unless v is a ring or a field.
func (v Variable) Shape() Shape {
	switch {
	case v.Cols > 0:
		return Shape{v.Len / v.Cols, v.Cols}
	case v.Ring:
		return Shape{v.Len}
	}
	return nil
}

var elementName = regexp.MustCompile(`^([^\[\s]+)\s*\[\s*(-?\d{1,9})\s*(?:,\s*(-?\d{1,9})\s*)?\]$`)

// SplitElement parts a name such as "F[0,1]" into the array's name and the indices. Any other name has none.
func SplitElement(name string) (array string, indices []int) {
	if !strings.HasSuffix(name, "]") {
		return name, nil
	}
	parts := elementName.FindStringSubmatch(name)
	if parts == nil {
		return name, nil
	}
	for _, digits := range parts[2:] {
		if index, err := strconv.Atoi(digits); err == nil {
			indices = append(indices, index)
		}
	}
	return parts[1], indices
}

// PlainName spells an element as the tables do, without spaces. It leaves any other name as it is.
func PlainName(name string) string {
	switch array, indices := SplitElement(name); len(indices) {
	case 1:
		return fmt.Sprintf("%s[%d]", array, indices[0])
	case 2:
		return fmt.Sprintf("%s[%d,%d]", array, indices[0], indices[1])
	}
	return name
}

// ArrayOf is the name of an element's array. It leaves any other name as it is.
func ArrayOf(name string) string {
	array, _, _ := strings.Cut(name, "[")
	return array
}

// Item is the number or formula at a place in a formula that is an array.
func (f *Formula) Item(place int) *Formula {
	if item := f.Array.Formulas[place]; item != nil {
		return item
	}
	return Literal(f.Array.Numbers[place], f.At)
}
