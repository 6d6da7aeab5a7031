package document

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/text"
)

// No scenario needs more than a few levels.
const maxDepth = 32

var tokens = regexp.MustCompile(`(?s)"""(?:\\.|[^\\])*?"{3,5}|'''.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*|[\pL\pM\pN_-]+|\pZ`)

// Tidy mends what TOML forbids but can mean only one thing: a key such as θ without quotes, and the
// odd spaces that come with pasted text. Lines stay where they are.
func Tidy(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
		return text
	}
	return tokens.ReplaceAllStringFunc(text, func(token string) string {
		switch {
		case strings.ContainsAny(token[:1], `"'#`) || bareKey.MatchString(token):
			return token
		case strings.TrimSpace(token) == "":
			return " "
		}
		return quote(token)
	})
}

type parser struct {
	unstable.Parser
	file     string
	newlines []int
	problems *problem.List
}

// Parse reads TOML text. It returns nil after a mistake of syntax, since nothing beyond can be trusted.
// A key given twice is reported, and keeps its first value.
func Parse(file, text string, problems *problem.List) *Node {
	p := &parser{file: file, problems: problems}
	for i := range len(text) {
		if text[i] == '\n' {
			p.newlines = append(p.newlines, i)
		}
	}
	root := &Node{At: problem.Place{File: file}}
	p.Reset([]byte(text))
	for table := root; p.NextExpression(); {
		if e := p.Expression(); e.Kind == unstable.KeyValue {
			p.assign(table, e, 0)
		} else {
			table = p.header(root, e)
		}
	}
	if err := p.Error(); err != nil {
		p.explain(err, text)
		return nil
	}
	return root
}

func (p *parser) line(offset int) int { return 1 + sort.SearchInts(p.newlines, offset) }

var unquotedFormula = regexp.MustCompile(`=\s*[^\s"'\[{][^"'#]*[A-Za-z*/^(+]|=\s*[A-Za-z(]`)

func (p *parser) explain(err error, text string) {
	offset := len(text)
	var syntax *unstable.ParserError
	if errors.As(err, &syntax) && len(syntax.Highlight) > 0 {
		offset = min(max(cap(p.Data())-cap(syntax.Highlight), 0), len(text))
	}
	line, _, _ := strings.Cut(text[strings.LastIndexByte(text[:offset], '\n')+1:], "\n")
	remedy := "check the quotes, commas and brackets here and just above"
	switch {
	case strings.ContainsAny(line, "“”‘’"):
		remedy = `replace the curly quotes by "`
	case strings.Contains(line, "−"):
		remedy = "replace − by -"
	case unquotedFormula.MatchString(line):
		remedy = `put a formula or text in quotes, as in "x/2"`
	case strings.ContainsRune(line, 0):
		remedy = "save the scenario as plain text"
	}
	p.problems.Add(problem.Place{File: p.file, Line: p.line(offset)}, "this is not TOML (%s); %s\n    %.100s",
		problem.Printable(err.Error()), remedy, problem.Printable(line))
}

// descend follows a dotted key to the table that holds its last part, making tables on the way.
func (p *parser) descend(table *Node, e *unstable.Node) (parent *Node, key string, at problem.Place) {
	depth := 0
	for parts := e.Key(); parts.Next(); depth++ {
		key = string(parts.Node().Data)
		at = problem.Place{File: p.file, Line: p.line(int(parts.Node().Raw.Offset)), Key: join(table.At.Key, fmt.Sprintf("%.80s", problem.Printable(key)))}
		if parts.IsLast() {
			break
		}
		if depth > maxDepth {
			p.problems.Add(at, "this key has too many parts; shorten it")
			return &Node{}, key, at
		}
		if table.Get(key) == nil {
			table.Put(key, &Node{At: at})
		}
		if table = table.Get(key); table.Kind == List && !table.defined {
			table = table.Items[len(table.Items)-1]
		} else if table.Kind != Table {
			p.duplicate(at, table)
			table = &Node{At: at}
		}
	}
	return table, key, at
}

func (p *parser) duplicate(at problem.Place, first *Node) {
	p.problems.Add(at, "this was already given on line %d; remove one of them", first.At.Line)
}

