package data

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"github.com/xuri/excelize/v2"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sampleWorkbook has the clean file on each of the sheets, after one of notes. Its formats hide digits.
func sampleWorkbook(t *testing.T, from1904 bool, sheets ...string) string {
	book := excelize.NewFile()
	check(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	check(t, book.SetCellValue("Sheet1", "A1", "Notes"))
	march := func(day int) time.Time { return time.Date(2024, 3, day, 0, 0, 0, 0, time.UTC) }
	rows := map[string][]any{
		"A1": {"Title"}, "A3": {"t", "y"}, "A4": {march(12), 1234.5}, "A5": {march(13)}, "A7": {march(15), -0.25},
	}
	style := func(format string) int { return must(book.NewStyle(&excelize.Style{CustomNumFmt: &format})) }
	for _, name := range sheets {
		must(book.NewSheet(name))
		for at, cells := range rows {
			check(t, book.SetSheetRow(name, at, &cells))
		}
		check(t, book.SetCellStyle(name, "A4", "A5", style("mmm yy")))
		check(t, book.SetCellStyle(name, "B4", "B7", style(`0 "days";[Red]0`)))
	}
	return must(book.WriteToBuffer()).String()
}

func TestWorkbooks(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		data, err := load(sampleWorkbook(t, from1904, "a"), "time=t")
		if got := steps(data, err); got != cleanSteps || formatDate(data.Groups[0].Origin) != "2024-03-12" {
			t.Errorf("from 1904 %v: got %s", from1904, got)
		}
	}
	two := sampleWorkbook(t, false, "north", "south")
	for keys, want := range map[string]string{
		"sheet=South": "0 [1 2 3 4] [1234.5 NaN NaN -0.25]",
		"":            "choose one with data.sheet",
		"sheet=nort":  `did you mean "north"?`,
	} {
		if got := steps(load(two, keys)); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", keys, got)
		}
	}
}

func TestWorkbookDates(t *testing.T) {
	const dateCell, clockCell, elapsedCell = 14, 20, 46 // Excel's formats
	workbook := func(clockStyle int, rows ...[]any) string {
		book := excelize.NewFile()
		for i, cells := range append([][]any{{"d", "c", "y"}}, rows...) {
			check(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &cells))
		}
		check(t, book.SetCellStyle("Sheet1", "A2", "A9", must(book.NewStyle(&excelize.Style{NumFmt: dateCell}))))
		check(t, book.SetCellStyle("Sheet1", "B2", "B9", must(book.NewStyle(&excelize.Style{NumFmt: clockStyle}))))
		return must(book.WriteToBuffer()).String()
	}
	checkCases(t, []readCase{
		{"1900", workbook(clockCell, []any{59, 0, 1}, []any{61, 0, 2}), "time=d", "1900-02-28T00:00:00 [0 1] [1 2]"},
		{"the day that never was", workbook(clockCell, []any{60, 0, 1}), "time=d", "!not a date in the calendar"},
		{"a day that ends at 24:00", workbook(elapsedCell, []any{45351, 0.5, 1}, []any{45351, 1, 2}),
			"parts=d,c|unit=12h", "2024-02-29T12:00:00 [0 1] [1 2]"},
		{"fractions of a second", workbook(clockCell, []any{45351, 0, 1}, []any{45351, 0.5 / 86400, 2}),
			"parts=d,c|unit=500ms", "2024-02-29T00:00:00 [0 1] [1 2]"},
	})
}

