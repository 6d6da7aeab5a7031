package data

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/problem"
)

// An agreement is what some rows say of one value. Each index is −1 if there is no such row.
type agreement struct {
	value                    float64 // NaN if no row has one
	first, repeats, disputes int     // the row that gives it, one that gives it again, and one that gives another
}

func agree(values []float64, rows run) agreement {
	a := agreement{value: math.NaN(), first: -1, repeats: -1, disputes: -1}
	for i := rows.start; i < rows.end && a.disputes < 0; i++ {
		switch value := values[i]; {
		case math.IsNaN(value):
		case a.first < 0:
			a.value, a.first = value, i
		case value == a.value:
			a.repeats = i
		default:
			a.disputes = i
		}
	}
	return a
}

// mergeOperands fills in the operands at the moment with some rows, and reports whether the formula must see each
// of them alone.
func (m *merger) mergeOperands(moment int, rows run) (byRow bool, err error) {
	var disputed *operand
	allRepeated := len(m.operands) > 0
	var last agreement
	selects := false
	for i := range m.operands {
		o := &m.operands[i]
		last = agree(o.values, rows)
		o.merged[moment] = last.value
		allRepeated = allRepeated && last.repeats >= 0
		selects = selects || o.selects
		if last.disputes >= 0 {
			disputed = o
		}
	}

	byRow = disputed != nil && selects
	switch {
	case byRow:
		for _, o := range m.operands {
			o.merged[moment] = math.NaN()
		}
	case disputed != nil:
		return false, m.twoValues(disputed.label, disputed.values, rows)
	case allRepeated:
		m.warnOfRepeat(last)
	}
	return byRow, nil
}

// valueOfOneRow gives the value that a formula has in the rows of a moment, taken one by one.
func (m *merger) valueOfOneRow(values []float64, rows run) (float64, error) {
	outcome := agree(values, rows)
	switch {
	case outcome.disputes >= 0:
		return 0, m.twoValues(m.term.Text, values, rows)
	case outcome.repeats >= 0:
		m.warnOfRepeat(outcome)
	case outcome.first < 0 && m.areScattered(rows):
		isDisputed := func(o operand) bool { return agree(o.values, rows).disputes >= 0 }
		return 0, m.failIn(int(m.rows[rows.end-1]), m.operands[slices.IndexFunc(m.operands, isDisputed)].label,
			"data.%s needs cells from several rows of this time, from line %d on, and this column differs between "+
				"them; leave rows out with data.where, or put the cells in one row",
			m.term.key, m.lines[m.rows[rows.start]])
	}
	return outcome.value, nil
}

// areScattered reports whether each operand has a value in one of some rows, but no row has them all.
func (m *merger) areScattered(rows run) bool {
	for i := rows.start; i < rows.end; i++ {
		if !slices.ContainsFunc(m.operands, func(o operand) bool { return math.IsNaN(o.values[i]) }) {
			return false
		}
	}
	return !slices.ContainsFunc(m.operands, func(o operand) bool { return agree(o.values, rows).first < 0 })
}

// warnOfRepeat points out an observation that is given twice, which may be two measurements. A long table repeats its
// other columns as a matter of course.
func (m *merger) warnOfRepeat(a agreement) {
	if m.term.role != asObservation || m.warnedOfRepeat {
		return
	}
	first, again := m.rows[a.first], m.rows[a.repeats]
	if m.nameOf != nil && m.nameOf[first] != m.nameOf[again] {
		return
	}
	m.warnedOfRepeat = true
	m.warn("lines %d and %d are at the same time and repeat a value of %s, which counts once, as in any such rows; "+
		"if they are separate measurements, give each its own column, or set data.group",
		m.lines[first], m.lines[again], problem.Quote(m.binding.label(m.term)))
}

func (m *merger) twoValues(label string, values []float64, rows run) error {
	a := agree(values, rows)
	first, second := int(m.rows[a.first]), int(m.rows[a.disputes])
	b := m.moments[m.momentOf[first]].group

	remedy := "remove one or, if they belong to separate series, set data.group"
	if b.name != "" {
		remedy = "remove one"
	}
	switch {
	case m.dates != nil && mayBeRepeatedHour(m.dates[first]):
		remedy = `if the clocks went back then, set data.time_zone, as in "Europe/Berlin"; else ` + remedy
	case m.nameOf == nil:
		remedy += "; if each row holds one sensor's value, set data.long or data.where"
	}
	both := fmt.Sprintf("%v and %v", values[a.first], values[a.disputes])
	return m.failIn(second, label, "this row and line %d%s are at the same time, %s, with the two values %s; %s",
		m.lines[first], b.suffix(), m.timeText(second), both, remedy)
}
