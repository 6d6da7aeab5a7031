package data

import (
	"archive/zip"
	"bytes"
	"math/rand/v2"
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
	for _, content := range []string{sampleParquet(t, compress.Codecs.Snappy), sampleWorkbook(t, false, "a")} {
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
