// Package text reads text files as people save them.
package text

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math/bits"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// A Reader gives text as UTF-8 with \n line ends and no byte-order mark.
type Reader struct {
	io.Reader
	Guessed bool // whether some bytes so far were not UTF-8, and were taken for Windows-1252
}

// NewReader knows UTF-16 and UTF-32 by their mark or their zero bytes. Other text without a mark is in
// the code page declared, which may be nil.
func NewReader(r io.Reader, declared encoding.Encoding) *Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(512)
	reader := &Reader{}
	// transform.Chain would fail where its full buffer ends in a carriage return.
	decoded := transform.NewReader(buffered, chooseDecoder(head, declared))
	reader.Reader = transform.NewReader(decoded, cleaner{guessed: &reader.Guessed})
	return reader
}

func chooseDecoder(head []byte, declared encoding.Encoding) transform.Transformer {
	// In UTF-16, Latin text has a zero in every other byte.
	var zeros [2]int // at even and at odd places
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	zerosOnlyAt := func(parity int) bool { return zeros[parity] > len(head)/4 && zeros[1-parity] <= len(head)/16 }
	startsWith := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }

	switch {
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder()
	case startsWith("\xff\xfe"), startsWith("\xfe\xff"), zerosOnlyAt(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case zerosOnlyAt(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	case declared != nil && !startsWith("\ufeff"):
		return declared.NewDecoder()
	}
	return transform.Nop
}

// ParseEncoding finds a code page by its usual names.
func ParseEncoding(name string) (encoding.Encoding, error) {
	aliases := map[string]string{"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}
	found, err := htmlindex.Get(cmp.Or(aliases[strings.ToLower(name)], name))
	if err != nil {
		return nil, fmt.Errorf(`unknown encoding %.60q; give one such as "windows-1251", "gbk" or "shift_jis"`, name)
	}
	return found, nil
}

// A cleaner drops marks, unifies line ends, and takes bytes that are not UTF-8 for Windows-1252.
type cleaner struct {
	transform.NopResetter
	guessed *bool
}

const endOfFileMark = 0x1a // from DOS

// cleanLength counts the first bytes that need no change, eight at a time while all are printable ASCII.
func cleanLength(text []byte) (count int) {
	const spaces, topBits = 0x2020202020202020, 0x8080808080808080
	for count < len(text) {
		if len(text)-count >= 8 {
			word := binary.LittleEndian.Uint64(text[count:])
			unprintable := (word | (word - spaces)) & topBits
			count += bits.TrailingZeros64(unprintable) / 8
			if unprintable == 0 {
				continue
			}
		}
		if b := text[count]; b >= utf8.RuneSelf || b == '\r' || b == endOfFileMark {
			break
		}
		count++
	}
	return count
}

func (c cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if written+utf8.UTFMax > len(dst) {
			return written, read, transform.ErrShortDst
		}
		rest := src[read:]
		if count := cleanLength(rest[:min(len(rest), len(dst)-written)]); count > 0 {
			written += copy(dst[written:], rest[:count])
			read += count
			continue
		}

		mayContinue := !utf8.FullRune(rest) || string(rest) == "\r"
		if mayContinue && !atEOF {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(rest)
		read += size
		switch {
		case r == '\ufeff', r == endOfFileMark, bytes.HasPrefix(rest, []byte("\r\n")):
			continue
		case r == '\r':
			r = '\n'
		case r == utf8.RuneError && size == 1:
			*c.guessed = true
			r = charmap.Windows1252.DecodeByte(rest[0])
			if r == utf8.RuneError {
				r = rune(rest[0]) // so that names which differ stay apart
			}
		}
		written += utf8.EncodeRune(dst[written:], r)
	}
	return written, read, nil
}
