package document

import (
	"regexp"
	"strings"
)

// A token is a piece of TOML text. Tokens only show where things are: the library says whether they make sense.
type token struct {
	text   string
	offset int // in bytes
	line   int
}

const (
	punctuation = "[]{},="
	quotes      = `"'`
	blanks      = " \t\r\n"
)

func (t token) isPunctuation() bool { return strings.IndexByte(punctuation, t.text[0]) >= 0 }
func (t token) isString() bool      { return strings.IndexByte(quotes, t.text[0]) >= 0 }
func (t token) isFiller() bool      { return strings.IndexByte(blanks+"#", t.text[0]) >= 0 }

// isWord reports whether a token is bare parts of a key with their dots, or a value without quotes.
func (t token) isWord() bool { return !t.isPunctuation() && !t.isString() && !t.isFiller() }

// A scanner cuts text into tokens.
type scanner struct {
	text         string
	offset, line int
}

func newScanner(text string) *scanner { return &scanner{text: text, line: 1} }

func (s *scanner) done() bool { return s.offset == len(s.text) }

func (s *scanner) next() token {
	rest := s.text[s.offset:]
	t := token{text: rest[:tokenLength(rest)], offset: s.offset, line: s.line}
	s.offset += len(t.text)
	s.line += strings.Count(t.text, "\n")
	return t
}

func tokenLength(text string) int {
	var length int
	switch first := text[:1]; {
	case strings.Contains(punctuation+blanks, first):
		return 1
	case strings.Contains(quotes, first):
		return stringLength(text)
	case first == "#":
		length = strings.IndexByte(text, '\n')
	default:
		length = strings.IndexAny(text, punctuation+quotes+blanks+"#")
	}
	if length < 0 {
		return len(text)
	}
	return length
}

// stringLength measures the string that starts a text. One that is never closed ends where it would have to.
func stringLength(text string) int {
	quote := text[:1]
	multiline := strings.HasPrefix(text, quote+quote+quote)
	if multiline {
		quote = text[:3]
	}

	for i := len(quote); i < len(text); i++ {
		switch {
		case text[i] == '\\' && quote[0] == '"':
			i++
		case text[i] == '\n' && !multiline:
			return i
		case strings.HasPrefix(text[i:], quote) && multiline: // its own last characters may be quotes too
			return len(text) - len(strings.TrimLeft(text[i:], quote[:1]))
		case strings.HasPrefix(text[i:], quote):
			return i + 1
		}
	}
	return len(text)
}

var nameOrSpace = regexp.MustCompile(`[\pL\pM\pN_-]+|\pZ`)

// Tidy mends what TOML forbids but can mean only one thing: a key such as θ without quotes, and the
// odd spaces that come with pasted text. Lines stay where they are.
func Tidy(text string) string {
	beyondASCII := func(r rune) bool { return r > '~' }
	var tidied strings.Builder
	for s := newScanner(text); !s.done(); {
		t := s.next()
		if t.isWord() && strings.ContainsFunc(t.text, beyondASCII) {
			t.text = nameOrSpace.ReplaceAllStringFunc(t.text, tidyNameOrSpace)
		}
		tidied.WriteString(t.text)
	}
	return tidied.String()
}

func tidyNameOrSpace(text string) string {
	if strings.TrimSpace(text) == "" {
		return " "
	}
	return spellKey(text)
}
