// Package document is a TOML file as a tree in which every value knows where it was written.
package document

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// A Kind is a kind of value. Integers and floats are both numbers.
type Kind uint8

const (
	Table Kind = iota
	List
	Number
	String
	Bool
	Date
)

func (k Kind) String() string {
	return [...]string{"a table", "a list", "a number", "text", "true or false", "a date"}[k]
}

// A Node is one value.
type Node struct {
	Kind   Kind
	At     problem.Place
	Keys   []string // of a table, in the order written
	Items  []*Node
	Number float64
	Text   string // of a string; for any other single value, its plainest spelling

	fields  map[string]*Node
	defined bool // a table that has had its header, or a list that was written whole
}

// Get is a table's value for key. It is nil if there is none, or n is nil.
func (n *Node) Get(key string) *Node {
	if n == nil {
		return nil
	}
	return n.fields[key]
}

// Put sets a table's value for key.
func (n *Node) Put(key string, value *Node) {
	if n.fields == nil {
		n.fields = map[string]*Node{}
	}
	if n.fields[key] == nil {
		n.Keys = append(n.Keys, key)
	}
	n.fields[key] = value
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func quoteKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return quote(key)
}

func quote(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case r < ' ' || r == 0x7f || r == '\ufeff':
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}

// Inline is n as a TOML value on one line.
func (n *Node) Inline() string {
	var parts []string
	switch n.Kind {
	case String:
		return quote(n.Text)
	case List:
		for _, item := range n.Items {
			parts = append(parts, item.Inline())
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case Table:
		for _, key := range n.Keys {
			parts = append(parts, quoteKey(key)+" = "+n.fields[key].Inline())
		}
		return "{ " + strings.Join(parts, ", ") + " }"
	}
	return n.Text
}

func (n *Node) listsTables() bool {
	return len(n.Items) > 0 && !slices.ContainsFunc(n.Items, func(item *Node) bool { return item.Kind != Table })
}

// Encode writes a top-level table as a TOML file.
func (n *Node) Encode() string {
	var plain, sections strings.Builder
	section := func(header string, table *Node) {
		sections.WriteString("\n" + header + "\n")
		for _, key := range table.Keys {
			table.fields[key].walk(quoteKey(key), false, func(path string, value *Node) {
				fmt.Fprintf(&sections, "%s = %s\n", path, value.Inline())
			})
		}
	}
	for _, key := range n.Keys {
		switch value := n.fields[key]; {
		case value.Kind == Table:
			section("["+quoteKey(key)+"]", value)
		case value.listsTables():
			for _, item := range value.Items {
				section("[["+quoteKey(key)+"]]", item)
			}
		default:
			fmt.Fprintf(&plain, "%s = %s\n", quoteKey(key), value.Inline())
		}
	}
	return plain.String() + sections.String()
}

func (n *Node) walk(path string, intoLists bool, visit func(path string, value *Node)) {
	switch {
	case n.Kind == Table && len(n.Keys) > 0:
		for _, key := range n.Keys {
			n.fields[key].walk(join(path, quoteKey(key)), intoLists, visit)
		}
	case intoLists && n.listsTables():
		for i, item := range n.Items {
			item.walk(fmt.Sprintf("%s[%d]", path, i), intoLists, visit)
		}
	default:
		visit(path, n)
	}
}

// Flatten spells every value under its dotted path, so that layout, comments and the order of keys
// make no difference.
func (n *Node) Flatten() map[string]string {
	values := map[string]string{}
	n.walk("", true, func(path string, value *Node) {
		if value.Kind != Table {
			values[path] = value.Inline()
		}
	})
	return values
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}
