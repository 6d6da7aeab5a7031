// Package blocks stores finished replicates.
package blocks

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/durable"
	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
)

// Suffix ends the name of every block file.
const Suffix = ".block"

// A Record is the results of every variant on an aligned span of one cell.
type Record struct {
	Cell int
	record.Span
	Sections []record.Section
}

// Join puts together the records of each span.
func Join(records []record.Record) (joined []*Record) {
	for _, r := range records {
		if r.Variant == 0 {
			joined = append(joined, &Record{Cell: r.Cell, Span: r.Span})
		}
		last := joined[len(joined)-1]
		last.Sections = append(last.Sections, r.Section)
	}
	return joined
}

// An Entry says where a record is.
type Entry struct {
	record.Span
	file, offset int
	heads        []float64 // each variant's sums of the metrics, kept if the study has a precision
}

// A Store is the block files of one study in one folder. Only one goroutine uses it.
type Store struct {
	Damaged, Foreign []string // the files that were passed over
	Builds           []string // that wrote the others

	study   *study.Study
	dir     string
	files   []string
	entries map[int][]Entry // by cell

	pending      []byte // the next file
	pendingFirst string
	open         map[int]*os.File
	buffer       []byte
}

// Open checks every block file in dir, which need not exist.
func Open(dir string, plan *study.Study) (*Store, error) {
	s := &Store{study: plan, dir: dir, entries: map[int][]Entry{}, open: map[int]*os.File{}}
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var contents bytes.Buffer
	for _, file := range files {
		if !strings.HasSuffix(file.Name(), Suffix) || strings.HasPrefix(file.Name(), ".") {
			continue
		}
		path := filepath.Join(dir, file.Name())
		if err := readInto(&contents, path); errors.Is(err, fs.ErrNotExist) {
			continue // another process has just removed it
		} else if err != nil {
			return nil, err
		}
		s.index(path, contents.Bytes())
	}
	return s, nil
}

func readInto(contents *bytes.Buffer, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	contents.Reset()
	_, err = contents.ReadFrom(file)
	return err
}

func (s *Store) headLength() int {
	if s.study.Precision == nil {
		return 0
	}
	return record.Layout{Metrics: len(s.study.Score.Metrics)}.Head()
}

// index takes in a file's records, or lists it as damaged or foreign.
func (s *Store) index(path string, data []byte) {
	end := len(data) - 4
	if end < len(magic) || string(data[:len(magic)]) != magic || crc32.Checksum(data[:end], castagnoli) != binary.LittleEndian.Uint32(data[end:]) {
		s.Damaged = append(s.Damaged, path)
		return
	}
	d := decoder{data: data[len(magic):end]}
	hash, build := d.text(), d.text()
	if hash != s.study.Hash {
		s.Foreign = append(s.Foreign, path)
		return
	}
	found := map[int][]Entry{}
	for len(d.data) > 0 {
		e := Entry{file: len(s.files), offset: end - len(d.data)}
		cell := d.int()
		e.Start, e.End = d.int(), d.int()
		variants := d.int()
		ends, at := decoder{data: d.take(variants, 8)}, recordHeader+8*variants
		for len(ends.data) > 0 {
			next := ends.int()
			section := decoder{data: d.take(next-at, 1)}
			e.heads, at = section.floats(e.heads, s.headLength()), next
		}
		if d.failed || !e.Aligned() || variants != len(s.study.Variants) {
			s.Damaged = append(s.Damaged, path)
			return
		}
		found[cell] = append(found[cell], e)
	}
	for cell, entries := range found {
		s.entries[cell] = append(s.entries[cell], entries...)
	}
	if s.files = append(s.files, path); !slices.Contains(s.Builds, build) {
		s.Builds = append(s.Builds, build)
	}
}

// Add holds a record until Flush, and counts it as present from now on.
func (s *Store) Add(r *Record, build string) {
	if len(s.pending) == 0 {
		s.pending = appendText(appendText(append(s.pending, magic...), s.study.Hash), build)
		s.pendingFirst = fmt.Sprintf("%06d-%09d", r.Cell, r.Start)
	}
	e := Entry{Span: r.Span, file: len(s.files), offset: len(s.pending)}
	for _, section := range r.Sections {
		e.heads = append(e.heads, section.Sums[:s.headLength()]...)
	}
	s.entries[r.Cell], s.pending = append(s.entries[r.Cell], e), appendRecord(s.pending, r)
}

// Pending is the size in bytes of the records that have not been flushed.
func (s *Store) Pending() int { return len(s.pending) }

// Flush closes the pending file, and returns the function that writes it. That may run on another
// goroutine, and must have succeeded before the records are read.
func (s *Store) Flush() (write func() error) {
	if len(s.pending) == 0 {
		return func() error { return nil }
	}
	data, path := s.pending, filepath.Join(s.dir, s.pendingFirst+"-"+strings.ToLower(rand.Text()[:10])+Suffix)
	s.files, s.pending = append(s.files, path), nil
	return func() error {
		return durable.WriteFile(path, binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, castagnoli)))
	}
}

// Cover lists records of a cell, in order and without overlap, that hold as many as possible of the
// replicates below limit, and the gaps that they leave.
func (s *Store) Cover(cell, limit int) (entries []Entry, gaps []record.Span) {
	all := s.entries[cell]
	slices.SortStableFunc(all, func(a, b Entry) int { return cmp.Or(a.Start-b.Start, b.End-a.End) })
	next := 0
	for _, e := range all {
		if e.Start < next || e.End > limit {
			continue
		}
		if e.Start > next {
			gaps = append(gaps, record.Span{Start: next, End: e.Start})
		}
		entries, next = append(entries, e), e.End
	}
	if next < limit {
		gaps = append(gaps, record.Span{Start: next, End: limit})
	}
	return entries, gaps
}

// Count is the number of replicates in entries.
func Count(entries []Entry) (n int) {
	for _, e := range entries {
		n += e.Len()
	}
	return n
}

// Read fills section with one variant's part of a record.
func (s *Store) Read(e Entry, variant int, section *record.Section) error {
	file, err := s.file(e.file)
	if err != nil {
		return err
	}
	var words [16]byte
	if _, err := file.ReadAt(words[:], int64(e.offset+recordHeader+8*(variant-1))); err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	ends := decoder{data: words[:]}
	from, to := ends.int(), ends.int()
	if variant == 0 {
		from = recordHeader + 8*len(s.study.Variants)
	}
	s.buffer = slices.Grow(s.buffer[:0], to-from)[:to-from]
	if _, err := file.ReadAt(s.buffer, int64(e.offset+from)); err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	d := decoder{data: s.buffer}
	if d.section(section); d.failed || len(section.Scores) != e.Len()*len(s.study.Score.Metrics) {
		return fmt.Errorf("%s: %w", file.Name(), errDamaged)
	}
	return nil
}

func (s *Store) file(i int) (*os.File, error) {
	const mostOpen = 128
	if file := s.open[i]; file != nil {
		return file, nil
	}
	if len(s.open) == mostOpen {
		s.Close()
	}
	file, err := os.Open(s.files[i])
	if err == nil {
		s.open[i] = file
	}
	return file, err
}

// Close closes the files that Read has opened.
func (s *Store) Close() {
	for _, file := range s.open {
		file.Close()
	}
	clear(s.open)
}