func TestFormulasThatWereNeverCalculated(t *testing.T) {
	workbook := func(asksToCalculate bool, stored ...int) string {
		book := excelize.NewFile()
		check(t, book.SetCalcProps(&excelize.CalcPropsOptions{FullCalcOnLoad: &asksToCalculate}))
		check(t, book.SetSheetRow("Sheet1", "A1", &[]any{"y", "z"}))
		for i, value := range stored {
			check(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", i+2), &[]any{value, 0}))
			check(t, book.SetCellFormula("Sheet1", fmt.Sprint("A", i+2), "C1/4"))
		}
		return must(book.WriteToBuffer()).String()
	}
	checkCases(t, []readCase{
		{"all zero", workbook(true, 0, 0), "", `!d.csv:2: the formulas in the column "y" have not been calculated`},
		{"some values", workbook(true, 0, 3), "", "[1 2] [0 3]"},
		{"calculated", workbook(false, 0, 0), "", "[1 2] [0 0]"},
		{"plain zeros beside them", workbook(true, 0, 0), "y=z", "[1 2] [0 0]"},
	})
}

func TestHalfFloats(t *testing.T) {
	for bits, want := range map[uint16]float64{1: 0x1p-24, 0x8100: -0x1p-16, 0x0400: 0x1p-14, 0x3e00: 1.5, 0: 0} {
		if got := halfFloat(bits); got != want {
			t.Errorf("%#x: got %v, want %v", bits, got, want)
		}
	}
}

// testdata/zones.parquet is from pyarrow, with three midnights around the start of summer time in each column.
func TestParquetZones(t *testing.T) {
	content := string(must(os.ReadFile("testdata/zones.parquet")))
	for column, want := range map[string]string{
		"berlin": "2024-03-30T00:00:00+01:00 2024-03-31T00:00:00+01:00 2024-04-01T00:00:00+02:00",
		"utc":    "2024-03-30T00:00:00Z 2024-03-31T00:00:00Z 2024-04-01T00:00:00Z",
		"offset": "2024-03-30T00:00:00+05:30 2024-03-31T00:00:00+05:30 2024-04-01T00:00:00+05:30",
		"local":  "2024-03-30T00:00:00 2024-03-31T00:00:00 2024-04-01T00:00:00",
	} {
		if got := datesOf(must(load(content, "time="+column)).Groups[0], 3); got != want {
			t.Errorf("%s: got %s", column, got)
		}
	}
}

func TestAZipBombIsRefused(t *testing.T) {
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	sheet := zip.FileHeader{Name: "xl/worksheets/sheet1.xml", Method: zip.Deflate, UncompressedSize64: 1 << 29}
	must(archive.CreateRaw(&sheet))
	check(t, archive.Close())
	if got := steps(load(content.String(), "")); !strings.Contains(got, "times its size") {
		t.Error(got)
	}
}

// sampleParquet has the clean file's columns in several types.
func sampleParquet(t testing.TB, codec compress.Compression) string {
	const march12 = 19794
	types, all, gap := parquet.Types, []int16{1, 1, 1}, []int16{1, 0, 1}
	columns := []struct {
		name     string
		logical  schema.LogicalType
		physical parquet.Type
		values   any
		levels   []int16
	}{
		{"t", schema.DateLogicalType{}, types.Int32, []int32{march12, march12 + 1, march12 + 3}, all},
		{"stamp", schema.NewTimestampLogicalType(true, schema.TimeUnitMicros), types.Int64,
			[]int64{march12 * 864e8, (march12 + 1) * 864e8, (march12 + 3) * 864e8}, all},
		{"compact", schema.NoLogicalType{}, types.Int64, []int64{20240312, 20240313, 20240315}, all},
		{"y", schema.NoLogicalType{}, types.Double, []float64{1234.5, -0.25}, gap},
		{"single", schema.NoLogicalType{}, types.Float, []float32{1234.5, -9999, -0.25}, all},
		{"cents", schema.NewDecimalLogicalType(9, 2), types.Int32, []int32{123450, -25}, gap},
		{"wide", schema.NewDecimalLogicalType(20, 2), types.ByteArray,
			[]parquet.ByteArray{{1, 0xe2, 0x3a}, {0xe7}}, gap},
		{"words", schema.StringLogicalType{}, types.ByteArray,
			[]parquet.ByteArray{[]byte("1234.5"), []byte("NA"), []byte("-0.25")}, all},
		{"good", schema.NoLogicalType{}, types.Boolean, []bool{true, false, true}, all},
	}
	optional := parquet.Repetitions.Optional
	var nodes schema.FieldList
	for _, c := range columns {
		node := must(schema.NewPrimitiveNodeLogical(c.name, optional, c.logical, c.physical, -1, -1))
		nodes = append(nodes, node)
	}
	root := must(schema.NewGroupNode("schema", parquet.Repetitions.Required, nodes, -1))

	var content bytes.Buffer
	writer := file.NewParquetWriter(&content, root,
		file.WithWriterProps(parquet.NewWriterProperties(parquet.WithCompression(codec))))
	group := must(writer.AppendRowGroupChecked())
	for _, c := range columns {
		switch chunk := must(group.NextColumn()).(type) {
		case *file.Int32ColumnChunkWriter:
			must(chunk.WriteBatch(c.values.([]int32), c.levels, nil))
		case *file.Int64ColumnChunkWriter:
			must(chunk.WriteBatch(c.values.([]int64), c.levels, nil))
		case *file.Float32ColumnChunkWriter:
			must(chunk.WriteBatch(c.values.([]float32), c.levels, nil))
		case *file.Float64ColumnChunkWriter:
			must(chunk.WriteBatch(c.values.([]float64), c.levels, nil))
		case *file.ByteArrayColumnChunkWriter:
			must(chunk.WriteBatch(c.values.([]parquet.ByteArray), c.levels, nil))
		case *file.BooleanColumnChunkWriter:
			must(chunk.WriteBatch(c.values.([]bool), c.levels, nil))
		}
	}
	check(t, writer.Close())
	return content.String()
}

func TestParquet(t *testing.T) {
	codecs := compress.Codecs
	for _, codec := range []compress.Compression{
		codecs.Uncompressed, codecs.Snappy, codecs.Gzip, codecs.Zstd, codecs.Brotli, codecs.Lz4Raw,
	} {
		content := sampleParquet(t, codec)
		for _, keys := range []string{
			"", "time=stamp", "time=compact", "y=single", "y=cents", "y=wide", "y=words", "y=if(good, y, nan)",
		} {
			if got := steps(load(content, cleanKeys+"|"+keys)); got != cleanSteps {
				t.Errorf("%v, %s: got %s", codec, keys, got)
			}
		}
	}
}

func TestDamageGivesAMessage(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, content := range []string{
		sampleParquet(t, compress.Codecs.Snappy), sampleWorkbook(t, false, "a"), gzipped(clean), zipped("a", clean),
	} {
		_, err := load(content[:len(content)/2], cleanKeys)
		if err == nil || !strings.Contains(err.Error(), "not a sound") {
			t.Errorf("half a file: %v", err)
		}
		for range 100 {
			damaged := []byte(content)
			damaged[random.IntN(len(damaged))] ^= 1 << random.IntN(8)
			if _, err := load(string(damaged), cleanKeys); err != nil && !strings.HasPrefix(err.Error(), "d.csv") {
				t.Error(err)
			}
		}
	}
}
