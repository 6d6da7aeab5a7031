package document

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/text"
)

// A locator walks the tokens of a statement beside its decoded values, and puts each value in the tree with its
// line. The library has found the syntax sound. A key that has a line already has been given twice.
type locator struct {
	file     string
	tokens   []token // those still ahead
	problems *problem.List
}

// take passes the next token if it is a certain mark.
func (l *locator) take(mark string) bool {
	found := len(l.tokens) > 0 && l.tokens[0].text == mark
	if found {
		l.tokens = l.tokens[1:]
	}
	return found
}

// takeRun passes the tokens before the next punctuation: a key, or a single value.
func (l *locator) takeRun() []token {
	end := 0
	for end < len(l.tokens) && !l.tokens[end].isPunctuation() {
		end++
	}
	run := l.tokens[:end]
	l.tokens = l.tokens[end:]
	return run
}

// key passes a dotted key.
func (l *locator) key() (parts []string, line int) {
	for _, t := range l.takeRun() {
		line = t.line
		if t.isString() {
			decoded, _ := decode("part = " + t.text)
			part, _ := decoded["part"].(string)
			parts = append(parts, part)
		} else {
			parts = append(parts, strings.FieldsFunc(t.text, func(r rune) bool { return r == '.' })...)
		}
	}
	return parts, line
}

// descend follows a dotted key to the table that holds its last part, making tables on the way.
func (l *locator) descend(table *Node, parts []string, line int) (parent *Node, key string, at problem.Place) {
	for i, part := range parts {
		key = part
		name := fmt.Sprintf("%.80s", problem.Printable(key))
		at = problem.Place{File: l.file, Line: line, Key: join(table.At.Key, name)}
		if i == len(parts)-1 {
			break
		}

		if table.Get(key) == nil {
			table.Put(key, &Node{At: at, implied: true})
		}
		switch next := table.Get(key); {
		case next.Kind == Table:
			table = next
		case next.implied:
			table = next.Items[len(next.Items)-1]
		default:
			l.reportRepeat(at, next)
			table = &Node{At: at}
		}
	}
	return table, key, at
}

func (l *locator) reportRepeat(at problem.Place, first *Node) {
	l.problems.Add(at, "this was already given on line %d; remove one of them", first.At.Line)
}

// header passes a [header] or [[header]], and gives the table that the next keys belong to.
func (l *locator) header(root *Node) *Node {
	l.take("[")
	double := l.take("[")
	parts, line := l.key()
	parent, key, at := l.descend(root, parts, line)

	table := &Node{At: at}
	switch known := parent.Get(key); {
	case known == nil && double:
		parent.Put(key, &Node{Kind: List, At: at, Items: []*Node{table}, implied: true})
	case known == nil:
		parent.Put(key, table)
	case known.implied && known.Kind == List && double:
		known.Items = append(known.Items, table)
	case known.implied && known.Kind == Table && !double:
		known.implied = false
		return known
	case key == "filter" || key == "case":
		l.problems.Add(at, "write [[%s]], with double brackets, above each one", key)
	default:
		l.reportRepeat(at, known)
	}
	return table
}

// assignment passes a key and its value, which it finds in a decoded table.
func (l *locator) assignment(table *Node, decoded any) {
	parts, line := l.key()
	l.take("=")
	for _, part := range parts {
		fields, _ := decoded.(map[string]any)
		decoded = fields[cmp.Or(part, emptyKey)]
	}

	parent, key, at := l.descend(table, parts, line)
	value := l.value(at, decoded)
	if known := parent.Get(key); known != nil {
		l.reportRepeat(at, known)
	} else {
		parent.Put(key, value)
	}
}

// value passes a value.
func (l *locator) value(at problem.Place, decoded any) *Node {
	at.Line = l.tokens[0].line
	n := &Node{At: at}
	switch value := decoded.(type) {
	case map[string]any:
		l.take("{")
		for range len(value) {
			l.assignment(n, value[l.tokens[0].prefix()])
			l.take(",")
		}
		l.take("}")
	case []any:
		n.Kind = List
		l.take("[")
		for _, item := range value {
			n.Items = append(n.Items, l.value(at, item))
			l.take(",")
		}
		l.take("]")
	default:
		l.single(n, decoded)
	}
	return n
}

// single passes a value that is neither a table nor a list.
func (l *locator) single(n *Node, decoded any) {
	var words []string // a date may have two
	for _, t := range l.takeRun() {
		words = append(words, t.text)
	}
	written := strings.Join(words, " ")
	if isHugeNumber(written) {
		decoded = l.hugeNumber(written, n.At)
	}

	switch value := decoded.(type) {
	case string:
		n.Kind = String
		n.Text = value
	case bool:
		n.Kind = Bool
		n.Text = strconv.FormatBool(value)
	case int64:
		n.Kind = Number
		n.Number = float64(value)
		n.Text = strconv.FormatInt(value, 10)
	case float64:
		n.Kind = Number
		n.Number = value
		n.Text = text.FormatNumber(value)
	case time.Time:
		n.Kind = Date
		n.Text = written
	default:
		l.problems.Add(n.At, "this value could not be read; write it on a line of its own")
	}
}

func (l *locator) hugeNumber(written string, at problem.Place) float64 {
	value, err := strconv.ParseFloat(strings.ReplaceAll(written, "_", ""), 64)
	if err != nil {
		l.problems.Add(at, "%.40s is not a number between ±1.8e308; correct it", written)
		return 1
	}
	return value
}
