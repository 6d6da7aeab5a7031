package model

import (
	"fmt"
	"maps"
	"slices"

	"github.com/filterbench/filterbench/internal/display"
	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// A Table is a look-up table as the user wrote it. Its formulas are lists, or name params that are.
type Table struct {
	At     problem.Place
	Axes   []*Formula // the knots along x and, for a matrix, along y
	Values *Formula   // of a matrix: a row for each y
	ByEnds bool       // an axis may give only its ends, and may fall
}

// WithTables is p, which has one layer or none, with tables that any formula may call.
func (p *Params) WithTables(tables map[string]*Table) *Params {
	if len(tables) == 0 {
		return p
	}
	var with Params
	if p != nil {
		with = *p
	}
	with.tables = tables
	return &with
}

// Table is nil if there is none of that name.
func (p *Params) Table(name string) *Table {
	if p == nil {
		return nil
	}
	return p.lowest().tables[name]
}

// TableNames lists the tables in alphabetical order.
func (p *Params) TableNames() []string {
	if p == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(p.lowest().tables))
}

// called sets the name of a table apart from that of a param.
const called = "( )"

// mostKnotsWrittenOut is the length up to which a table becomes operations, and so machine code.
const mostKnotsWrittenOut = 24

// A builtTable is a Table at the params' values. The zero value is one that has a mistake.
type builtTable struct {
	knots  []float64
	values []formula.Node  // if it is written out
	lookup *formula.Lookup // otherwise
}

// lookUp builds a call of a table.
func (s *scope) lookUp(e *formula.Expr, table *Table) formula.Node {
	args := make([]formula.Node, len(e.Args))
	for i, arg := range e.Args {
		args[i] = s.Build(arg, s)
	}
	switch t := s.table(e.Text); {
	case table.Axes != nil && len(args) != len(table.Axes):
		return s.Fail(e, fmt.Sprintf("the table %s takes %s, not %d",
			e.Text, display.Count(len(table.Axes), "argument"), len(args)))
	case t.lookup != nil:
		return s.Look(t.lookup, args)
	case t.values != nil && s.spend(e, float64(len(t.values))):
		return s.Interpolate(args[0], t.knots, t.values)
	}
	return s.unknown()
}

// misspeltTable is the table that an unknown function's name is near, or "".
func (b *builder) misspeltTable(name string) string {
	for _, table := range b.params.TableNames() {
		if problem.Near(name, table) && !formula.IsFunction(name) && dist.Find(name) == nil {
			return table
		}
	}
	return ""
}

func (b *builder) table(name string) builtTable {
	t, known := b.tables[name]
	switch key := name + called; {
	case known:
	case b.isPending[key]:
		b.problems.Add(b.params.Table(name).At, "%s is defined in terms of itself; give its values as numbers", name)
	default:
		b.isPending[key] = true
		t = b.buildTable(b.params.Table(name))
		b.tables[name], b.isPending[key] = t, false
	}
	return t
}

func (b *builder) buildTable(t *Table) builtTable {
	if t.Values == nil || t.Values.Expr == nil { // which has been reported
		return builtTable{}
	}
	shape, ok := b.tableShape(t.Values, len(t.Axes))
	if !ok {
		return builtTable{}
	}
	knots := make([][]float64, len(t.Axes))
	for axis, f := range t.Axes {
		knots[axis] = b.knots(f, shape[len(shape)-1-axis], t.ByEnds)
		ok = ok && knots[axis] != nil
	}

	switch writable := len(shape) == 1; {
	case !ok:
	case writable && (shape[0] <= mostKnotsWrittenOut || b.Values(b.Pin(b.allOf(t.Values, shape))) == nil):
		return b.writeOutTable(t.Values, knots[0])
	default:
		if values := b.numbers(t.Values, shape); values != nil {
			return builtTable{lookup: formula.NewLookup(values, knots...)}
		}
	}
	return builtTable{}
}

