package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/num/native"
	"github.com/filterbench/filterbench/internal/study"
)

// describeSpeed says what makes variants slower than they could be, with a line for each reason.
func (c checked) describeSpeed() string {
	var reasons []string
	names := map[string][]string{}
	for _, v := range c.Variants {
		for _, cell := range slices.Compact([]int{0, c.Cells() / 2, c.Cells() - 1}) {
			for _, reason := range c.slowdowns(c.Cell(cell).View(v), v.Method) {
				if names[reason] == nil {
					reasons = append(reasons, reason)
				}
				names[reason] = slices.Compact(append(names[reason], v.Name))
			}
		}
	}

	text := ""
	if native.Active() != native.Chosen() {
		text = display.Wrap("slower  everything: interpreted, since this system forbids machine code", "        ")
	}
	for _, reason := range reasons {
		text += display.Wrap(fmt.Sprintf("slower  %s: %s", firstFew(names[reason]), reason), "        ")
	}
	return text
}

func (c checked) slowdowns(view *study.View, method *filter.Method) (reasons []string) {
	m := view.Model()
	if why := method.Fast.Slowdown(m, view.Options, c.onData); why != "" {
		reasons = append(reasons, "off the fast path, since "+why)
	}
	// A ring is interpreted on long arrays, which matters only where formulas take most of the time.
	why, ringAlone := m.WhyInterpreted()
	if why != "" && (!ringAlone || method.Family == filter.Particle) {
		reasons = append(reasons, "interpreted, since "+why)
	}
	return reasons
}

func firstFew(names []string) string {
	const few = 3
	if len(names) > few+1 {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], "; "), len(names)-few)
	}
	return strings.Join(names, "; ")
}
