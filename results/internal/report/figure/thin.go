package figure

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// strips is how many upright strips of a panel the eye can tell apart.
func (f *frame) strips() int { return int(f.area.Size().X) }

// byStrip replaces the points in each strip by what sum makes of those that are drawable. A strip without
// any breaks the line.
func (f *frame) byStrip(points []Point, sum func(strip []Point) []Point) (thinned []Point) {
	if len(points) <= 2*f.strips() {
		return points
	}
	stripOf := func(p Point) int { return int(f.across.share(p.X) * vg.Length(f.strips())) }
	var strip []Point
	for i, p := range points {
		if p.drawable() {
			strip = append(strip, p)
		}
		if i+1 < len(points) && stripOf(points[i+1]) == stripOf(p) {
			continue
		} else if len(strip) == 0 {
			thinned = append(thinned, Exact(p.X, math.NaN()))
		} else {
			thinned = append(thinned, sum(strip)...)
			strip = strip[:0]
		}
	}
	return thinned
}

// extremes keeps the least and the largest value in each strip, so that no peak is lost.
func (f *frame) extremes(points []Point) []Point {
	return f.byStrip(points, func(strip []Point) []Point {
		least, largest := 0, 0
		for i, p := range strip {
			if p.Y < strip[least].Y {
				least = i
			} else if p.Y > strip[largest].Y {
				largest = i
			}
		}
		return slices.Compact([]Point{strip[min(least, largest)], strip[max(least, largest)]})
	})
}

// envelope keeps for each strip an interval that holds all of its own.
func (f *frame) envelope(points []Point) []Point {
	return f.byStrip(points, func(strip []Point) []Point {
		all := strip[len(strip)/2]
		all.Low, all.High = nothing.min, nothing.max
		for _, p := range strip {
			if p.hasInterval() {
				all.Low, all.High = min(all.Low, p.Low), max(all.High, p.High)
			}
		}
		return []Point{all}
	})
}

// scatter keeps one dot in each square of a grid just coarse enough, and so keeps every outlier.
func scatter(places []vg.Point) []vg.Point {
	const most = 1500
	kept := places
	for side := vg.Length(0.7); len(kept) > most; side *= 1.3 {
		taken := map[[2]int]bool{}
		kept = nil
		for _, p := range places {
			if square := [2]int{int(p.X / side), int(p.Y / side)}; !taken[square] {
				taken[square] = true
				kept = append(kept, p)
			}
		}
	}
	return kept
}
