// Package document is a TOML file as a tree in which every value knows where it was written.
//
// BurntSushi/toml judges the syntax, and decodes and encodes keys and values. It keeps no lines, so this package
// walks the text beside the decoded values to find them.
package document

import (
	"iter"
	"slices"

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
	implied bool // a table that only a longer key names, or a list that [[headers]] make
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

// All yields n and every value within it.
func (n *Node) All() iter.Seq[*Node] {
	return func(yield func(*Node) bool) { n.visit(yield) }
}

func (n *Node) visit(yield func(*Node) bool) bool {
	if !yield(n) {
		return false
	}
	for _, key := range n.Keys {
		if !n.fields[key].visit(yield) {
			return false
		}
	}
	for _, item := range n.Items {
		if !item.visit(yield) {
			return false
		}
	}
	return true
}

func (n *Node) listsTables() bool {
	return len(n.Items) > 0 && !slices.ContainsFunc(n.Items, func(item *Node) bool { return item.Kind != Table })
}

func join(path, key string) string {
	if path == "" {
		return key
	}
	return path + "." + key
}