// writeOutTable keeps the values as terms, so they may be estimated.
func (b *builder) writeOutTable(f *Formula, knots []float64) builtTable {
	t, all := builtTable{knots: knots}, b.allOf(f, Shape{len(knots)})
	if value, found := b.firstBad(all, notFinite); found {
		b.problems.Add(f.At, "one of these is %v; give finite numbers", value)
		return builtTable{}
	}
	for place := range knots {
		t.values = append(t.values, b.AtPlace(all, place))
	}
	if knots[0] > knots[1] {
		slices.Reverse(t.knots)
		slices.Reverse(t.values)
	}
	return t
}

// tableShape is the shape of a list or, for two axes, a matrix.
func (b *builder) tableShape(f *Formula, axes int) (Shape, bool) {
	shape, ok := b.entryShape(f)
	switch {
	case !ok || f.Expr == nil:
	case shape == nil && b.failed(b.scope(nil).build(f)):
	case len(shape) != axes:
		b.problems.Add(f.At, "this is %v; give %s", shape, [...]string{1: "a list", "a matrix, with a row for each y"}[axes])
	case slices.Min(shape) < 2:
		b.problems.Add(f.At, "this is %v; give at least two values along each axis", shape)
	default:
		return shape, true
	}
	return nil, false
}

// allOf is the term that has an array's elements, row by row.
func (b *builder) allOf(f *Formula, shape Shape) formula.Node {
	s := b.scope(nil)
	s.index = count(shape.Size())
	return s.build(placed(f, shape, 0))
}

// numbers pins an array into the model. It is nil after a mistake.
func (b *builder) numbers(f *Formula, shape Shape) (values []float64) {
	if f.Array != nil && len(f.Array.Formulas) == 0 {
		values = f.Array.Numbers
	} else if n := b.Pin(b.allOf(f, shape)); b.Values(n) != nil {
		values = slices.Repeat(b.Values(n), shape.Size()/len(b.Values(n)))
	} else if !b.failed(n) {
		b.problems.Add(f.At, "these must be fixed before the run, so they cannot use a param that is estimated or drifts")
	}
	if bad := slices.IndexFunc(values, notFinite); bad >= 0 {
		b.problems.Add(f.At, "one of these is %v; give finite numbers", values[bad])
		return nil
	}
	return values
}

// knots are those along an axis that has some number of values. They are nil after a mistake.
func (b *builder) knots(f *Formula, values int, byEnds bool) []float64 {
	shape, ok := b.tableShape(f, 1)
	if !ok {
		return nil
	}
	knots := slices.Clone(b.numbers(f, shape))
	if knots == nil || !b.checkOrder(f, knots, byEnds) {
		return nil
	}
	switch {
	case len(knots) == values:
		return knots
	case len(knots) == 2 && byEnds:
		spaced := count(values)
		for k := range spaced {
			spaced[k] = knots[0] + (knots[1]-knots[0])*float64(k)/float64(values-1)
		}
		spaced[values-1] = knots[1]
		if !b.checkOrder(f, spaced, true) {
			return nil
		}
		return spaced
	case byEnds:
		b.problems.Add(f.At, "there are %d knots for %d values; give the two ends, or one for each", len(knots), values)
	default:
		b.problems.Add(f.At, "there are %d knots for %d values; give x and y the same length", len(knots), values)
	}
	return nil
}

func (b *builder) checkOrder(f *Formula, knots []float64, mayFall bool) bool {
	falls := mayFall && knots[0] > knots[len(knots)-1]
	for k := 1; k < len(knots); k++ {
		if knots[k] == knots[k-1] || knots[k] < knots[k-1] != falls {
			b.problems.Add(f.At, "the table is not in order: %v follows %v; sort it so that the knots rise, with no repeats",
				knots[k], knots[k-1])
			return false
		}
	}
	if notFinite(knots[len(knots)-1] - knots[0]) {
		b.problems.Add(f.At, "the knots lie too far apart; use larger units")
		return false
	}
	return true
}

// checkTables finds the mistakes in those that no formula calls.
func (b *builder) checkTables() {
	for _, name := range b.params.TableNames() {
		b.table(name)
	}
}
