package data

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

// A moment is the rows of one group at one time, in the file's order.
type moment struct {
	group *groupRows
	rows  []int
}

// findMoments leaves each group the first row of each time, if there is anything to merge. The rows must be in order.
func (a *arrangement) findMoments(groups []*groupRows) {
	sameTime := func(i, j int) bool { return a.compareTimes(i, j) == 0 }
	needed := a.nameOf != nil
	for _, b := range groups {
		for i := 1; i < len(b.rows) && !needed; i++ {
			needed = sameTime(b.rows[i-1], b.rows[i])
		}
	}
	if !needed {
		return
	}

	a.momentOf = slices.Repeat([]int32{-1}, len(a.lines))
	for _, b := range groups {
		rows := b.rows
		b.rows = nil
		for run := range runs(len(rows), func(i int) bool { return sameTime(rows[i-1], rows[i]) }) {
			for _, row := range rows[run.start:run.end] {
				a.momentOf[row] = int32(len(a.moments))
			}
			a.moments = append(a.moments, moment{b, rows[run.start:run.end]})
			b.rows = append(b.rows, rows[run.start])
		}
	}
}

// A run is the indices from start up to end.
type run struct{ start, end int }

// runs cuts the indices up to n wherever one does not continue the run of the index before it.
func runs(n int, continues func(i int) bool) func(yield func(run) bool) {
	return func(yield func(run) bool) {
		for start, end := 0, 1; start < n; end++ {
			if end < n && continues(end) {
				continue
			}
			if !yield(run{start, end}) {
				return
			}
			start = end
		}
	}
}

// A merger finds one term's value at each moment.
type merger struct {
	*arrangement
	term     *term
	rows     []int32 // those that bear on the term, by moment
	operands []operand
}

// An operand is a column or a comparison with a text that a term uses.
type operand struct {
	label   string
	selects bool      // whether it is in the test of an if, and so may tell the rows of a moment apart
	values  []float64 // for each of the merger's rows
	merged  []float64 // for each of their moments
}

// merge gives a term's value at each moment. A formula sees the merged row, so its columns may come from several. But
// where the rows differ in a formula that chooses, as if(sensor == 'gps', reading, nan) does, it sees each row alone.
func (a *arrangement) merge(t *term) ([]float64, error) {
	m := &merger{arrangement: a, term: t, rows: a.rowsFor(t)}
	moments := slices.Collect(runs(len(m.rows), func(i int) bool {
		return a.momentOf[m.rows[i-1]] == a.momentOf[m.rows[i]]
	}))
	single, merged := m.frames(moments)
	byRow := make([]bool, len(moments))
	for i, rows := range moments {
		var err error
		byRow[i], err = m.mergeOperands(i, rows)
		if err != nil {
			return nil, err
		}
	}

	values, err := a.evaluate(t, merged)
	if err != nil {
		return nil, err
	}
	var rowValues []float64
	if slices.Contains(byRow, true) {
		rowValues, err = a.evaluate(t, single)
	}

	result := slices.Repeat([]float64{math.NaN()}, len(a.moments))
	for i := 0; i < len(moments) && err == nil; i++ {
		value := values[i]
		if byRow[i] {
			value, err = m.valueOfOneRow(rowValues, moments[i])
		}
		result[a.momentOf[m.rows[moments[i].start]]] = value
	}
	return result, err
}

// rowsFor lists the rows that bear on a term, by moment. In a long table those are the rows of the names in it, so that
// the other columns go with each row's value.
func (a *arrangement) rowsFor(t *term) (rows []int32) {
	names := a.binding.longNames(t)
	for _, place := range names {
		rows = append(rows, a.rowsOf[place]...)
	}
	rows = slices.DeleteFunc(rows, func(row int32) bool { return a.momentOf[row] < 0 })

	if len(names) == 0 || len(t.places)+len(t.tested) > len(names) { // other rows have some of its columns
		covered := make([]bool, len(a.moments))
		for _, row := range rows {
			covered[a.momentOf[row]] = true
		}
		for i, m := range a.moments {
			for j := 0; j < len(m.rows) && !covered[i]; j++ {
				rows = append(rows, int32(m.rows[j]))
			}
		}
	}
	slices.SortFunc(rows, func(i, j int32) int { return int(cmp.Or(a.momentOf[i]-a.momentOf[j], i-j)) })
	return rows
}

// frames gathers the term's operands row by row, and makes room for them moment by moment.
func (m *merger) frames(moments []run) (single, merged frame) {
	single, merged = newFrame(pick(m.lines, m.rows)), newFrame(make([]int32, len(moments)))
	for i, rows := range moments {
		merged.lines[i] = single.lines[rows.start]
	}
	add := func(place int, selects bool, values []float64) (byRow, byMoment []float64) {
		o := operand{m.binding.nameAt(place), selects, values, make([]float64, len(moments))}
		m.operands = append(m.operands, o)
		return o.values, o.merged
	}

	selectors := selectorsOf(m.term)
	for _, place := range slices.Compact(slices.Sorted(maps.Values(m.term.places))) {
		single.numbers[place], merged.numbers[place] = add(place, selectors[place], m.numbersAt(place))
	}
	for _, test := range m.term.Tests {
		if place, isBound := m.term.tested[test]; isBound {
			single.tests[test], merged.tests[test] = add(place, true, pick(m.tests[test], m.rows))
		}
	}
	return single, merged
}

func (m *merger) numbersAt(place int) []float64 {
	if place < m.binding.width {
		return m.unmarked(pick(m.numbers[place], m.rows))
	}
	values := pick(m.numbers[m.binding.longValue.column], m.rows)
	for i, row := range m.rows {
		if int(m.nameOf[row]) != place {
			values[i] = math.NaN()
		}
	}
	return m.unmarked(values)
}

// selectorsOf finds the columns in the tests of a term's ifs.
func selectorsOf(t *term) map[int]bool {
	selectors := map[int]bool{}
	note := func(e *formula.Expr) {
		place, isColumn := t.places[dataspec.NameOf(e)]
		if isColumn && (e.Kind == formula.Name || e.Kind == formula.Indexed) {
			selectors[place] = true
		}
	}
	if t.column < 0 {
		t.Expr.Walk(func(e *formula.Expr) {
			if e.Kind == formula.Call && e.Text == "if" {
				e.Args[0].Walk(note)
			}
		})
	}
	return selectors
}
