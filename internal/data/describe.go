package data

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// describe says in one line what was read, so that a misreading shows.
func (a *arrangement) describe(groups []*groupRows) string {
	size := count(a.rows, "row")
	if a.binding.group != nil {
		size += " in " + count(len(groups), "group")
	}
	if a.steps != a.rows {
		size += " over " + count(a.steps, "step")
	}

	var names []string
	for _, place := range a.binding.used {
		names = append(names, problem.Shorten(a.binding.nameAt(place)))
	}

	parts := []string{
		size + ", " + a.timeSpan(groups),
		"columns " + list(names),
		fmt.Sprintf("%.3g%% of observations missing", a.percentMissing()),
	}
	if a.moments != nil && len(a.moments) < a.rows {
		parts = append(parts, "rows of one time merged")
	}
	if a.filled > 0 {
		parts = append(parts, count(a.filled, "input value")+" filled")
	}
	for i, source := range a.spec.MissingFormulas {
		parts = append(parts, fmt.Sprintf("%s = %v taken as missing", problem.Shorten(source.Text), a.markers[i]))
	}
	return strings.Join(append(parts, a.remarks...), "; ")
}

func (a *arrangement) timeSpan(groups []*groupRows) string {
	brief := func(t float64) string { // to about a hundredth of a step
		unit := math.Pow(10, max(math.Ceil(2-math.Log10(a.Dt)), 0))
		return formatTime(math.Round(t*unit) / unit)
	}
	if !a.spec.HasTime() {
		end := math.Inf(-1)
		for _, g := range a.data.Groups {
			end = max(end, g.T[len(g.T)-1])
		}
		return fmt.Sprintf("t = %s to %s", brief(a.T0+a.Dt), brief(end))
	}

	first, last := groups[0].rows[0], groups[0].rows[0]
	for _, b := range groups {
		first = slices.MinFunc([]int{first, b.rows[0]}, a.compareTimes)
		last = slices.MaxFunc([]int{last, b.rows[len(b.rows)-1]}, a.compareTimes)
	}
	if a.dates != nil {
		return fmt.Sprintf("%s to %s (time unit: %s)", a.timeText(first), a.timeText(last), a.unit.Text)
	}
	return fmt.Sprintf("t = %s to %s", brief(a.times[first]), brief(a.times[last]))
}

func (a *arrangement) percentMissing() float64 {
	cells := a.steps * len(a.observed)
	missing := cells
	for _, observed := range a.observed {
		missing -= observed
	}
	return 100 * float64(missing) / float64(max(cells, 1))
}

func (a *arrangement) warnOfUnobserved() {
	var names []string
	for i, observed := range a.observed {
		if observed == 0 {
			names = append(names, a.Observations[i])
		}
	}
	if names != nil {
		a.warn("every value of %s is missing", list(names))
	}
}

func list(names []string) string {
	const mostListed = 8
	if len(names) > mostListed {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:mostListed], ", "), len(names)-mostListed)
	}
	return strings.Join(names, ", ")
}
