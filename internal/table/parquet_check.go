package table

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
)

// LooksWrittenHere reports whether a file has the footer of a run's table. Other programs sign their own name there.
func LooksWrittenHere(path string) (looks bool) {
	defer func() { recover() }() // the library panics on some damage
	reader, err := file.OpenParquetFile(path, false)
	if err != nil {
		return false
	}
	defer reader.Close()
	footer := reader.MetaData()
	return strings.HasPrefix(footer.GetCreatedBy(), "parquet-go") && footer.Schema.Column(0).Name() == "cell"
}

// A file's footer repeats the names and counts of its columns, and has their extremes. That shows much of the damage
// to a table that has no digest.

func checkRows(reader *file.Reader) error {
	var rows int64
	for g := range reader.NumRowGroups() {
		rows += reader.MetaData().RowGroup(g).NumRows()
	}
	if rows != reader.NumRows() {
		return errors.New("its counts of rows differ")
	}
	return nil
}

// checkColumn compares column i of a group of rows with the footer.
func checkColumn(c *Column, group *metadata.RowGroupMetaData, i int) error {
	chunk, err := group.ColumnChunk(i)
	if err != nil {
		return err
	}
	statistics, err := chunk.Statistics()
	if err != nil {
		return err
	}
	if chunk.PathInSchema().String() != c.Name || statistics != nil && !c.agreesWith(statistics) {
		return fmt.Errorf("the column %.60q is not as the footer describes it", c.Name)
	}
	return nil
}

func (c *Column) agreesWith(statistics metadata.TypedStatistics) bool {
	var nulls int64
	for _, present := range c.Present {
		if !present {
			nulls++
		}
	}
	if statistics.HasNullCount() && nulls != statistics.NullCount() {
		return false
	}
	if !statistics.HasMinMax() {
		return true
	}

	switch s := statistics.(type) {
	case *metadata.Int64Statistics:
		return hasExtremes(c.Ints, c.Present, s.Min(), s.Max())
	case *metadata.ByteArrayStatistics:
		leftOut := len(s.Min()) == 0 || len(s.Max()) == 0 // as a long one is
		return leftOut || hasExtremes(c.Texts, c.Present, string(s.Min()), string(s.Max()))
	case *metadata.Float64Statistics:
		unbounded := !(s.Min() > -math.MaxFloat64 && s.Max() < math.MaxFloat64)
		return unbounded || hasExtremes(c.Floats, c.Present, s.Min(), s.Max())
	}
	return true
}

// hasExtremes reports whether the values that are present reach both bounds, and pass neither.
func hasExtremes[T cmp.Ordered](values []T, present []bool, least, most T) bool {
	reachesLeast, reachesMost := false, false
	for i, value := range values {
		if !present[i] {
			continue
		}
		if value < least || value > most {
			return false
		}
		reachesLeast = reachesLeast || value == least
		reachesMost = reachesMost || value == most
	}
	return reachesLeast && reachesMost
}
