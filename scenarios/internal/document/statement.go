package document

import (
	"errors"
	"strings"
)

// A statement is one header, or one key with its value, and the comments before it.
type statement struct {
	text   string
	offset int     // in the file
	line   int     // on which text starts
	tokens []token // without blanks and comments
}

// statement takes tokens up to a line's end that is outside all brackets.
func (s *scanner) statement() statement {
	st := statement{offset: s.offset, line: s.line}
	for depth := 0; !s.done(); {
		t := s.next()
		if t.text == "\n" && depth <= 0 && len(st.tokens) > 0 {
			break
		}
		switch t.text {
		case "[", "{":
			depth++
		case "]", "}":
			depth--
		}
		if !t.isFiller() {
			st.tokens = append(st.tokens, t)
		}
	}
	st.text = s.text[st.offset:s.offset]
	return st
}

func (st statement) isHeader() bool { return len(st.tokens) > 0 && st.tokens[0].text == "[" }

// The library recurses into brackets, and spells out the whole path of every key within them. These limits keep
// its stack and its time small. No scenario comes near them.
const (
	maxDepth = 16      // brackets and dots on the way to a value
	maxWork  = 1 << 26 // bytes in the path to a bracket, times the tokens of the statement
)

// checkSize finds the first token that passes a limit.
func (st statement) checkSize() (line int, err error) {
	type path struct{ depth, bytes int }
	open := []path{{}} // to each bracket that is open
	var here path
	for i, t := range st.tokens {
		if t.text == "," || i > 0 && t.line != st.tokens[i-1].line {
			here = open[len(open)-1]
		}
		switch {
		case t.text == "[" || t.text == "{":
			here.depth++
			open = append(open, here)
			if here.depth > maxDepth {
				return t.line, errors.New("this value is nested too deeply; remove some brackets")
			}
			if here.bytes > maxWork/len(st.tokens) {
				return t.line, errors.New("this key is too long; shorten it")
			}
		case t.text == "]" || t.text == "}":
			open = open[:max(len(open)-1, 1)]
		case t.isWord():
			here.depth += strings.Count(t.text, ".")
			here.bytes += len(t.text)
			if here.depth > maxDepth+1 { // a number has a dot too
				return t.line, errors.New("this key has too many parts; shorten it")
			}
		case t.isString():
			here.bytes += len(t.text)
		}
	}
	return 0, nil
}
