package table

import (
	"fmt"
	"io"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

// ReadParquet sends a file that ParquetWriter wrote to sink.
func ReadParquet(path string, sink Sink) error { return ParquetReader{}.Read(path, sink) }

// A ParquetReader says how to read a file that ParquetWriter wrote.
type ParquetReader struct {
	Wanted     func(first *Column) bool // if set, it chooses batches by their first column; the rest cost little
	CrossCheck bool                     // compare the values with the footer
}

// Read sends a file's batches to sink.
func (r ParquetReader) Read(path string, sink Sink) (err error) {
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
	if err := checkRows(reader); err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	var batch Table
	for i := range reader.MetaData().Schema.NumColumns() {
		description := reader.MetaData().Schema.Column(i)
		batch.Columns = append(batch.Columns, &Column{Field: Field{description.Name(), typeOf(description)}})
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
			if err == nil && r.CrossCheck {
				err = checkColumn(c, group.MetaData(), i)
			}
			if err != nil {
				return fmt.Errorf("%s is damaged: %w", path, err)
			}
			if i == 0 && r.Wanted != nil && !r.Wanted(c) {
				continue groups
			}
		}
		if err := sink(&batch); err != nil {
			return err
		}
	}
	return nil
}

func typeOf(description *schema.Column) (kind Type) {
	timestamp, isDate := description.LogicalType().(schema.TimestampLogicalType)
	switch {
	case isDate && timestamp.IsAdjustedToUTC():
		return Instant
	case isDate:
		return LocalTime
	}
	for kind < Bool && physical[kind] != description.PhysicalType() {
		kind++
	}
	return kind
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
