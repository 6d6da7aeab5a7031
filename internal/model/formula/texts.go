package formula

import "slices"

// closingQuotes has those of word processors too.
var closingQuotes = map[rune]rune{'\'': '\'', '"': '"', '‘': '’', '“': '”'}

// mirrored gives each comparison with its sides exchanged.
var mirrored = map[string]string{"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

// ParseWithTexts reads a formula of data, which may compare a name with a text, as in sensor == 'gps'.
func ParseWithTexts(text string) (*Expr, *SyntaxError) {
	return parse(scanner{text: []rune(text), allowsTexts: true})
}

func (s *scanner) quotedText() {
	start := s.at
	length := slices.Index(s.text[start+1:], closingQuotes[s.text[start]])
	if length < 0 {
		s.fail(start+1, "this quote is never closed")
		return
	}
	s.at += length + 2
	s.token = token{kind: textToken, column: start + 1, text: string(s.text[start+1 : s.at-1])}
}

// markTextTest makes a TextTest of a comparison between a name and a text.
func markTextTest(e *Expr) {
	is := func(arg *Expr, kinds ...Kind) bool { return arg != nil && slices.Contains(kinds, arg.Kind) }
	left, right := e.Args[0], e.Args[1]
	switch {
	case is(left, Name, Indexed) && is(right, Text):
		e.Kind = TextTest
	case is(left, Text) && is(right, Name, Indexed):
		e.Kind = TextTest
		e.Text = mirrored[e.Text]
		e.Args = []*Expr{right, left}
	}
}
