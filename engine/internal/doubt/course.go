package doubt

import (
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model"
)

// A course is what tells a column of degrees from one of radians, which may be an unwrapped phase.
type course struct {
	values, far  int     // all, and those beyond a turn
	furthest     float64 // from 0
	startsFar    bool    // some series does
	rises, falls int
	wraps        int     // moves of nearly 360
	crossings    int     // moves of nearly 2π
	roughness    float64 // the median distance of a value from the line between its neighbours
}

type column struct {
	first   any // the first series, which stands for all
	row     int
	isInput bool
}

// course follows an observation or an input through the data.
func (s *subject) course(row int, isInput bool) course {
	all := s.series()
	if len(all) == 0 {
		return course{}
	}
	key := column{all[0], row, isInput}
	if c, known := s.courses[key]; known {
		return c
	}

	var c course
	var bends []float64
	var t, y [3]float64 // the latest values, newest first
	held := 0
	for step := range steps(all) {
		if step.K == 1 {
			held = 0
		}
		values := step.Y
		if isInput {
			values = step.Inputs
		}
		if math.IsNaN(values[row]) {
			continue
		}

		t, y = [3]float64{step.T, t[0], t[1]}, [3]float64{values[row], y[0], y[1]}
		held++
		c.add(y[0], y[1], held == 1)
		if held >= 3 && len(bends) < enoughSteps {
			between := y[2] + (y[0]-y[2])*(t[1]-t[2])/(t[0]-t[2])
			bends = append(bends, math.Abs(y[1]-between))
		}
	}
	if bends != nil {
		slices.Sort(bends)
		c.roughness = bends[len(bends)/2]
	}
	s.courses[key] = c
	return c
}

func (c *course) add(y, previous float64, first bool) {
	c.values++
	if math.Abs(y) > beyondTurn {
		c.far++
		c.startsFar = c.startsFar || first
	}
	if math.Abs(y) > math.Abs(c.furthest) {
		c.furthest = y
	}
	if first {
		return
	}
	if y > previous {
		c.rises++
	} else if y < previous {
		c.falls++
	}
	switch move := math.Abs(y - previous); {
	case move > 270 && move <= 360:
		c.wraps++
	case move > 1.5*math.Pi && move < 2.5*math.Pi:
		c.crossings++
	}
}

// inDegrees judges a course whose noise is said to have some sd. Beyond a turn, radians must be a phase: smooth, and
// coming from the first turn unless it goes beyond 360.
func (c course) inDegrees(noise float64) bool {
	if c.far == 0 || 100*c.far < c.values {
		return false
	}
	withinCircle := math.Abs(c.furthest) <= 360
	rough := c.roughness > min(max(10*noise, 0.25), 0.6) // a rougher phase could hardly have been unwrapped
	steady := 4*min(c.rises, c.falls) < max(c.rises, c.falls)
	if !withinCircle { // so it is not wrapped, in either unit
		return rough && !steady || c.roughness > math.Pi
	}
	return rough || c.wraps > 0 || c.startsFar
}

// isClock reports whether the values only ever rise, as a time that is given as an input does.
func (c course) isClock() bool { return c.falls == 0 && c.rises > 0 }

// someRows are those of a variable or, of a long ring, a sample.
func someRows(v model.Variable) (rows []int) {
	for _, place := range sample(v.Len, 16) {
		rows = append(rows, v.First+place)
	}
	return rows
}
