package model

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Space says which components of a vector lie on a line and which on the circle. It does all the arithmetic
// that differs between the two, so no other code needs to know what an angle is.
type Space struct {
	angles  []int
	isAngle []bool
}

// NewSpace has size components, of which the listed ones are angles.
func NewSpace(size int, angles []int) *Space {
	s := &Space{angles: slices.Sorted(slices.Values(angles)), isAngle: make([]bool, size)}
	for _, row := range angles {
		s.isAngle[row] = true
	}
	return s
}

// Angles lists the components that are angles, in order. It is nil if there are none.
func (s *Space) Angles() []int { return s.angles }

// IsAngle reports whether a component is an angle.
func (s *Space) IsAngle(row int) bool { return s.isAngle[row] }

// AnglesLast appends some components to dst, with the angles after the rest.
func (s *Space) AnglesLast(dst, rows []int) []int {
	for _, angle := range [...]bool{false, true} {
		for _, row := range rows {
			if s.isAngle[row] == angle {
				dst = append(dst, row)
			}
		}
	}
	return dst
}

const turn = 2 * math.Pi

// Wrap is a value in its standard form: an angle is moved by whole turns into [−π, π).
func (s *Space) Wrap(row int, value float64) float64 {
	if s.isAngle[row] {
		return vec.Wrap(value)
	}
	return value
}

// WrapAll puts points, which have a row for each component, in their standard form.
func (s *Space) WrapAll(points *linalg.Matrix) {
	for _, row := range s.angles {
		vec.WrapAll(points.Row(row))
	}
}

// Difference is a − b, the shorter way round.
func (s *Space) Difference(row int, a, b float64) float64 { return s.Wrap(row, a-b) }

// Nearest is the form of value that lies nearest to target.
func (s *Space) Nearest(row int, value, target float64) float64 {
	if s.isAngle[row] {
		return target + vec.Wrap(value-target)
	}
	return value
}

// anglesAtOnce is the length of the scratch that angles need, which then fits on the stack.
const anglesAtOnce = 256

// Subtract is Difference for arrays. Either a or b may be a single value.
func (s *Space) Subtract(dst []float64, row int, a, b []float64) {
	vec.Binary(vec.Sub, dst, a, b)
	if s.isAngle[row] {
		vec.WrapAll(dst)
	}
}

// GatherAround moves each value by whole turns to within π of centre.
func (s *Space) GatherAround(row int, values []float64, centre float64) {
	if s.isAngle[row] {
		vec.WrapAround(values, centre)
	}
}

// Gather moves each value by whole turns to within π of their circular mean, after which ordinary means and
// covariances apply. Of the equivalent means it takes the nearest to the ordinary one, so angles that lie
// together stay as they are. Nil weights are equal.
func (s *Space) Gather(row int, values, weights []float64) {
	if !s.isAngle[row] {
		return
	}
	least, greatest := vec.Range(values)
	if greatest-least < 3 { // within less than half a turn, and so their mean is among them
		return
	}
	vec.WrapAround(values, circularMean(values, weights))
}

// GatherAll is Gather for points, which have a row for each component.
func (s *Space) GatherAll(points *linalg.Matrix, weights []float64) {
	for _, row := range s.angles {
		s.Gather(row, points.Row(row), weights)
	}
}

func circularMean(angles, weights []float64) float64 {
	weightedSum := func(first int, x []float64) float64 {
		if weights == nil {
			return vec.Sum(x)
		}
		return vec.Dot(weights[first:][:len(x)], x)
	}

	var scratch [anglesAtOnce]float64
	var sin, cos float64
	for first := 0; first < len(angles); first += anglesAtOnce {
		part := scratch[:min(len(angles)-first, anglesAtOnce)]
		vec.Unary(vec.Sin, part, angles[first:])
		sin += weightedSum(first, part)
		vec.Unary(vec.Cos, part, angles[first:])
		cos += weightedSum(first, part)
	}

	total := float64(len(angles))
	if weights != nil {
		total = vec.Sum(weights)
	}
	ordinary := weightedSum(0, angles) / total
	return ordinary + vec.Wrap(math.Atan2(sin, cos)-ordinary)
}
