package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func build(rows [][]any, sink Sink) error {
	b := NewBuilder([]Field{{"cell", Int}, {"x", Float}, {"name", Text}, {"flag", Bool}}, sink)
	for _, row := range rows {
		b.Values(row...)
	}
	return b.Close()
}

func parquetOf(t *testing.T, rows [][]any) []byte {
	t.Helper()
	var out bytes.Buffer
	writer := NewParquetWriter(&out)
	if err := errors.Join(build(rows, writer.Write), writer.Close()); err != nil {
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

func TestEveryEncodingReadsBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	names := map[string]func(row int) any{
		"one":        func(int) any { return "a" },
		"none":       func(int) any { return nil },
		"a few":      func(row int) any { return fmt.Sprint("x", row%3) },
		"all differ": func(row int) any { return fmt.Sprint(row) },
		"long":       func(row int) any { return fmt.Sprintf("%070d", row) },
		"late":       func(row int) any { return fmt.Sprint(max(row, 2000)) },
	}
	for kind, name := range names {
		for _, count := range []int{1, 8, 13, batchRows + 1} {
			rows := make([][]any, count)
			for i := range rows {
				rows[i] = []any{i - 5, rng.NormFloat64(), name(i), i%3 == 0}
				if count > 8 && i%2 == 1 {
					rows[i][rng.IntN(4)] = nil
				}
			}
			path := filepath.Join(t.TempDir(), "t.parquet")
			os.WriteFile(path, parquetOf(t, rows), 0o600)

			var got, want bytes.Buffer
			err := ParquetReader{CrossCheck: true}.Read(path, CSV(&got))
			build(rows, CSV(&want))
			if err != nil || got.String() != want.String() {
				t.Errorf("%d rows with %s names differ: %v", count, kind, err)
			}
		}
	}
}
