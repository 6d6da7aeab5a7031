package table

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/metadata"
)

// A page is one column of a batch in Parquet's encodings. The library's own encoders take several times as long as
// a Kalman filter does to compute the values.
type page struct {
	data       []byte   // which rows have a value, and then those values or their places in the dictionary
	dictionary []string // empty if the values are plain
	statistics metadata.EncodedStatistics

	places map[string]uint16 // in the dictionary
	bools  []bool
	ints   []int64
	floats []float64
	texts  []string
}

func (p *page) encode(c *Column) {
	p.dictionary = p.dictionary[:0]
	p.statistics = metadata.EncodedStatistics{Signed: c.Type != Text}
	nulls := countNulls(c.Present)
	p.statistics.SetNullCount(int64(nulls))
	p.encodeLevels(c.Present, nulls)
	if nulls == len(c.Present) {
		return
	}

	switch c.Type {
	case Float:
		p.encodeFloats(present(&p.floats, c.Floats, c.Present, nulls))
	case Text:
		p.encodeTexts(present(&p.texts, c.Texts, c.Present, nulls))
	case Bool:
		p.encodeBools(present(&p.ints, c.Ints, c.Present, nulls))
	default:
		p.encodeInts(present(&p.ints, c.Ints, c.Present, nulls))
	}
}

func bit(set bool) (value byte) {
	if set {
		value = 1
	}
	return value
}

func countNulls(present []bool) int {
	count := 0
	for _, isPresent := range present {
		count += int(bit(isPresent))
	}
	return len(present) - count
}

// present is the values that are not null. It copies them to *scratch only if some are.
func present[T any](scratch *[]T, values []T, mask []bool, nulls int) []T {
	if nulls == 0 {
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

// Levels and places come in runs: of one value repeated, or of groups of eight values.
func appendRepeatedRun(dst []byte, count int) []byte {
	return binary.AppendUvarint(dst, uint64(2*count))
}

func appendPackedRun(dst []byte, count int) []byte {
	return binary.AppendUvarint(dst, uint64(2*groupsOfEight(count)+1))
}

func groupsOfEight(count int) int { return (count + 7) / 8 }

func appendBits(dst []byte, bools []bool) []byte {
	for eight := range slices.Chunk(bools, 8) {
		var bits byte
		for i, set := range eight {
			bits |= bit(set) << i
		}
		dst = append(dst, bits)
	}
	return dst
}

// encodeLevels starts the data with the length of the levels, and a bit for each row.
func (p *page) encodeLevels(present []bool, nulls int) {
	p.data = append(p.data[:0], 0, 0, 0, 0)
	if nulls == 0 || nulls == len(present) {
		p.data = append(appendRepeatedRun(p.data, len(present)), bit(nulls == 0))
	} else {
		p.data = appendBits(appendPackedRun(p.data, len(present)), present)
	}
	binary.LittleEndian.PutUint32(p.data, uint32(len(p.data)-4))
}

func (p *page) encodeBools(values []int64) {
	p.bools = p.bools[:0]
	for _, value := range values {
		p.bools = append(p.bools, value != 0)
	}
	p.data = appendBits(p.data, p.bools)
	p.statistics.SetMin([]byte{bit(!slices.Contains(p.bools, false))})
	p.statistics.SetMax([]byte{bit(slices.Contains(p.bools, true))})
}

func (p *page) encodeInts(values []int64) {
	words := extend(&p.data, 8*len(values))
	for i, value := range values {
		binary.LittleEndian.PutUint64(words[8*i:], uint64(value))
	}
	least, most := extremes(values)
	p.setExtremes(uint64(least), uint64(most))
}

func (p *page) encodeFloats(values []float64) {
	words := extend(&p.data, 8*len(values))
	for i, value := range values {
		binary.LittleEndian.PutUint64(words[8*i:], math.Float64bits(value))
	}
	least, most := extremes(values)
	if least == 0 { // the format asks for bounds that hold zeros of both signs
		least = math.Copysign(0, -1)
	}
	if most == 0 {
		most = 0
	}
	p.setExtremes(math.Float64bits(least), math.Float64bits(most))
}

func (p *page) setExtremes(least, most uint64) {
	p.statistics.SetMin(binary.LittleEndian.AppendUint64(nil, least))
	p.statistics.SetMax(binary.LittleEndian.AppendUint64(nil, most))
}

func extremes[T cmp.Ordered](values []T) (least, most T) {
	least, most = values[0], values[0]
	for _, value := range values {
		if value > most {
			most = value
		} else if value < least {
			least = value
		}
	}
	return least, most
}

func (p *page) encodeTexts(values []string) {
	start := len(p.data)
	if p.encodePlaces(values) {
		values = p.dictionary
	} else {
		p.dictionary = p.dictionary[:0]
		p.data = appendPlainTexts(p.data[:start], values)
	}
	least, most := extremes(values)
	p.statistics.SetMin([]byte(least))
	p.statistics.SetMax([]byte(most))
	p.statistics.ApplyStatSizeLimits(int(parquet.DefaultMaxStatsSize))
}

func appendPlainTexts(dst []byte, texts []string) []byte {
	for _, text := range texts {
		dst = append(binary.LittleEndian.AppendUint32(dst, uint32(len(text))), text...)
	}
	return dst
}

// encodePlaces makes a dictionary. It gives up on many short texts, such as dates, which Snappy shrinks as well.
func (p *page) encodePlaces(values []string) (done bool) {
	const many, short, placeBits = 1024, 64, 16
	isLong := func(text string) bool { return len(text) > short }
	p.data = append(p.data, placeBits)
	if slices.Equal(values[1:], values[:len(values)-1]) {
		p.dictionary = append(p.dictionary, values[0])
		p.data = append(appendRepeatedRun(p.data, len(values)), 0, 0)
		return true
	}

	p.places = map[string]uint16{}
	p.data = appendPackedRun(p.data, len(values))
	var place uint16
	for i, text := range values {
		if i == 0 || text != values[i-1] {
			place = p.placeOf(text)
		}
		p.data = binary.LittleEndian.AppendUint16(p.data, place)
		if i == many && len(p.dictionary) > many/16 && !slices.ContainsFunc(values, isLong) {
			return false
		}
	}
	padding := 8*groupsOfEight(len(values)) - len(values)
	p.data = append(p.data, bytes.Repeat([]byte{0, 0}, padding)...)
	return true
}

func (p *page) placeOf(text string) uint16 {
	const _ = uint16(batchRows) // so every place fits
	place, known := p.places[text]
	if !known {
		place = uint16(len(p.dictionary))
		p.places[text] = place
		p.dictionary = append(p.dictionary, text)
	}
	return place
}
