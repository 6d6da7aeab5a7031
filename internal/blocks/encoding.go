package blocks

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/record"
)

// A block file is little-endian throughout:
//
//	file     = magic, text(study's hash), text(build), record…, CRC-32C of all before it (4 bytes)
//	record   = cell, start, end, sections, the end of each section from the record's start, section…
//	section  = floats(sums), floats(scores), incidents, incident…
//	incident = replicate, step, discarded, repairs, off-grid steps, text(failure)
//
// Numbers take 8 bytes, and text(…) and floats(…) start with their length.
const magic = "filterbench block 1\n"

const recordHeader = 4 * 8

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func appendInts(dst []byte, values ...int) []byte {
	for _, v := range values {
		dst = binary.LittleEndian.AppendUint64(dst, uint64(v))
	}
	return dst
}

func appendText(dst []byte, text string) []byte { return append(appendInts(dst, len(text)), text...) }

func appendFloats(dst []byte, values []float64) []byte {
	if need := 8 * (len(values) + 1); cap(dst)-len(dst) < need {
		dst = slices.Grow(dst, need+len(dst)) // append would copy a large block five times over
	}
	dst = appendInts(dst, len(values))
	for _, v := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

func appendRecord(dst []byte, r *Record) []byte {
	start := len(dst)
	dst = appendInts(dst, r.Cell, r.Start, r.End, len(r.Sections))
	dst = append(dst, make([]byte, 8*len(r.Sections))...)
	for v, s := range r.Sections {
		dst = appendInts(appendFloats(appendFloats(dst, s.Sums), s.Scores), len(s.Incidents))
		for _, i := range s.Incidents {
			dst = appendText(appendInts(dst, i.Replicate, i.Step, i.Events.Discarded, i.Events.Repairs, i.Events.OffGrid), i.Failure)
		}
		binary.LittleEndian.PutUint64(dst[start+recordHeader+8*v:], uint64(len(dst)-start))
	}
	return dst
}

var errDamaged = errors.New("its contents are cut short or do not match their checksum")

// A decoder reads zeros once it has run out, and remembers that it did.
type decoder struct {
	data   []byte
	failed bool
}

func (d *decoder) take(count, size int) []byte {
	if count < 0 || count > len(d.data)/size {
		d.data, d.failed = nil, true
		return nil
	}
	taken := d.data[:count*size]
	d.data = d.data[count*size:]
	return taken
}

func (d *decoder) int() int {
	if word := d.take(1, 8); word != nil {
		return int(binary.LittleEndian.Uint64(word))
	}
	return 0
}

func (d *decoder) text() string { return string(d.take(d.int(), 1)) }

// floats appends at most limit values to dst, and skips the rest.
func (d *decoder) floats(dst []float64, limit int) []float64 {
	words := d.take(d.int(), 8)
	for i := range min(len(words)/8, limit) {
		dst = append(dst, math.Float64frombits(binary.LittleEndian.Uint64(words[8*i:])))
	}
	return dst
}

// section reads into s, reusing its memory.
func (d *decoder) section(s *record.Section) {
	s.Sums = d.floats(s.Sums[:0], math.MaxInt)
	s.Scores, s.Incidents = d.floats(s.Scores[:0], math.MaxInt), s.Incidents[:0]
	for count := d.int(); count > 0 && !d.failed; count-- {
		i := record.Incident{Replicate: d.int(), Step: d.int()}
		i.Events.Discarded, i.Events.Repairs, i.Events.OffGrid, i.Failure = d.int(), d.int(), d.int(), d.text()
		s.Incidents = append(s.Incidents, i)
	}
}
