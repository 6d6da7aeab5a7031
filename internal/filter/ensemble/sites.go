package ensemble

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

var radiusLimit = filter.Limit{
	Concerns: filter.Localisation,
	Summary:  "It needs a ring or a field. With an observation that lies nowhere on it, the noise must be independent",
	Refuse: func(m *model.Evaluator, o filter.Options) string {
		if !o.Has(filter.RadiusOption) {
			return ""
		}
		places := m.Places()
		located, unlocated := inOrder(places.Observations)
		switch {
		case places.Extent[0] == 0:
			return `radius is a distance along a ring, and no state is one; ` +
				`remove radius, or declare the states as "x[40]"`
		case located == nil:
			return "radius needs observations that lie somewhere on the ring, and none reads just a part of it; " +
				"remove radius"
		case unlocated != nil && !m.Observation.IndependentRows():
			return m.ObservationName(unlocated[0]) + " lies nowhere on the ring and is taken in by itself, " +
				"which needs independent observation noise; remove radius"
		}
		return ""
	},
}

// A site is the states at one place on the ring or the field, and the observations that reach it.
type site struct {
	states []int
	near   []neighbour
}

type neighbour struct {
	row   int
	taper float64
}

// A layout is the sites of a model, for some radius.
type layout struct {
	places model.Places
	radius float64
	sites  []site
	free   site // the states that lie nowhere

	somewhere, nowhere []int // the observations, of which the first are folded
}

// gaspariCohn is the taper of Gaspari and Cohn (1999), (4.10), at a distance in half-widths.
func gaspariCohn(r float64) float64 {
	switch {
	case r <= 1:
		return 1 + r*r*(-5.0/3+r*(5.0/8+r*(0.5-r/4)))
	case r < 2:
		return max(4+r*(-5+r*(5.0/3+r*(5.0/8+r*(-0.5+r/12))))-2/(3*r), 0)
	}
	return 0
}

func (l *layout) taper(a, b model.Place) float64 {
	return gaspariCohn(l.places.Distance(a, b) / l.radius)
}

// inOrder lists the rows that lie somewhere by their place, and those that do not.
func inOrder(places []model.Place) (located, unlocated []int) {
	for row, place := range places {
		if place.Exists() {
			located = append(located, row)
		} else {
			unlocated = append(unlocated, row)
		}
	}
	slices.SortStableFunc(located, func(a, b int) int { return slices.Compare(places[a][:], places[b][:]) })
	return located, unlocated
}

// fold is the distance from i = 0. In its order, what lies close on the ring stays close, even across the seam.
func (l *layout) fold(row int) float64 {
	return model.RingDistance(l.places.Observations[row][0], 0, l.places.Extent[0])
}

// atOnePlace counts the first of some observations that share their place.
func (l *layout) atOnePlace(rows []int) (count int) {
	for count < len(rows) && l.places.Observations[rows[count]] == l.places.Observations[rows[0]] {
		count++
	}
	return count
}

// band gives, for each of some folded observations, the first of them that the taper may tie it to.
func (l *layout) band(first, rows []int) []int {
	first = linalg.Sized(first, len(l.somewhere))[:len(rows)]
	j := 0
	for i, row := range rows {
		for l.fold(row)-l.fold(rows[j]) > 2*l.radius {
			j++
		}
		first[i] = j
	}
	return first
}

// withoutSites is a layout of the observations alone.
func withoutSites(places model.Places, radius float64) layout {
	l := layout{places: places, radius: radius}
	l.somewhere, l.nowhere = inOrder(places.Observations)
	slices.SortStableFunc(l.somewhere, func(a, b int) int { return cmp.Compare(l.fold(a), l.fold(b)) })
	return l
}

func newLayout(places model.Places, radius float64) layout {
	l := withoutSites(places, radius)
	lines := inLines(places.Observations)
	var states []int
	states, l.free.states = inOrder(places.States)

	for len(states) > 0 {
		place, count := places.States[states[0]], 1
		for count < len(states) && places.States[states[count]] == place {
			count++
		}
		l.sites = append(l.sites, site{states[:count], l.neighbours(place, lines)})
		states = states[count:]
	}
	return l
}

// inLines groups the observations that lie somewhere by their i. The groups, and the rows in each, are in order.
func inLines(places []model.Place) (lines [][]int) {
	rows, _ := inOrder(places)
	for len(rows) > 0 {
		count := 1
		for count < len(rows) && places[rows[count]][0] == places[rows[0]][0] {
			count++
		}
		lines, rows = append(lines, rows[:count]), rows[count:]
	}
	return lines
}

// neighbours are the observations that reach a place, nearest first.
func (l *layout) neighbours(place model.Place, lines [][]int) (near []neighbour) {
	at := l.places.Observations
	l.inReach(place, 0, len(lines), func(n int) int { return lines[n][0] }, func(n int) {
		line := lines[n]
		l.inReach(place, 1, len(line), func(n int) int { return line[n] }, func(n int) {
			if taper := l.taper(place, at[line[n]]); taper > 0 {
				near = append(near, neighbour{line[n], taper})
			}
		})
	})
	slices.SortStableFunc(near, func(a, b neighbour) int { return cmp.Compare(b.taper, a.taper) })
	return slices.Clone(near)
}

// inReach visits those of some observations, which are in order along an axis, that are near enough along it.
func (l *layout) inReach(place model.Place, axis, count int, row func(n int) int, visit func(n int)) {
	length := l.places.Extent[axis]
	along := func(n int) float64 { return l.places.Observations[row(n)][axis] }
	reach := min(2*l.radius, length/2)
	from := math.Mod(place[axis]-reach+length, length)
	first := sort.Search(count, func(n int) bool { return along(n) >= from })
	for i := range count {
		n := (first + i) % count
		if model.RingDistance(place[axis], along(n), length) > reach+1e-9 {
			break
		}
		visit(n)
	}
}

// neighbourCount is about how many observations reach a site.
func neighbourCount(m *model.Evaluator, radius float64) float64 {
	n, rows := float64(m.Size), float64(m.Observation.Rows)
	if m.HasFields() {
		return min(math.Pi*math.Pow(2*radius, 2)*rows/n+1, rows)
	}
	return min(4*radius*max(rows/n, 1), rows)
}
