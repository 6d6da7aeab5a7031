package table

import (
	"io"
	"slices"
	"unsafe"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

var physical = [...]parquet.Type{
	Int: parquet.Types.Int64, Float: parquet.Types.Double, Text: parquet.Types.ByteArray, Bool: parquet.Types.Boolean,
	LocalTime: parquet.Types.Int64, Instant: parquet.Types.Int64,
}

// A ParquetWriter writes each batch as a row group, with Snappy, which every reader knows.
type ParquetWriter struct {
	out    errorKeeper
	file   *file.Writer
	levels []int16
	ints   []int64
	floats []float64
	texts  []parquet.ByteArray
	bools  []bool
}

// An errorKeeper hides a write error from the library, which would panic on some.
type errorKeeper struct {
	to  io.Writer
	err error
}

func (k *errorKeeper) Write(data []byte) (int, error) {
	if k.err == nil {
		_, k.err = k.to.Write(data)
	}
	return len(data), nil
}

// NewParquetWriter writes to out, and leaves it open.
func NewParquetWriter(out io.Writer) *ParquetWriter { return &ParquetWriter{out: errorKeeper{to: out}} }

func (w *ParquetWriter) start(fields []Field) error {
	options := []parquet.WriterProperty{
		parquet.WithCompression(compress.Codecs.Snappy), parquet.WithDictionaryDefault(false),
		parquet.WithDataPageSize(32 << 10), // the library allocates a few pages anew for each column of each batch
	}
	var nodes schema.FieldList
	for _, field := range fields {
		var logical schema.LogicalType = schema.NoLogicalType{}
		if field.Type == Text {
			logical = schema.StringLogicalType{}
			options = append(options, parquet.WithDictionaryFor(field.Name, true))
		}
		if field.Type >= LocalTime {
			logical = schema.NewTimestampLogicalType(field.Type == Instant, schema.TimeUnitMicros)
		}
		node, err := schema.NewPrimitiveNodeLogical(field.Name, parquet.Repetitions.Optional, logical,
			physical[field.Type], -1, -1)
		if err != nil {
			return err
		}
		nodes = append(nodes, node)
	}
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, nodes, -1)
	if err == nil {
		w.file = file.NewParquetWriter(&w.out, root, file.WithWriterProps(parquet.NewWriterProperties(options...)))
	}
	return err
}

// Write is a Sink.
func (w *ParquetWriter) Write(batch *Table) error {
	if w.file == nil {
		if err := w.start(batch.Fields()); err != nil {
			return err
		}
	}
	if batch.Len() == 0 {
		return w.out.err
	}
	group, err := w.file.AppendRowGroupChecked()
	for i := 0; err == nil && i < len(batch.Columns); i++ {
		var chunk file.ColumnChunkWriter
		chunk, err = group.NextColumn()
		if err == nil {
			err = w.column(chunk, batch.Columns[i])
		}
	}
	if err == nil {
		err = group.Close()
	}
	if w.out.err != nil {
		return w.out.err
	}
	return err
}

// present is the values that are not null. It copies them to *scratch only if some are.
func present[T any](scratch *[]T, values []T, mask []bool) []T {
	if !slices.Contains(mask, false) {
		return values
	}
	kept := (*scratch)[:0]
	for i, value := range values {
		if mask[i] {
			kept = append(kept, value)
		}
	}
	*scratch = kept
	return kept
}

// column writes as many rows at a time as the library does, so that its scratch stays small.
func (w *ParquetWriter) column(chunk file.ColumnChunkWriter, c *Column) error {
	const rows = int(parquet.DefaultWriteBatchSize)
	for from := 0; from < len(c.Present); from += rows {
		if err := w.rows(chunk, c, from, min(from+rows, len(c.Present))); err != nil {
			return err
		}
	}
	return nil
}

func (w *ParquetWriter) rows(chunk file.ColumnChunkWriter, c *Column, from, to int) (err error) {
	mask := c.Present[from:to]
	levels := slices.Grow(w.levels[:0], len(mask))[:len(mask)]
	for i, isPresent := range mask {
		var level int16
		if isPresent {
			level = 1
		}
		levels[i] = level
	}
	w.levels = levels

	switch chunk := chunk.(type) {
	case *file.Int64ColumnChunkWriter:
		_, err = chunk.WriteBatch(present(&w.ints, c.Ints[from:to], mask), w.levels, nil)
	case *file.Float64ColumnChunkWriter:
		_, err = chunk.WriteBatch(present(&w.floats, c.Floats[from:to], mask), w.levels, nil)
	case *file.BooleanColumnChunkWriter:
		w.bools = w.bools[:0]
		for _, value := range present(&w.ints, c.Ints[from:to], mask) {
			w.bools = append(w.bools, value != 0)
		}
		_, err = chunk.WriteBatch(w.bools, w.levels, nil)
	case *file.ByteArrayColumnChunkWriter:
		texts := slices.Grow(w.texts[:0], len(mask))
		for i, text := range c.Texts[from:to] {
			if mask[i] { // the writer only reads the bytes, so they need no copy
				texts = append(texts, unsafe.Slice(unsafe.StringData(text), len(text)))
			}
		}
		w.texts = texts
		_, err = chunk.WriteBatch(texts, w.levels, nil)
	}
	return err
}

// Close writes the footer.
func (w *ParquetWriter) Close() error {
	if err := w.file.Close(); err != nil {
		return err
	}
	return w.out.err
}
