package store

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/work"
)

// A Reader reads records. What it returns is valid until its next call.
type Reader struct {
	store   *Store
	body    window
	chunk   []byte
	arrays  []record.Array
	section record.Section
}

// NewReader makes a reader with memory of its own.
func (s *Store) NewReader() *Reader { return &Reader{store: s} }

// Section reads a record of replicates.
func (r *Reader) Section(e Entry, layout record.Layout) (*record.Section, error) {
	arrays, err := r.read(e, layout)
	if err != nil {
		return nil, err
	}
	return &r.section, r.store.format.Fill(&r.section, arrays, layout, e.Len())
}

// Arrays reads any record but one of format version 1, which needs its layout.
func (r *Reader) Arrays(e Entry) ([]record.Array, error) { return r.read(e, record.Layout{}) }

func (r *Reader) read(e Entry, layout record.Layout) ([]record.Array, error) {
	file, err := r.store.file(e.block)
	if err != nil {
		return nil, err
	}
	r.body = window{file: file, rest: e.block.bodies[e.number], buffer: r.body.buffer}
	d := &decoder{more: &r.body}
	if e.block.version1 {
		d.fetch(d.left())
		r.arrays = decodeVersion1(d, e.block.headings, layout)
	} else {
		r.decode(d, e.block.headings)
	}
	if d.failed {
		return nil, fmt.Errorf("%s: %w", e.block.path, cmp.Or(r.body.err, errDamaged))
	}
	return r.arrays, nil
}

// decode reuses the numbers' memory from the record before, which mostly had arrays of the same sizes.
func (r *Reader) decode(d *decoder, headings []*record.Heading) {
	count := d.length()
	r.arrays = slices.Grow(r.arrays[:0], count)[:count]
	for i := range r.arrays {
		heading := d.int()
		numbers := d.int()
		texts := d.int()
		packing := d.int()
		if d.failed || heading >= len(headings) {
			d.fail()
			return
		}
		// Even a compressed chunk takes a byte.
		if rows := max(numbers/max(len(headings[heading].Columns), 1), texts); rows/chunkRows > d.left() {
			d.fail()
			return
		}

		array := &r.arrays[i]
		array.Heading = headings[heading]
		array.Numbers = slices.Grow(array.Numbers[:0], numbers)[:numbers]
		array.Texts = make([]string, texts)
		switch packing {
		case plain:
			d.columns(array.Numbers, 1)
			d.texts(array.Texts)
		case compressed:
			r.decompress(d, array)
		default:
			d.fail()
		}
	}
}

func (r *Reader) decompress(d *decoder, array *record.Array) {
	unpack := func(read func(chunk *decoder)) {
		var err error
		r.chunk, err = s2.Decode(r.chunk[:cap(r.chunk)], d.take(d.int()))
		chunk := decoder{data: r.chunk}
		read(&chunk)
		if err != nil || chunk.failed {
			d.fail()
		}
	}
	width := max(len(array.Columns), 1)
	for numbers := range slices.Chunk(array.Numbers, chunkRows*width) {
		unpack(func(chunk *decoder) { chunk.columns(numbers, width) })
	}
	for texts := range slices.Chunk(array.Texts, chunkRows) {
		unpack(func(chunk *decoder) { chunk.chunkTexts(texts) })
	}
}

// Records reads back the items below limit, each record in memory of its own.
func (s *Store) Records(at work.Address, limit int) ([]work.Record, error) {
	entries, _ := s.Cover(at, limit)
	records := make([]work.Record, len(entries))
	for i, e := range entries {
		arrays, err := s.NewReader().Arrays(e)
		if err != nil {
			return nil, err
		}
		records[i] = work.Record{Address: at, Span: e.Span, Arrays: arrays}
	}
	return records, nil
}

func (s *Store) file(b *block) (*os.File, error) {
	const mostOpen = 128
	if file := s.open[b]; file != nil {
		return file, nil
	}
	if len(s.open) == mostOpen {
		s.Close()
	}
	file, err := os.Open(b.path)
	if err == nil {
		s.open[b] = file
	}
	return file, err
}

// Close closes the files that readers have opened. They open them again if need be.
func (s *Store) Close() {
	for _, file := range s.open {
		file.Close()
	}
	clear(s.open)
}
