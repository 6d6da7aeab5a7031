package table

import (
	"fmt"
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
	}
	var nodes schema.FieldList
	for _, field := range fields {
		var logical schema.LogicalType = schema.NoLogicalType{}
		if field.Type == Text {
			logical = schema.StringLogicalType{}
			options = append(options, parquet.WithDictionaryFor(field.Name, true))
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
	w.levels = w.levels[:0]
	for _, isPresent := range mask {
		var level int16
		if isPresent {
			level = 1
		}
		w.levels = append(w.levels, level)
	}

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
		w.texts = w.texts[:0]
		for i, text := range c.Texts[from:to] {
			if mask[i] { // the writer only reads the bytes, so they need no copy
				w.texts = append(w.texts, unsafe.Slice(unsafe.StringData(text), len(text)))
			}
		}
		_, err = chunk.WriteBatch(w.texts, w.levels, nil)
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

// ReadParquet sends a file that ParquetWriter wrote to sink.
func ReadParquet(path string, sink Sink) error {
	return ReadParquetWhere(path, func(*Column) bool { return true }, sink)
}

// ReadParquetWhere is ReadParquet for only the batches whose first column is wanted. The rest cost little.
func ReadParquetWhere(path string, wanted func(first *Column) bool, sink Sink) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library panics on some damage
			err = fmt.Errorf("%s is damaged: %v", path, cause)
		}
	}()
	reader, err := file.OpenParquetFile(path, false)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	defer reader.Close()
	var batch Table
	for i := range reader.MetaData().Schema.NumColumns() {
		description := reader.MetaData().Schema.Column(i)
		c := &Column{Field: Field{Name: description.Name()}}
		for c.Type < Bool && physical[c.Type] != description.PhysicalType() {
			c.Type++
		}
		batch.Columns = append(batch.Columns, c)
	}
	if reader.NumRowGroups() == 0 {
		return sink(&batch)
	}
groups:
	for g := range reader.NumRowGroups() {
		group := reader.RowGroup(g)
		for i, c := range batch.Columns {
			chunk, err := group.Column(i)
			if err == nil {
				err = readColumn(c, chunk, int(group.NumRows()))
			}
			if err != nil {
				return fmt.Errorf("%s is damaged: %w", path, err)
			} else if i == 0 && !wanted(c) {
				continue groups
			}
		}
		if err := sink(&batch); err != nil {
			return err
		}
	}
	return nil
}

func readColumn(c *Column, chunk file.ColumnChunkReader, rows int) error {
	c.reset()
	switch chunk := chunk.(type) {
	case *file.Int64ColumnChunkReader:
		return readChunk(c, rows, chunk.ReadBatch, func(v int64) { c.Ints = append(c.Ints, v) })
	case *file.Float64ColumnChunkReader:
		return readChunk(c, rows, chunk.ReadBatch, func(v float64) { c.Floats = append(c.Floats, v) })
	case *file.ByteArrayColumnChunkReader:
		last := ""
		return readChunk(c, rows, chunk.ReadBatch, func(v parquet.ByteArray) {
			if last != string(v) {
				last = string(v)
			}
			c.Texts = append(c.Texts, last)
		})
	case *file.BooleanColumnChunkReader:
		return readChunk(c, rows, chunk.ReadBatch, func(v bool) {
			c.Ints = append(c.Ints, 0)
			if v {
				c.Ints[len(c.Ints)-1] = 1
			}
		})
	}
	return fmt.Errorf("the column %s has the type %v", c.Name, chunk.Type())
}

// A batchReader reads at most count values of a column, and for each row whether it has one.
type batchReader[T any] func(count int64, values []T, levels, repeats []int16) (rows int64, read int, err error)

func readChunk[T any](c *Column, rows int, read batchReader[T], add func(T)) error {
	const size = 4096
	values, levels := make([]T, size), make([]int16, size)
	for len(c.Present) < rows {
		total, _, err := read(int64(min(size, rows-len(c.Present))), values, levels, nil)
		if err != nil {
			return err
		} else if total == 0 {
			return io.ErrUnexpectedEOF
		}
		next := 0
		for _, level := range levels[:total] {
			c.Present = append(c.Present, level > 0)
			if level > 0 {
				add(values[next])
				next++
			} else {
				c.pad()
			}
		}
	}
	return nil
}
