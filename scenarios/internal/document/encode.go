package document

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
)

// Encode writes a top-level table as a TOML file. The library would sort the keys, so it is given one value at
// a time, and the file keeps its author's order.
func (n *Node) Encode() (string, error) {
	var e encoder
	var sections []string
	for _, key := range n.Keys {
		value := n.fields[key]
		if value.Kind == Table || value.listsTables() {
			sections = append(sections, key)
		} else {
			e.assign(toml.Key{key}, value)
		}
	}

	for _, key := range sections {
		value := n.fields[key]
		if value.Kind == Table {
			e.section("[%s]", key, value)
		}
		for _, item := range value.Items {
			e.section("[[%s]]", key, item)
		}
	}

	// A byte-order mark that was not escaped would be dropped when the file is read.
	return strings.ReplaceAll(e.text.String(), "\ufeff", `\ufeff`), e.err
}

type encoder struct {
	text strings.Builder
	err  error
}

func (e *encoder) section(header, name string, table *Node) {
	fmt.Fprintf(&e.text, "\n"+header+"\n", toml.Key{name})
	for _, key := range table.Keys {
		e.assign(toml.Key{key}, table.fields[key])
	}
}

// assign writes a line for a value, or for each value within a table.
func (e *encoder) assign(path toml.Key, value *Node) {
	for _, key := range value.Keys {
		e.assign(append(path, key), value.fields[key])
	}
	if len(value.Keys) > 0 {
		return
	}

	encoded, err := toml.Marshal(value.plain())
	if err != nil {
		e.err = err
	}
	fmt.Fprintf(&e.text, "%s = %s\n", path, encoded)
}

// plain is a value as the library takes it.
func (n *Node) plain() any {
	switch n.Kind {
	case Table:
		return inlineTable{n}
	case List:
		items := make([]any, len(n.Items))
		for i, item := range n.Items {
			items[i] = item.plain()
		}
		return items
	case Number:
		if whole, err := strconv.ParseInt(n.Text, 10, 64); err == nil {
			return whole
		}
		return n.Number
	case Bool:
		return n.Text == "true"
	case Date:
		return verbatim(n.Text)
	}
	return n.Text
}

type verbatim string

func (v verbatim) MarshalTOML() ([]byte, error) { return []byte(v), nil }

// An inlineTable is written on one line, with its keys in order.
type inlineTable struct{ *Node }

func (t inlineTable) MarshalTOML() ([]byte, error) {
	var e encoder
	for _, key := range t.Keys {
		e.assign(toml.Key{key}, t.fields[key])
	}
	fields := strings.ReplaceAll(strings.TrimSuffix(e.text.String(), "\n"), "\n", ", ")
	return []byte("{ " + fields + " }"), e.err
}
