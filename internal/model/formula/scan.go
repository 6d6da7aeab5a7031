package formula

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	numberToken
	nameToken
	symbolToken
	textToken
)

type token struct {
	kind   tokenKind
	column int
	text   string
	quoted bool
	value  float64
}

type scanner struct {
	text  []rune
	at    int
	token token
	err   *SyntaxError

	allowsTexts bool
}

// fail keeps the first error and skips to the end, which unwinds the parser.
func (s *scanner) fail(column int, format string, args ...any) {
	if s.err == nil {
		s.err = &SyntaxError{column, fmt.Sprintf(format, args...)}
	}
	s.at = len(s.text)
	s.token = token{column: len(s.text) + 1}
}

func startsName(r rune) bool { return unicode.IsLetter(r) || r == '_' }

func continuesName(r rune) bool {
	return startsName(r) || unicode.IsMark(r) || unicode.IsDigit(r) || r >= '₀' && r <= '₉'
}

func isKeyword(text string) bool { return text == "and" || text == "or" || text == "not" }

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

func (s *scanner) peek(ahead int) rune {
	if s.at+ahead < len(s.text) {
		return s.text[s.at+ahead]
	}
	return 0
}

func (s *scanner) skip(matches func(rune) bool) {
	for s.at < len(s.text) && matches(s.text[s.at]) {
		s.at++
	}
}

func (s *scanner) next() {
	s.skip(unicode.IsSpace)
	start := s.at
	s.token = token{column: start + 1}
	switch r := s.peek(0); {
	case start == len(s.text):
	case isDigit(r) || r == '.' && isDigit(s.peek(1)):
		s.number()
	case startsName(r):
		s.skip(continuesName)
		s.token.kind, s.token.text = nameToken, string(s.text[start:s.at])
		if isKeyword(s.token.text) {
			s.token.kind = symbolToken
		}
	case s.allowsTexts && closingQuotes[r] != 0:
		s.quotedText()
	case r == '`':
		length := slices.Index(s.text[start+1:], '`')
		if length < 0 {
			s.fail(start+1, "this backtick is never closed")
			return
		}
		s.at += length + 2
		s.token = token{kind: nameToken, column: start + 1, text: string(s.text[start+1 : s.at-1]), quoted: true}
	default:
		s.symbol()
	}
}

func (s *scanner) number() {
	start := s.at
	s.skip(func(r rune) bool { return isDigit(r) || r == '.' })
	marked := s.peek(0) == 'e' || s.peek(0) == 'E'
	signed := s.peek(1) == '+' || s.peek(1) == '-'
	if marked && (isDigit(s.peek(1)) || signed && isDigit(s.peek(2))) { // an exponent
		s.at += 2
		s.skip(isDigit)
	}
	text := string(s.text[start:s.at])
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		s.fail(start+1, "%.40q is not a number between ±1.8e308", text)
		return
	}
	s.token = token{kind: numberToken, column: start + 1, text: text, value: value}
}

// remedies covers what other languages and word processors put in formulas.
var remedies = map[rune]string{
	'&': "write and", '|': "write or, or abs(x)", '!': "write not", '=': "compare with ==", '%': "write mod(a, b)",
	'?': "write if(test, a, b)", '×': "multiply with *", '·': "multiply with *", '²': "write ^2", '³': "write ^3",
	'{': "group with ( )", '–': "write -",
}

func (s *scanner) symbol() {
	r := s.peek(0)
	s.token.kind = symbolToken
	switch pair := string([]rune{r, s.peek(1)}); {
	case pair == "**":
		s.token.text = "^"
		s.at += 2
	case binding[pair] == bindComparison:
		s.token.text = pair
		s.at += 2
	case r == '−':
		s.token.text = "-"
		s.at++
	case strings.ContainsRune("+-*/^@<>()[],", r):
		s.token.text = string(r)
		s.at++
	case remedies[r] != "":
		s.fail(s.at+1, "%q is not an operator; %s", r, remedies[r])
	default:
		s.fail(s.at+1, "%q cannot stand in a formula; remove it", r)
	}
}
