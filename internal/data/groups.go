package data

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// groupRows are the rows of the file that belong to one group.
type groupRows struct {
	name string
	rows []int
}

// suffix names the group in a message.
func (b *groupRows) suffix() string {
	if b.name == "" {
		return ""
	}
	return " of the group " + problem.Quote(b.name)
}

// groupLabels names each row's group, or is nil if the data have no groups.
func (a *arrangement) groupLabels() ([]string, error) {
	if t := a.binding.group; t == nil || t.column >= 0 {
		return a.labels, nil
	}
	values, err := a.evaluate(a.binding.group, a.frame)
	labels := make([]string, len(values))
	for row, value := range values {
		if !math.IsNaN(value) {
			labels[row] = formatFloat(value, 64)
		}
	}
	return labels, err
}

// splitGroups sorts the rows into groups.
func (a *arrangement) splitGroups() ([]*groupRows, error) {
	labels, err := a.groupLabels()
	if err != nil {
		return nil, err
	}

	var groups []*groupRows
	var last *groupRows
	byName := map[string]*groupRows{}
	for row := range a.lines {
		if a.spec.HasTime() && !a.hasTime(row) {
			if a.holdsNothing(row) {
				continue
			}
			return nil, a.failAtTime(row, "this row has values but no time; give it one, or remove it")
		}

		name := ""
		if labels != nil {
			name = a.groupOf(row, labels, last)
			if name == "" {
				return nil, a.failIn(row, a.binding.label(a.binding.group),
					"this row belongs to no group; name its group, or remove it")
			}
		}

		if last == nil || last.name != name {
			last = byName[name]
		}
		if last == nil {
			last = &groupRows{name: strings.Clone(name)} // which would keep its whole column in memory
			byName[name] = last
			groups = append(groups, last)
		}
		last.rows = append(roomFor(1, last.rows), row)
		a.rows++
	}
	if len(groups) == 0 {
		return nil, a.fail(0, "no row has a time; check data.time")
	}

	sortNaturally(groups)
	a.warnOfTwins(groups)
	return groups, nil
}

// groupOf names a row's group. An empty row is a step of the group on both sides of it.
func (a *arrangement) groupOf(row int, labels []string, above *groupRows) string {
	if !a.empty[row] || above == nil {
		return labels[row]
	}
	if a.empty[row-1] { // which has looked below already
		return above.name
	}
	below := row + slices.Index(a.empty[row:], false) // the file's last row is never empty
	if labels[below] == above.name {
		return above.name
	}
	return labels[row]
}

func (a *arrangement) holdsNothing(row int) bool {
	for _, column := range a.numbers {
		if !math.IsNaN(column[row]) {
			return false
		}
	}
	return true
}

// warnOfTwins points out groups that are probably one, such as A and a, or 1 and 1.0.
func (a *arrangement) warnOfTwins(groups []*groupRows) {
	seen := map[string]string{}
	for _, b := range groups {
		key := strings.TrimSuffix(fold(b.name), ".")
		if value, ok := plainNumber(key); ok && len(key) < 16 {
			key = formatFloat(value, 64)
		}
		if twin, ok := seen[key]; ok {
			a.warn("%s and %s are separate groups; if they are one, spell them alike",
				problem.Quote(twin), problem.Quote(b.name))
			return
		}
		seen[key] = b.name
	}
}

// sortNaturally puts numbers first, by value, then the other names, with plot 2 before plot 10.
func sortNaturally(groups []*groupRows) {
	type key struct {
		value float64
		text  string
	}
	keys := make(map[*groupRows]key, len(groups))
	for _, b := range groups {
		value, ok := plainNumber(b.name)
		if !ok {
			value = math.Inf(1)
		}
		keys[b] = key{value, naturalKey(b.name)}
	}

	slices.SortFunc(groups, func(a, b *groupRows) int {
		x, y := keys[a], keys[b]
		return cmp.Or(cmp.Compare(x.value, y.value), strings.Compare(x.text, y.text), strings.Compare(a.name, b.name))
	})
}

// naturalKey puts each number's length before its digits, since a longer number is a larger one.
func naturalKey(name string) string {
	var key strings.Builder
	for rest := strings.ToLower(name); rest != ""; {
		digits, after := leadingDigits(rest)
		if digits == "" {
			key.WriteByte(rest[0])
			after = rest[1:]
		} else {
			digits = strings.TrimLeft(digits, "0")
			key.WriteString("0" + string(rune(len(digits))) + digits)
		}
		rest = after
	}
	return key.String()
}
