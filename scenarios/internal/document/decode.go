package document

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
)

// A syntaxError is the library's reason for refusing a statement.
type syntaxError struct {
	line    int
	message string
}

// decode has the library check and decode a statement.
//
// The library never sees two keys that share a table, because it silently loses values there (v1.6.0). "a.b = 1"
// hides a later "a = 2". And in sound TOML, "a.b = 1" is lost to "a.c = 2" if a was a list in an earlier [[table]].
// So it is given one statement at a time, in which each key of an inline table has a prefix of its own.
func (st statement) decode() (map[string]any, *syntaxError) {
	text := " " + st.forLibrary() // the library would pass over a byte-order mark at the very start
	values, err := decode(text)
	if err == nil {
		return values, nil
	}

	refusal := toml.ParseError{Message: err.Error()}
	errors.As(err, &refusal)
	linesAbove := strings.Count(text[:offsetOf(refusal, text)], "\n")
	return nil, &syntaxError{st.line + linesAbove, refusal.Message}
}

// decode guards against the library, which panics where it finds itself at a loss.
func decode(text string) (values map[string]any, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	_, err = toml.Decode(text, &values)
	return values, err
}

// forLibrary is the statement's text with the prefixes. It also has stand-ins for an empty key, which the library
// takes for none, and for a number too large for it: a whole number beyond 64 bits is a fine variance.
func (st statement) forLibrary() string {
	if st.isHeader() {
		return st.text
	}

	var text strings.Builder
	copied := 0
	open := []string{""} // the brackets around the token
	previous := ""
	for _, t := range st.tokens {
		bracket := open[len(open)-1]
		startsItem := previous == bracket || previous == ","
		startsValue := previous == "=" || startsItem && bracket == "["
		previous = t.text

		start := t.offset - st.offset
		text.WriteString(st.text[copied:start])
		copied = start + len(t.text)
		if startsItem && bracket == "{" && !t.isPunctuation() {
			text.WriteString(t.prefix() + ".")
		}
		switch {
		case startsValue && isHugeNumber(t.text):
			text.WriteString("0")
		case !startsValue && (t.text == `""` || t.text == `''`):
			text.WriteString(`"` + emptyKey + `"`)
		default:
			text.WriteString(t.text)
		}

		switch t.text {
		case "[", "{":
			open = append(open, t.text)
		case "]", "}":
			open = open[:max(len(open)-1, 1)]
		}
	}
	return text.String() + st.text[copied:]
}

const emptyKey = "_"

// prefix is what the library sees before a key that starts with this token, in an inline table.
func (t token) prefix() string { return strconv.Itoa(t.offset) }

var decimalNumber = regexp.MustCompile(`^[+-]?(0|[1-9](_?\d)*)(\.\d(_?\d)*)?([eE][+-]?\d(_?\d)*)?$`)

func isHugeNumber(text string) bool {
	var err error
	if strings.ContainsAny(text, ".eE") {
		_, err = strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	} else {
		_, err = strconv.ParseInt(text, 0, 64)
	}
	return errors.Is(err, strconv.ErrRange) && decimalNumber.MatchString(text)
}

// beforeStrayBackslash matches a string's text up to a backslash that has blanks after it, yet ends no line.
var beforeStrayBackslash = regexp.MustCompile(`^(?:[^\\]|\\[^ \t]|\\[ \t]+\r?\n)*`)

// offsetOf is the byte at which the library gave up. Its own line is one too far if that byte ends a line.
func offsetOf(refusal toml.ParseError, text string) int {
	start := min(max(refusal.Position.Start, 0), len(text))
	offset := refusal.Position.Start + refusal.Position.Len - 1
	switch {
	case strings.Contains(refusal.Message, "control characters"): // it names the byte before
		offset++
	case strings.HasPrefix(refusal.Message, "invalid escape:"): // it names the whole string
		offset = start + len(beforeStrayBackslash.FindString(text[start:]))
	}
	return max(min(offset, len(text)-1), 0)
}
