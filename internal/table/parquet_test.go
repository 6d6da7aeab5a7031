package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func parquetOf(t *testing.T, rows [][]any) []byte {
	t.Helper()
	var out bytes.Buffer
	writer := NewParquetWriter(&out)
	b := NewBuilder([]Field{{"cell", Int}, {"x", Float}, {"name", Text}, {"flag", Bool}}, writer.Write)
	for _, row := range rows {
		b.Values(row...)
	}
	if err := errors.Join(b.Close(), writer.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func crossCheck(t *testing.T, dir string, data []byte) error {
	t.Helper()
	path := filepath.Join(dir, "t.parquet")
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return ParquetReader{CrossCheck: true}.Read(path, func(*Table) error { return nil })
}

func TestASoundTableAgreesWithItsFooter(t *testing.T) {
	choices := [][]any{
		{nil, 0, -1, 7, math.MaxInt64, math.MinInt64},
		{nil, 0.0, math.Copysign(0, -1), 5e-324, -2.5, 3.5, math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64},
		{nil, "", "a", "é", "\xff", "Z", strings.Repeat("long", 2000)},
		{nil, true, false},
	}
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	for range 300 {
		rows := make([][]any, []int{0, 1, 2, 5, 3000}[rng.IntN(5)])
		for _, values := range choices {
			few := rng.Perm(len(values))[:1+rng.IntN(3)]
			run := 1 + rng.IntN(2)*1100 // so that some of the library's batches hold a single value
			for i := range rows {
				rows[i] = append(rows[i], values[few[i/run%len(few)]])
			}
		}
		if err := crossCheck(t, dir, parquetOf(t, rows)); err != nil {
			t.Fatalf("%v, in %d rows that start with %.20v", err, len(rows), rows[:min(len(rows), 3)])
		}
	}
}

func TestAValueBeyondTheFootersExtremesIsNoticed(t *testing.T) {
	const middle = 0.7123456789
	data := parquetOf(t, [][]any{{0, 0.6123, "a", true}, {1, middle, "b", true}, {2, 0.8765, "c", true}})
	at := bytes.Index(data, binary.LittleEndian.AppendUint64(nil, math.Float64bits(middle)))
	data[at+6] ^= 16 // which doubles it
	if err := crossCheck(t, t.TempDir(), data); err == nil || !strings.Contains(err.Error(), `"x"`) {
		t.Errorf("the error is %v", err)
	}
}
