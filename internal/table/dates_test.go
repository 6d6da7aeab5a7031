package table

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestDatesKeepTheirTypeInParquet(t *testing.T) {
	var content, shown bytes.Buffer
	writer := NewParquetWriter(&content)
	b := NewBuilder([]Field{{"local", LocalTime}, {"instant", Instant}}, writer.Write)
	texts := []string{"1600-02-29T22:00:00.25", "2024-04-01T00:00:00+02:00", "", "10000-01-01T00:00:00Z"}
	b.Rows(2, func(run Run) {
		run.Dates(texts, []int{0, 2})
		run.Dates(texts, []int{1, 3})
	})
	b.Close()
	writer.Close()
	path := filepath.Join(t.TempDir(), "t.parquet")
	os.WriteFile(path, content.Bytes(), 0o600)

	err := ParquetReader{CrossCheck: true}.Read(path, CSV(&shown))
	if want := "local,instant\n1600-02-29T22:00:00.25,2024-03-31T22:00:00Z\n,\n"; shown.String() != want || err != nil {
		t.Errorf("got %q, %v", shown.String(), err)
	}
}
