package store

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math"
	"slices"
)

// A block file describes itself:
//
//	file    = magic, body…, index, the index's offset (8 bytes), CRC-32C of all before it (4 bytes)
//	index   = text(study's hash), text(build), list(heading), list(text(kind of work)), list(entry)
//	heading = text(name), list(text(column))
//	entry   = cell's key (16 bytes), variant's key (16 bytes), kind's number, start, end, body's length
//	body    = list(array)
//	array   = heading's number, count of numbers, count of texts, packing, contents
//
// A list or a text starts with its length. Whole numbers are unsigned varints, and the rest is little-endian.
// Plain contents are the numbers row after row, and then the texts. Compressed contents are the same cut into
// chunks, with the numbers of a chunk column after column, and each chunk stored as text(its S2 encoding).
const (
	magic      = "filterbench block 2\n"
	footerSize = 8 + crc32.Size
)

// The packings.
const (
	plain = iota
	compressed
)

const (
	chunkRows       = 4096 // part of the format
	leastCompressed = 256  // bytes
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

var errDamaged = errors.New("its contents are cut short or do not match their checksum")

func appendInts(dst []byte, values ...int) []byte {
	for _, value := range values {
		dst = binary.AppendUvarint(dst, uint64(value))
	}
	return dst
}

func appendText[T string | []byte](dst []byte, text T) []byte {
	return append(appendInts(dst, len(text)), text...)
}

func appendTexts(dst []byte, texts []string) []byte {
	for _, text := range texts {
		dst = appendText(dst, text)
	}
	return dst
}

func appendList(dst []byte, texts []string) []byte {
	return appendTexts(appendInts(dst, len(texts)), texts)
}

// appendColumns writes rows of some width, column after column. A width of 1 keeps their order.
func appendColumns(dst []byte, numbers []float64, width int) []byte {
	at := len(dst)
	dst = slices.Grow(dst, 8*len(numbers))[:at+8*len(numbers)]
	for column := range width {
		for i := column; i < len(numbers); i += width {
			binary.LittleEndian.PutUint64(dst[at:at+8], math.Float64bits(numbers[i]))
			at += 8
		}
	}
	return dst
}

// A decoder reads zeros once it has run out, and remembers that it did.
type decoder struct {
	data   []byte
	failed bool
	more   *window // if the data go on in a file
}

// A window moves along a part of a file, so that a long body is never held whole.
type window struct {
	file   io.ReaderAt
	rest   extent
	buffer []byte
	err    error
}

func (d *decoder) fail() { *d = decoder{failed: true} }

// left is the number of bytes that are yet to be decoded.
func (d *decoder) left() int {
	if d.more == nil {
		return len(d.data)
	}
	return len(d.data) + d.more.rest.length
}

// fetch has the data hold some bytes, if so many are left.
func (d *decoder) fetch(size int) {
	const leastRead = 256 << 10
	held, w := len(d.data), d.more
	if size <= held || held == d.left() {
		return
	}
	count := min(max(size-held, leastRead), w.rest.length)
	w.buffer = slices.Grow(append(w.buffer[:0], d.data...), count)[:held+count]
	_, w.err = w.file.ReadAt(w.buffer[held:], int64(w.rest.offset))
	w.rest = extent{offset: w.rest.offset + count, length: w.rest.length - count}
	d.data = w.buffer
	if w.err != nil {
		d.fail()
	}
}

// take gives bytes that are valid until the next call.
func (d *decoder) take(size int) []byte {
	d.fetch(size)
	if size < 0 || size > len(d.data) {
		d.fail()
		return nil
	}
	taken := d.data[:size]
	d.data = d.data[size:]
	return taken
}

func (d *decoder) int() int {
	d.fetch(binary.MaxVarintLen64)
	value, size := binary.Uvarint(d.data)
	if size <= 0 || value > math.MaxInt {
		d.fail()
		return 0
	}
	d.data = d.data[size:]
	return int(value)
}

// length reads that of a list, each of whose items takes at least a byte.
func (d *decoder) length() int {
	length := d.int()
	if length > d.left() {
		d.fail()
		return 0
	}
	return length
}

func (d *decoder) text() string { return string(d.take(d.int())) }

func (d *decoder) texts(dst []string) {
	for i := range dst {
		dst[i] = d.text()
	}
}

// chunkTexts are all the rest of the data, and share one string.
func (d *decoder) chunkTexts(dst []string) {
	all := string(d.data)
	for i := range dst {
		length := len(d.take(d.int()))
		end := len(all) - len(d.data)
		dst[i] = all[end-length : end]
	}
}

func (d *decoder) list() []string {
	texts := make([]string, d.length())
	d.texts(texts)
	return texts
}

func (d *decoder) key() (key Key) {
	copy(key[:], d.take(len(key)))
	return key
}

// columns undoes appendColumns.
func (d *decoder) columns(dst []float64, width int) {
	words := d.take(8 * len(dst))
	if d.failed {
		return
	}
	for column := range width {
		for i := column; i < len(dst); i += width {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(words))
			words = words[8:]
		}
	}
}
