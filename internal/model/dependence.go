package model

import (
	"maps"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model/formula"
)

// A dependence finds the params that are defined from those that vary. A formula that names any element of an array
// counts as naming them all.
type dependence struct {
	params  *Params
	varying map[string]bool
	known   map[string]bool
}

func (d *dependence) follows(name string) bool {
	if len(d.varying) == 0 {
		return false
	}
	if d.known == nil {
		d.known = map[string]bool{}
	}
	seen := map[string]bool{}
	if d.search(name, seen) {
		return true
	}
	for other := range seen {
		d.known[other] = false
	}
	return false
}

func (d *dependence) search(name string, seen map[string]bool) bool {
	if answer, ok := d.known[name]; ok || seen[name] {
		return answer
	}
	seen[name] = true
	for _, other := range d.sources(name) {
		if d.varying[other] || d.search(other, seen) {
			d.known[name] = true
			return true
		}
	}
	return false
}

// sources are the names that a param, an array or a table is defined from.
func (d *dependence) sources(name string) (names []string) {
	if shape := d.params.Shape(name); shape != nil {
		for _, place := range slices.Sorted(maps.Keys(d.params.singledOut(name, d.varying))) {
			names = append(names, shape.Element(name, place))
		}
		return names
	}
	formulas := []*Formula{d.params.definition(name)}
	if table := d.params.Table(strings.TrimSuffix(name, called)); table != nil && strings.HasSuffix(name, called) {
		formulas = append(slices.Clone(table.Axes), table.Values)
	}
	for _, f := range formulas {
		f.Walk(func(e *formula.Expr) {
			if (e.Kind == formula.Name || e.Kind == formula.Indexed) && e.Text != name {
				names = append(names, e.Text)
			} else if e.Kind == formula.Call && d.params.Table(e.Text) != nil {
				names = append(names, e.Text+called)
			}
		})
	}
	return names
}
