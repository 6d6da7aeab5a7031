package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/results/internal/report/figure"
)

// A grid is the cells of a study, along the dimensions that have more than one value.
type grid struct {
	cells      int
	dimensions []dimension
}

// A dimension is the cases, or an axis of the sweep.
type dimension struct {
	name   string
	axis   *study.Axis // nil for the cases
	size   int
	stride int // between the cells at neighbouring values
}

func newGrid(plan *study.Study) grid {
	g, stride := grid{cells: plan.Cells()}, plan.Cells()
	add := func(d dimension) {
		stride /= d.size
		if d.size > 1 {
			d.stride = stride
			g.dimensions = append(g.dimensions, d)
		}
	}
	add(dimension{size: max(len(plan.Cases), 1)})
	for i, axis := range plan.Sweep {
		d := dimension{name: axis.Param, axis: &plan.Sweep[i], size: len(axis.Values)}
		if axis.Assumed {
			d.name = "assumed." + d.name
		}
		add(d)
	}
	return g
}

func (d dimension) index(cell int) int { return cell / d.stride % d.size }

// moved is the cell that differs from another only in having this dimension's value i.
func (d dimension) moved(cell, i int) int { return cell + (i-d.index(cell))*d.stride }

// ascending orders an axis's indices by value.
func (d dimension) ascending() (order []int, values []float64) {
	order = upTo(d.size)
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(d.axis.Values[a], d.axis.Values[b]) })
	return order, slices.Sorted(slices.Values(d.axis.Values))
}

// axes are the dimensions that are numbers.
func (g grid) axes() []dimension {
	return slices.DeleteFunc(slices.Clone(g.dimensions), func(d dimension) bool { return d.axis == nil })
}

// corners lists the first cell of each slice that runs along some dimensions.
func (g grid) corners(along ...dimension) []int {
	return slices.DeleteFunc(upTo(g.cells), func(cell int) bool {
		return slices.ContainsFunc(along, func(d dimension) bool { return d.index(cell) > 0 })
	})
}

// setting names a cell by its values, except those of some dimensions. It is "" if there is one cell.
func (s *source) setting(cell int, except ...dimension) string {
	var parts []string
	for _, d := range s.grid.dimensions {
		if i := d.index(cell); slices.Contains(except, d) {
			continue
		} else if d.axis == nil {
			parts = append(parts, short(s.study.Cases[i].Name))
		} else {
			parts = append(parts, fmt.Sprintf("%s = %s", short(d.name), d.text(i)))
		}
	}
	return strings.Join(parts, ", ")
}

// text is an axis's value i, with enough digits to tell it from its neighbours.
func (d dimension) text(i int) string {
	from := max(i-1, 0)
	return figure.Names(d.axis.Values[from:min(i+2, d.size)])[i-from]
}

// chooseFocus prefers the cell nearest to the scenario's own params, with assumptions nearest to the truth.
// On data it then moves to the most likely cell that has the same data.
func (s *source) chooseFocus() (focus int) {
	unswept := *s.study
	unswept.Sweep = nil
	stated := unswept.Cell(0)
	for _, d := range s.grid.axes() {
		target := stated.Param(d.axis.Param)
		if d.axis.Assumed {
			target = s.study.Cell(focus).Param(d.axis.Param)
		}
		distance := func(i int) float64 { return math.Abs(d.axis.Values[i] - target) }
		focus = d.moved(focus, least(upTo(d.size), distance, 0))
	}
	if s.onData() {
		keys, key := s.dataKeys(), focus
		return least(upTo(s.grid.cells), func(cell int) float64 {
			if v := s.leader(cell); v >= 0 && keys[cell] == keys[key] {
				return s.loss(cell, v)
			}
			return math.NaN()
		}, focus)
	} else if s.summary.count("replicates", focus, 0) == 0 { // the run has not come to it
		return least(upTo(s.grid.cells), func(cell int) float64 { return -s.summary.at("replicates", cell, 0) }, focus)
	}
	return focus
}

// dataKeys are equal for the cells that hold the same data.
func (s *source) dataKeys() []string {
	keys := make([]string, s.grid.cells)
	for i := 0; len(s.manifest.Data.Params) > 0 && i < len(keys); i++ {
		cell := s.study.Cell(i)
		for _, name := range s.manifest.Data.Params {
			keys[i] += fmt.Sprintln(cell.Param(name))
		}
	}
	return keys
}

const fewCells = 4

// detailed are the cells that are compared variant by variant: a few cases, or else the focus.
func (s *source) detailed() []int {
	if s.grid.cells <= fewCells && len(s.grid.axes()) == 0 {
		return upTo(s.grid.cells)
	}
	return []int{s.focus}
}

// scope is a sentence that says which cells a figure shows, unless it shows them all.
func (s *source) scope(cells ...int) string {
	if len(cells) == s.grid.cells {
		return ""
	}
	return fmt.Sprintf("This is cell %d: %s.", cells[0], s.setting(cells[0]))
}

func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// least is the first item with the least cost, or else fallback if every cost is NaN.
func least(items []int, cost func(int) float64, fallback int) int {
	lowest := math.Inf(1)
	for _, item := range items {
		if c := cost(item); c < lowest {
			fallback, lowest = item, c
		}
	}
	return fallback
}

// evenly keeps at most so many items, at equal distances and with both ends.
func evenly[T any](items []T, most int) []T {
	if len(items) <= most {
		return items
	}
	kept := make([]T, most)
	for i := range kept {
		kept[i] = items[i*(len(items)-1)/max(most-1, 1)]
	}
	return kept
}

func firstFew[T any](items []T, most int) []T { return items[:min(len(items), most)] }
