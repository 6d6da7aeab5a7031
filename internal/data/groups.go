package data

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// A batch is the rows of one group.
type batch struct {
	name string
	rows []int
}

func (b *batch) suffix() string {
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
	values, err := a.evaluate(a.binding.group)
	labels := make([]string, len(values))
	for row, value := range values {
		if !math.IsNaN(value) {
			labels[row] = formatFloat(value, 64)
		}
	}
	return labels, err
}

// batches sorts the rows into groups.
func (a *arrangement) batches() ([]*batch, error) {
	labels, err := a.groupLabels()
	if err != nil {
		return nil, err
	}
	var batches []*batch
	var last *batch
	byName := map[string]*batch{}
	for row := range a.lines {
		if a.binding.time != nil && !a.hasTime(row) {
			if a.holdsNothing(row) {
				continue
			}
			return nil, a.failIn(row, a.binding.label(a.binding.time), "this row has values but no time; give it one, or remove it")
		}
		name := ""
		if labels != nil {
			if name = labels[row]; a.empty[row] && last != nil {
				// An empty row is a step of the group on both sides of it. The file's last row is never empty.
				if a.empty[row-1] || labels[row+slices.Index(a.empty[row:], false)] == last.name {
					name = last.name
				}
			}
			if name == "" {
				return nil, a.failIn(row, a.binding.label(a.binding.group), "this row belongs to no group; name its group, or remove it")
			}
		}
		if last == nil || last.name != name {
			if last = byName[name]; last == nil {
				last = &batch{name: name}
				byName[name], batches = last, append(batches, last)
			}
		}
		last.rows = append(last.rows, row)
	}
	if len(batches) == 0 {
		return nil, a.fail(0, "no row has a time; check data.time")
	}
	sortNaturally(batches)
	a.warnOfTwins(batches)
	return batches, nil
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
func (a *arrangement) warnOfTwins(batches []*batch) {
	seen := map[string]string{}
	for _, b := range batches {
		key := strings.TrimSuffix(fold(b.name), ".")
		if value, ok := plainNumber(key); ok && len(key) < 16 {
			key = formatFloat(value, 64)
		}
		if twin, ok := seen[key]; ok {
			a.warn("%s and %s are separate groups; if they are one, spell them alike", problem.Quote(twin), problem.Quote(b.name))
			return
		}
		seen[key] = b.name
	}
}

// sortNaturally puts numbers first, by value, then the other names, with plot 2 before plot 10.
func sortNaturally(batches []*batch) {
	type key struct {
		value float64
		text  string
	}
	keys := make(map[*batch]key, len(batches))
	for _, b := range batches {
		value, ok := plainNumber(b.name)
		if !ok {
			value = math.Inf(1)
		}
		var text strings.Builder
		for rest := strings.ToLower(b.name); rest != ""; {
			digits, after := leadingDigits(rest)
			if digits == "" {
				text.WriteByte(rest[0])
				after = rest[1:]
			} else { // a longer number is a larger one
				digits = strings.TrimLeft(digits, "0")
				text.WriteString("0" + string(rune(len(digits))) + digits)
			}
			rest = after
		}
		keys[b] = key{value, text.String()}
	}
	slices.SortFunc(batches, func(a, b *batch) int {
		x, y := keys[a], keys[b]
		return cmp.Or(cmp.Compare(x.value, y.value), strings.Compare(x.text, y.text), strings.Compare(a.name, b.name))
	})
}
