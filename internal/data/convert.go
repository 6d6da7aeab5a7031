package data

import (
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/filterbench/filterbench/internal/problem"
)

// A conversion turns the cells of a reading into numbers, dates and the names of groups.
type conversion struct {
	reading
	calculator *calculator
	proven     marks             // the decimal marks that the columns used have shown
	orders     map[string]string // of day, month and year, where a column has shown it
}

// dependsOnParams reports whether the params decide which rows there are, or their dates.
func (r *reading) dependsOnParams() bool {
	for _, t := range append([]*term{r.binding.where, r.binding.time}, r.binding.dateParts...) {
		isConverted := t != nil && (t.role != asTime || r.spec.Origin != "")
		if isConverted && len(t.Params)+len(r.spec.MissingFormulas) > 0 {
			return true
		}
	}
	return false
}

// convert gives the file as it is in a setting. It leaves the reading as it was.
func (r *reading) convert(setting Setting) (*File, error) {
	calculator, err := r.newCalculator(setting)
	if err != nil {
		return nil, err
	}
	c := &conversion{reading: *r, calculator: calculator, orders: map[string]string{}}
	c.File = &File{
		name: r.name, spec: r.spec, binding: r.binding, frame: newFrame(r.lines), empty: r.empty,
		remarks: slices.Clone(r.remarks), warnings: slices.Clone(r.warnings),
	}
	checkSummary := func() error { return c.checkSummary(r.lines[len(r.lines)-1]) }
	for _, stage := range []func() error{c.selectRows, checkSummary, c.sortLongRows, c.readColumns, c.readDates} {
		if err := stage(); err != nil {
			return nil, err
		}
	}
	return c.File, nil
}

// readColumns reads all that the values, the groups and a numeric time need.
func (c *conversion) readColumns() (err error) {
	b := c.binding
	terms := slices.Clone(b.values)
	if b.group != nil && b.group.column >= 0 {
		c.labels = c.textsAt(b.group.column)
	} else if b.group != nil {
		terms = append(terms, b.group)
	}

	if b.time != nil && b.time.column >= 0 {
		c.dates, err = c.datesAt(b.time.column, c.spec.TimeUnit.Length != 0)
		if err != nil {
			return err
		}
	}
	if b.time != nil && c.dates == nil {
		terms = append(terms, b.time)
	}

	return c.readOperands(terms, c.notNumber)
}

// readOperands reads the numbers and makes the comparisons with texts that some terms need.
func (c *conversion) readOperands(terms []*term, notNumber textHandler) error {
	places := map[int]bool{}
	for _, t := range terms {
		for _, place := range t.places {
			if place >= c.binding.width {
				place = c.binding.longValue.column
			}
			places[place] = true
		}
		if err := c.compareTexts(t); err != nil {
			return err
		}
	}
	return c.readNumbers(slices.Sorted(maps.Keys(places)), notNumber)
}

// textsAt is a column's cells, with accents in one encoding.
func (r *reading) textsAt(place int) []string {
	texts := r.cellsAt(place)
	for row, text := range texts {
		texts[row] = norm.NFC.String(text)
	}
	return texts
}

// distinct lists some of the texts in a column, for a message.
func distinct(cells []string) (texts []string) {
	const mostListed = 100
	for _, cell := range cells {
		if len(texts) == mostListed {
			break
		}
		if text := problem.Shorten(cell); strings.TrimSpace(text) != "" && !slices.Contains(texts, text) {
			texts = append(texts, text)
		}
	}
	return texts
}
