package data

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/filterbench/filterbench/internal/table"
)

func gzipped(content string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	io.WriteString(writer, content)
	writer.Close()
	return packed.String()
}

// zipped takes names and contents in turn.
func zipped(entries ...string) string {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for i := 0; i < len(entries); i += 2 {
		io.WriteString(must(archive.Create(entries[i])), entries[i+1])
	}
	archive.Close()
	return packed.String()
}

// typedRows splits a plain CSV into numbers, texts, and nil for empty cells.
func typedRows(content string) (rows [][]any) {
	for line := range strings.Lines(content) {
		var cells []any
		for cell := range strings.SplitSeq(strings.TrimSpace(line), ",") {
			var value any
			if number, ok := plainNumber(cell); ok {
				value = number
			} else if cell != "" {
				value = cell
			}
			cells = append(cells, value)
		}
		rows = append(rows, cells)
	}
	return rows
}

func asWorkbook(content string) string {
	book := excelize.NewFile()
	for i, cells := range typedRows(content) {
		book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &cells)
	}
	return must(book.WriteToBuffer()).String()
}

func asParquet(content string) string {
	rows := typedRows(content)
	var fields []table.Field
	for i, name := range rows[0] {
		field := table.Field{Name: name.(string), Type: table.Float}
		if _, isText := rows[1][i].(string); isText {
			field.Type = table.Text
		}
		fields = append(fields, field)
	}
	var file bytes.Buffer
	writer := table.NewParquetWriter(&file)
	builder := table.NewBuilder(fields, writer.Write)
	for _, cells := range rows[1:] {
		builder.Values(cells...)
	}
	builder.Close()
	writer.Close()
	return file.String()
}

var containers = []struct {
	name string
	of   func(csv string) string
}{
	{"CSV", func(csv string) string { return csv }},
	{"gzip", gzipped},
	{"workbook", asWorkbook},
	{"Parquet", asParquet},
	{"zipped workbook", func(csv string) string { return zipped("a.xlsx", asWorkbook(csv)) }},
	{"gzipped Parquet", func(csv string) string { return gzipped(asParquet(csv)) }},
}

func TestArchives(t *testing.T) {
	const plain, want = "y\n5\n6\n", "[1 2] [5 6]"
	packed := gzipped(plain)
	checkCases(t, []readCase{
		{"gzip in two members", gzipped("y\n5\n") + gzipped("6\n"), "", want},
		{"gzip without its end", packed[:len(packed)-4], "", "!not a sound gzip file"},
		{"gzip with a wrong sum", packed[:len(packed)-8] + "12345678", "", "!not a sound gzip file"},
		{"a mistake within", gzipped("y\n5\nx\n"), "", `!d.csv:3: column "y"`},
		{"decimal commas within", zipped("a.csv", "x;y\n0,5;1.234\n"), "", "[1] [1234]"},
		{"a short row within", zipped("a.csv", "x,y\n1,2\n3\n"), "", "!this row has 1 cell"},
		{"zip from a Mac", zipped("d/", "", "d/a.csv", plain, "__MACOSX/d/._a.csv", "x", "d/.DS_Store", "x"), "", want},
		{"gzip in a zip", zipped("a.csv.gz", packed), "", want},
		{"three layers", gzipped(gzipped(packed)), "", "!more than twice"},
		{"two files", zipped("a.csv", plain, "b.csv", plain), "", `!2 files, "a.csv", "b.csv"`},
		{"no file", zipped(), "", "!holds no file"},
		{"ods", zipped("mimetype", "", "content.xml", ""), "", "!save it as xlsx"},
		{"tar", gzipped(strings.Repeat("\x00", 257) + "ustar\x0000"), "", "!tar archive"},
		{"xz", "\xfd7zXZ\x00\x00", "", "!compressed with xz"},
		{"a bomb", strings.Repeat(gzipped(strings.Repeat("\x00", 1<<20)), 70), "", "!200 times its size"},
		{"a sheet without a header", asWorkbook("Title\n1,\n2,6\n"), "headerless|y=c2", "[1 2] [NaN 6]"},
		{"a sheet of a text", plain, "sheet=a", want + " !data.sheet has no effect"},
		{"Parquet by place", asParquet("a,b\n1,5\n2,6\n"), "headerless|y=c2", want},
	})
}
