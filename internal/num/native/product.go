package native

import "unsafe"

// A tile of a matrix product stays in registers while it takes in its terms.
const TileRows, TileVectors = 4, 3

// A Strip is the work of adding A·B to some tiles of C that lie one below another. Strides are in bytes.
type Strip struct {
	C, A, B                                  *float64
	CStride, ARowStride, AColStride, BStride int
	Tiles, Terms                             int
}

func stripField(offset uintptr) address { return address{argumentsWord, int(offset)} }

var (
	stripC, stripCStride = stripField(unsafe.Offsetof(Strip{}.C)), stripField(unsafe.Offsetof(Strip{}.CStride))
	stripB, stripBStride = stripField(unsafe.Offsetof(Strip{}.B)), stripField(unsafe.Offsetof(Strip{}.BStride))
	stripA               = stripField(unsafe.Offsetof(Strip{}.A))
	stripARowStride      = stripField(unsafe.Offsetof(Strip{}.ARowStride))
	stripAColStride      = stripField(unsafe.Offsetof(Strip{}.AColStride))
	stripTiles           = stripField(unsafe.Offsetof(Strip{}.Tiles))
	stripTerms           = stripField(unsafe.Offsetof(Strip{}.Terms))
)

// stripKernel has a loop for each number of columns.
var stripKernel = &Kernel{name: "product", assemble: assembleStrips}

// MultipliesStrips reports whether there is code for Strip.Add.
func MultipliesStrips() bool { return stripKernel.Ready() }

// Add does the work on at most TileVectors·Lanes() columns.
func (s *Strip) Add(columns int) {
	call(stripKernel.code[active].Load().entry, unsafe.Pointer(s), 0, 1, columns, nil)
}

func assembleStrips(t target) program {
	pool := laneNumbers(t.lanes())
	t.enter(pool)
	var end label
	for vectors := 1; vectors <= TileVectors; vectors++ {
		var wider label
		t.jump(&wider, countWord, false, t.lanes()+1)
		ifWhole(t, strip{t, vectors, whole}.write, strip{t, vectors, part}.write)
		t.jump(&end, countWord, false, 0) // always
		t.place(&wider)
		t.addNumber(countWord, -t.lanes())
	}
	t.place(&end)
	return program{code: t.leave(), entry: len(pool)}
}

// A strip writes one such loop. It has a fixed use for each of 16 registers, and so needs no allocator.
type strip struct {
	target
	vectors int
	last    extent
}

const (
	tilesWord = firstArrayWord + iota
	termsWord
	cWord
	aWord
	bWord
	firstRowWord // and one for each further row of the tile's A
)

func (s strip) sum(row, vector int) register { return register(row*TileVectors + vector) }
func (s strip) ofB(vector int) register      { return register(TileRows*TileVectors + vector) }

// ofA is the last of the 16. If that is the target's own, it is free between the loads of B.
const ofA register = (TileRows + 1) * TileVectors

func (s strip) write() {
	if s.last == part {
		s.beginPart(address{poolWord, 0}, address{scratchWord, 0})
	}
	s.loadWord(tilesWord, stripTiles)
	s.loadWord(cWord, stripC)
	s.loadWord(aWord, stripA)

	repeat(s, tilesWord, 1, func() {
		s.forTileOfC(func(at address, sum register, how extent) { s.load(sum, at, how) })
		for row := range TileRows {
			s.locate(firstRowWord+word(row), aWord, stripARowStride, row)
		}
		s.loadWord(bWord, stripB)
		s.loadWord(termsWord, stripTerms)
		repeat(s, termsWord, 1, s.addTerm)
		s.forTileOfC(s.store)

		for range TileRows {
			s.addWord(cWord, stripCStride)
			s.addWord(aWord, stripARowStride)
		}
		s.addNumber(tilesWord, -1)
	})
}

func (s strip) extentOf(vector int) extent {
	if vector == s.vectors-1 {
		return s.last
	}
	return whole
}

func (s strip) forTileOfC(access func(at address, sum register, how extent)) {
	for row := range TileRows {
		s.locate(spareWord, cWord, stripCStride, row)
		for vector := range s.vectors {
			access(address{spareWord, 8 * s.lanes() * vector}, s.sum(row, vector), s.extentOf(vector))
		}
	}
}

// addTerm adds a column of A times a row of B.
func (s strip) addTerm() {
	for vector := range s.vectors {
		s.load(s.ofB(vector), address{bWord, 8 * s.lanes() * vector}, s.extentOf(vector))
	}
	for row := range TileRows {
		s.load(ofA, address{firstRowWord + word(row), 0}, single)
		s.addWord(firstRowWord+word(row), stripAColStride)
		for vector := range s.vectors {
			sum := s.sum(row, vector)
			s.compute(mulAdd, sum, []operand{inRegister(ofA), inRegister(s.ofB(vector)), inRegister(sum)}, 0)
		}
	}
	s.addWord(bWord, stripBStride)
	s.addNumber(termsWord, -1)
}