func (p *parser) header(root *Node, e *unstable.Node) *Node {
	parent, key, at := p.descend(root, e)
	table, known := &Node{At: at, defined: true}, parent.Get(key)
	switch many := e.Kind == unstable.ArrayTable; {
	case known == nil && many:
		parent.Put(key, &Node{Kind: List, At: at, Items: []*Node{table}})
	case known == nil:
		parent.Put(key, table)
	case many && known.Kind == List && !known.defined:
		known.Items = append(known.Items, table)
	case !many && known.Kind == Table && !known.defined:
		table, known.defined = known, true
	case key == "filter" || key == "case":
		p.problems.Add(at, "write [[%s]], with double brackets, above each one", key)
	default:
		p.duplicate(at, known)
	}
	return table
}

func (p *parser) assign(table *Node, e *unstable.Node, depth int) {
	parent, key, at := p.descend(table, e)
	if known := parent.Get(key); known != nil {
		p.duplicate(at, known)
		return
	}
	parent.Put(key, p.value(e.Value(), at, depth))
}

func (p *parser) value(e *unstable.Node, at problem.Place, depth int) *Node {
	if e.Raw.Length > 0 {
		at.Line = p.line(int(e.Raw.Offset))
	}
	n := &Node{At: at, Text: string(e.Data), defined: true}
	if depth > maxDepth {
		p.problems.Add(at, "this value is nested too deeply; remove some brackets")
		return n
	}
	switch e.Kind {
	case unstable.InlineTable:
		for fields := e.Children(); fields.Next(); {
			p.assign(n, fields.Node(), depth+1)
		}
	case unstable.Array:
		n.Kind = List
		for items := e.Children(); items.Next(); {
			n.Items = append(n.Items, p.value(items.Node(), at, depth+1))
		}
	case unstable.String:
		n.Kind = String
	case unstable.Bool:
		n.Kind = Bool
	case unstable.Integer, unstable.Float:
		p.number(n)
	default:
		n.Kind = Date
	}
	return n
}

func (p *parser) number(n *Node) {
	n.Kind = Number
	digits, base := strings.ReplaceAll(n.Text, "_", ""), 10
	if len(digits) > 2 && strings.ContainsAny(digits[1:2], "xob") {
		base = 0
	}
	if whole, err := strconv.ParseInt(digits, base, 64); err == nil {
		n.Number, n.Text = float64(whole), strconv.FormatInt(whole, 10)
		return
	}
	var err error
	if n.Number, err = strconv.ParseFloat(digits, 64); strings.HasSuffix(digits, "nan") {
		n.Number = math.NaN()
	} else if err != nil {
		p.problems.Add(n.At, "%.40s is not a number between ±1.8e308; correct it", n.Text)
		n.Number = 1
	}
	n.Text = text.FormatNumber(n.Number)
}

// ParseSetting reads KEY=VALUE from a command line. A value that is not TOML is text whose quotes the
// shell has taken. It returns nil after a mistake.
func ParseSetting(flag, setting string, problems *problem.List) (path []string, value *Node) {
	key, text, found := cutSetting(setting)
	var keys, values *Node
	if found {
		keys = Parse(flag, Tidy(key)+"= 0", &problem.List{})
		if values = Parse(flag, "v = "+Tidy(text), &problem.List{}); values == nil && !strings.ContainsAny(text[:min(1, len(text))], `[{"'`) {
			values = Parse(flag, "v = "+quote(text), &problem.List{})
		}
	}
	if keys == nil || values == nil || text == "" || len(keys.Keys) != 1 || len(values.Keys) != 1 {
		problems.Add(problem.Place{File: flag}, "cannot read %.100q; write a dotted key, =, and a TOML value, as in params.q=5", setting)
		return nil, nil
	}
	for keys.Kind == Table && len(keys.Keys) > 0 {
		path, keys = append(path, keys.Keys[0]), keys.Get(keys.Keys[0])
	}
	value = values.Get("v")
	value.place(problem.Place{File: flag, Key: keys.At.Key})
	return path, value
}

func (n *Node) place(at problem.Place) {
	n.At = at
	for _, item := range n.Items {
		item.place(at)
	}
	for key, field := range n.fields {
		field.place(problem.Place{File: at.File, Key: join(at.Key, problem.Printable(key))})
	}
}

var settingKey = regexp.MustCompile(`^(?:"(?:\\.|[^"\\])*"|'[^']*'|[^="'])*=`)

// cutSetting parts a setting at the first = that is not within the quotes of its key.
func cutSetting(setting string) (key, value string, found bool) {
	key = settingKey.FindString(setting)
	return strings.TrimSuffix(key, "="), setting[len(key):], key != ""
}
