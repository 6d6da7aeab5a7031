package table

import (
	"bufio"
	"encoding/binary"
	"io"

	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"github.com/klauspost/compress/s2"
)

var physical = [...]parquet.Type{
	Int: parquet.Types.Int64, Float: parquet.Types.Double, Text: parquet.Types.ByteArray, Bool: parquet.Types.Boolean,
	LocalTime: parquet.Types.Int64, Instant: parquet.Types.Int64,
}

const parquetMagic = "PAR1"

// A ParquetWriter writes each batch as a row group, with a page for each column and with Snappy, which every reader
// knows. The library writes the headers and the footer.
type ParquetWriter struct {
	out    output
	footer *metadata.FileMetaDataBuilder
	groups int
	page   page
	packed []byte
}

// An output counts its bytes. It keeps a write error for Flush, since the library would panic on some.
type output struct {
	*bufio.Writer
	written int64
}

func (o *output) Write(data []byte) (int, error) {
	o.Writer.Write(data)
	o.written += int64(len(data))
	return len(data), nil
}

func (o *output) Tell() int64 { return o.written }

// NewParquetWriter writes to out, and leaves it open.
func NewParquetWriter(out io.Writer) *ParquetWriter {
	return &ParquetWriter{out: output{Writer: bufio.NewWriter(out)}}
}

func (w *ParquetWriter) start(fields []Field) error {
	var nodes schema.FieldList
	for _, field := range fields {
		var logical schema.LogicalType = schema.NoLogicalType{}
		if field.Type == Text {
			logical = schema.StringLogicalType{}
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
	if err != nil {
		return err
	}
	properties := parquet.NewWriterProperties(parquet.WithCompression(compress.Codecs.Snappy))
	w.footer = metadata.NewFileMetadataBuilder(schema.NewSchema(root), properties, nil)
	w.out.Write([]byte(parquetMagic))
	return nil
}

// Write is a Sink, for the batches of a Builder.
func (w *ParquetWriter) Write(batch *Table) error {
	if w.footer == nil {
		if err := w.start(batch.Fields()); err != nil {
			return err
		}
	}
	if batch.Len() == 0 {
		return nil
	}
	group := w.footer.AppendRowGroup()
	group.SetNumRows(batch.Len())
	for _, c := range batch.Columns {
		if err := w.column(group.NextColumnChunk(), c); err != nil {
			return err
		}
	}
	if err := group.Finish(0, int16(w.groups)); err != nil {
		return err
	}
	w.groups++
	return w.out.Flush()
}

func (w *ParquetWriter) column(chunk *metadata.ColumnChunkMetaDataBuilder, c *Column) error {
	p := &w.page
	p.encode(c)
	chunk.SetStats(p.statistics)
	pages, err := file.NewPageWriter(&w.out, compress.Codecs.Snappy, compress.DefaultCompressionLevel, chunk,
		-1, -1, memory.DefaultAllocator, false, nil, nil)
	if err != nil {
		return err
	}

	encoding, hasDictionary := parquet.Encodings.Plain, len(p.dictionary) > 0
	if hasDictionary {
		encoding = parquet.Encodings.RLEDict
		texts := memory.NewBufferBytes(appendPlainTexts(nil, p.dictionary))
		dictionary := file.NewDictionaryPage(texts, int32(len(p.dictionary)), parquet.Encodings.Plain)
		if _, err := pages.WriteDictionaryPage(dictionary); err != nil {
			return err
		}
	}

	w.packed = s2.EncodeSnappy(w.packed[:cap(w.packed)], p.data)
	data := file.NewDataPageV1(memory.NewBufferBytes(w.packed), int32(len(c.Present)), encoding,
		parquet.Encodings.RLE, parquet.Encodings.RLE, int32(len(p.data)))
	if _, err := pages.WriteDataPage(data); err != nil {
		return err
	}
	return pages.Close(hasDictionary, false)
}

// Close writes the footer.
func (w *ParquetWriter) Close() error {
	footer, err := w.footer.Finish()
	if err != nil {
		return err
	}
	length, err := footer.WriteTo(&w.out, nil)
	if err != nil {
		return err
	}
	w.out.Write(binary.LittleEndian.AppendUint32(nil, uint32(length)))
	w.out.Write([]byte(parquetMagic))
	return w.out.Flush()
}
