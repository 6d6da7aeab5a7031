package document

import (
	"fmt"
	"regexp"
	"strings"
)

// Flatten spells every value under its dotted path, so that layout, comments and the order of keys make no
// difference. Run folders are named and recognised by a hash of these spellings. So they must never change, and
// are not left to the TOML library.
func (n *Node) Flatten() map[string]string {
	values := map[string]string{}
	n.flatten("", values)
	return values
}

func (n *Node) flatten(path string, values map[string]string) {
	switch {
	case n.Kind == Table:
		for _, key := range n.Keys {
			n.fields[key].flatten(join(path, spellKey(key)), values)
		}
	case n.listsTables():
		for i, item := range n.Items {
			item.flatten(fmt.Sprintf("%s[%d]", path, i), values)
		}
	default:
		values[path] = n.spell()
	}
}

// spell takes a single value or a list of them. No sound scenario has a list that mixes these with tables.
func (n *Node) spell() string {
	switch n.Kind {
	case String:
		return spellString(n.Text)
	case List:
		items := make([]string, len(n.Items))
		for i, item := range n.Items {
			items[i] = item.spell()
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	return n.Text
}

var bareKey = regexp.MustCompile(`^[A-Za-z0-9_-]+$`)

func spellKey(key string) string {
	if bareKey.MatchString(key) {
		return key
	}
	return spellString(key)
}

func spellString(text string) string {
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
