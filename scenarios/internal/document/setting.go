package document

import (
	"regexp"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// ParseSetting reads KEY=VALUE from a command line. A value that is not TOML is text whose quotes the
// shell has taken. It returns nil after a mistake.
func ParseSetting(flag, setting string, problems *problem.List) (path []string, value *Node) {
	key, text := cutSetting(setting)
	path, at := parseKey(flag, key)
	value, mistakes := parseValue(flag, text)
	if path == nil || value == nil {
		problems.Add(problem.Place{File: flag},
			"cannot read %.100q; write a dotted key, =, and a TOML value, as in params.q=5", setting)
		return nil, nil
	}

	for _, mistake := range mistakes {
		within := strings.TrimPrefix(mistake.Key, placeholder)
		problems.Add(problem.Place{File: flag, Key: at.Key + within}, "%s", mistake.Message)
	}
	value.place(at)
	return path, value
}

// cutSetting parts a setting at the first = that is not within the quotes of its key.
func cutSetting(setting string) (key, value string) {
	for s := newScanner(setting); !s.done(); {
		if t := s.next(); t.text == "=" {
			return setting[:t.offset], setting[s.offset:]
		}
	}
	return setting, ""
}

// bareElement matches a key such as F[0,1], whose quotes the shell has taken.
var bareElement = regexp.MustCompile(`(^|\.)([^."'\[\s]+\[[^."'\]]*\])`)

func parseKey(flag, key string) (path []string, at problem.Place) {
	n := Parse(flag, bareElement.ReplaceAllString(Tidy(key), `$1"$2"`)+"= 0", &problem.List{})
	if n == nil || len(n.Keys) != 1 {
		return nil, at
	}
	for len(n.Keys) > 0 {
		path = append(path, n.Keys[0])
		n = n.Get(n.Keys[0])
	}
	return path, problem.Place{File: flag, Key: n.At.Key}
}

// placeholder is the key under which a value is parsed.
const placeholder = "v"

// parseValue gives a value, or nil, and the mistakes within it, such as a key given twice.
func parseValue(flag, text string) (*Node, []problem.Problem) {
	if text == "" {
		return nil, nil
	}
	var mistakes problem.List
	root := Parse(flag, placeholder+" = "+Tidy(text), &mistakes)
	meantAsTOML := strings.ContainsAny(text[:1], "[{"+quotes)
	switch {
	case root == nil && !meantAsTOML:
		return &Node{Kind: String, Text: string([]rune(text))}, nil // which replaces bytes that are not UTF-8
	case root == nil || len(root.Keys) != 1:
		return nil, nil
	}
	return root.Get(placeholder), mistakes.All()
}

// place gives a value, and those within it, the place of a flag.
func (n *Node) place(at problem.Place) {
	n.At = at
	for _, item := range n.Items {
		item.place(at)
	}
	for key, field := range n.fields {
		field.place(problem.Place{File: at.File, Key: join(at.Key, problem.Printable(key))})
	}
}
