package catalog_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/catalog"
)

var update = flag.Bool("update", false, "rewrite the table in docs/methods.md from the declarations")

const (
	methodsPage = "../../../docs/methods.md"
	tableStart  = "<!-- Made by: go test ./internal/filter/catalog -run ManualsTable -update -->\n"
	tableEnd    = "<!-- End of what is made. -->\n"
)

func TestTheManualsTableIsThatOfTheDeclarations(t *testing.T) {
	page, err := os.ReadFile(methodsPage)
	if err != nil {
		t.Fatal(err)
	}
	before, rest, _ := strings.Cut(string(page), tableStart)
	stored, after, found := strings.Cut(rest, tableEnd)
	made := featureTable()

	switch {
	case !found:
		t.Fatal("the page has lost the marks around its table")
	case *update:
		if err := os.WriteFile(methodsPage, []byte(before+tableStart+made+tableEnd+after), 0o666); err != nil {
			t.Fatal(err)
		}
	case stored != made:
		t.Errorf("the table is out of date; run this test with -update")
	}
}

// A column is the marks of some methods that declare the same.
type column struct {
	names, marks []string
}

// notes are the summaries of limits, numbered as they are first met.
type notes []string

// marks has one for the plainest model, and then one for each feature.
func (n *notes) marks(supports filter.Features, limits []filter.Limit) []string {
	marks := []string{n.mark(limits, func(l filter.Limit) bool { return l.Concerns == 0 && l.Summary != "" })}
	for _, feature := range filter.AllFeatures {
		mark := "–"
		if supports.Has(feature.Bit) {
			mark = n.mark(limits, func(l filter.Limit) bool { return l.Concerns.Has(feature.Bit) })
		}
		marks = append(marks, mark)
	}
	return marks
}

func (n *notes) mark(limits []filter.Limit, applies func(filter.Limit) bool) string {
	var numbers []string
	for _, limit := range limits {
		if applies(limit) {
			numbers = append(numbers, n.number(limit.Summary))
		}
	}
	if numbers == nil {
		return "✓"
	}
	return "(" + strings.Join(numbers, ", ") + ")"
}

func (n *notes) number(summary string) string {
	if !slices.Contains(*n, summary) {
		*n = append(*n, summary)
	}
	return fmt.Sprint(slices.Index(*n, summary) + 1)
}

func addColumn(columns []column, name string, marks []string) []column {
	i := slices.IndexFunc(columns, func(c column) bool { return slices.Equal(c.marks, marks) })
	if i < 0 {
		i, columns = len(columns), append(columns, column{marks: marks})
	}
	columns[i].names = append(columns[i].names, "`"+name+"`")
	return columns
}

func featureTable() string {
	var limits notes
	var columns, fast []column
	for _, method := range catalog.All() {
		columns = addColumn(columns, method.Name, limits.marks(method.Supports, method.Limits))
	}
	for _, method := range catalog.All() {
		if method.Fast != nil {
			fast = addColumn(fast, method.Name, limits.marks(method.Fast.Supports&method.Supports, method.Fast.Limits))
		}
	}
	for _, c := range fast {
		c.names[0] = "In lanes: " + c.names[0]
	}
	columns = append(columns, fast...)

	var b strings.Builder
	b.WriteString("\n| Feature |")
	for _, c := range columns {
		b.WriteString(" " + strings.Join(c.names, " ") + " |")
	}
	b.WriteString("\n|---|" + strings.Repeat(":-:|", len(columns)))
	for i, feature := range slices.Concat([]filter.Feature{{Name: "None"}}, filter.AllFeatures) {
		b.WriteString("\n| " + feature.Name + " |")
		for _, c := range columns {
			b.WriteString(" " + c.marks[i] + " |")
		}
	}
	b.WriteString("\n\n")
	for i, summary := range limits {
		fmt.Fprintf(&b, "%d. %s.\n", i+1, summary)
	}
	return b.String() + "\n"
}
