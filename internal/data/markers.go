package data

import (
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/problem"
)

// usualMarkers are what loggers, agencies and netCDF write for no value, but for the sign.
var usualMarkers = []float64{
	99, 99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999,
	6999, 7999, 8888, 32767, 32768, 65535, 2147483647, 2147483648, 1e20, 1e30, 9.96921e36, 9.969209968386869e36,
}

// warnOfMarkers points out values that probably stand for none, in a term and in the columns of its formula.
func (a *arrangement) warnOfMarkers(t *term, values []float64) {
	a.warnOfMarkerIn(a.binding.label(t), values)
	if t.column >= 0 || slices.Contains(t.Constants, "nan") { // such a formula may drop them
		return
	}
	for _, place := range slices.Sorted(maps.Values(t.places)) {
		if place < a.binding.width && !selectorsOf(t)[place] {
			a.warnOfMarkerIn(a.binding.nameAt(place), a.unmarked(a.numbers[place]))
		}
	}
}

// warnOfMarkerIn looks for a usual marker that lies farther from the other values than those do from each other.
func (a *arrangement) warnOfMarkerIn(label string, values []float64) {
	if a.warnedOfMarker {
		return
	}
	least, most := rangeWithout(values, math.NaN())
	for _, extreme := range []float64{least, most} {
		if !slices.Contains(usualMarkers, math.Abs(extreme)) {
			continue
		}
		low, high := rangeWithout(values, extreme)
		gap := max(low-extreme, extreme-high)
		if low < high && gap > high-low && gap > math.Abs(extreme)/2 {
			a.warnedOfMarker = true
			a.warn("%s has the value %v, far from all its others; if that means no value, add it to data.missing",
				problem.Quote(label), extreme)
			return
		}
	}
}

func rangeWithout(values []float64, excluded float64) (least, most float64) {
	least, most = math.Inf(1), math.Inf(-1)
	for _, value := range values {
		if value < least && value != excluded {
			least = value
		}
		if value > most && value != excluded {
			most = value
		}
	}
	return least, most
}
