package data

import (
	"slices"

	"github.com/filterbench/filterbench/internal/problem"
)

// bindLongNames makes a column of each name in a long table, and finds the values among these and the file's own.
// Such a column is never built: it is the column of values, in the rows of its name.
func (r *reading) bindLongNames() error {
	b := r.binding
	var names []string
	r.longPlaces = map[string]int{} // by cell
	byName := map[string]int{}
	for _, cell := range r.cellsAt(b.longName.column) {
		_, isKnown := r.longPlaces[cell]
		if isKnown || cell == "" {
			continue
		}
		name := normalise(cell)
		if byName[name] == 0 {
			byName[name] = b.width + len(names)
			names = append(names, name)
		}
		r.longPlaces[cell] = byName[name]
		if len(names) > maxColumns {
			return r.fail(0, "the column %s has more names than the limit of %d; check data.long.name",
				problem.Quote(b.label(b.longName)), maxColumns)
		}
	}

	b.header = b.with(names)
	if err := r.binder.bindAll(r.deferred); err != nil {
		return err
	}
	for _, place := range b.used {
		for _, twin := range b.folded[fold(b.names[place])] {
			if place >= b.width && twin >= b.width && !r.binder.isUsed[twin] {
				r.warn("the rows of %s are read, and not those of %s; if they are one, spell them alike",
					problem.Quote(b.names[place]), problem.Quote(b.names[twin]))
			}
		}
	}
	return nil
}

// sortLongRows notes the name of each row of a long table. It empties the values that are not used, which may be text.
func (c *conversion) sortLongRows() error {
	b := c.binding
	if b.longName == nil {
		return nil
	}
	usesEveryValue := false
	for _, t := range slices.Concat(b.values, b.timeTerms(), []*term{b.group}) {
		usesEveryValue = usesEveryValue || t != nil && t.uses(b.longValue.column)
	}

	values := c.cellsAt(b.longValue.column)
	var used cells
	c.nameOf = make([]int32, len(values))
	c.rowsOf = map[int][]int32{}
	for row, name := range c.cellsAt(b.longName.column) {
		if name == "" && !c.markers.hasText(values[row]) {
			return c.failIn(row, b.label(b.longName),
				"this row has the value %s but no name; give it one, or remove it", problem.Quote(values[row]))
		}
		place := c.longPlaces[name]
		c.nameOf[row] = int32(place)
		isUsed := name != "" && c.binder.isUsed[place]
		if isUsed {
			c.rowsOf[place] = append(c.rowsOf[place], int32(row))
		}
		if isUsed || usesEveryValue {
			used.add(values[row])
		} else {
			used.add("")
		}
	}
	c.cells = slices.Clone(c.cells)
	c.cells[slices.Index(c.stored, b.longValue.column)] = used
	return nil
}

// longNames lists the places of the names of a long table that a term uses.
func (b *binding) longNames(t *term) (places []int) {
	for _, place := range t.places {
		if place >= b.width && !slices.Contains(places, place) {
			places = append(places, place)
		}
	}
	return places
}

// uses reports whether a term names the column at a place.
func (t *term) uses(place int) bool {
	for _, own := range t.places {
		if own == place {
			return true
		}
	}
	for _, own := range t.tested {
		if own == place {
			return true
		}
	}
	return false
}
