package document

import (
	"regexp"
	"strings"

	"github.com/filterbench/filterbench/internal/problem"
)

// Parse reads TOML text. It returns nil after a mistake of syntax, since nothing beyond can be trusted.
// A key given twice is reported, and keeps its first value.
func Parse(file, text string, problems *problem.List) *Node {
	root := &Node{At: problem.Place{File: file}}
	table := root
	for s := newScanner(text); !s.done(); {
		st := s.statement()
		if line, err := st.checkSize(); err != nil {
			problems.Add(problem.Place{File: file, Line: line}, "%v", err)
			return nil
		}

		l := &locator{file: file, tokens: st.tokens, problems: problems}
		decoded, err := st.decode()
		switch {
		case err != nil:
			explain(file, text, err, problems)
			return nil
		case st.isHeader():
			table = l.header(root)
		case len(st.tokens) > 0:
			l.assignment(table, decoded)
		}
	}
	return root
}

var unquotedFormula = regexp.MustCompile(`=\s*[^\s"'\[{][^"'#]*[A-Za-z*/^(+]|=\s*[A-Za-z(]`)

// explain reports a mistake of syntax, with its line and its likeliest remedy.
func explain(file, text string, err *syntaxError, problems *problem.List) {
	lines := strings.SplitN(text, "\n", err.line+1)
	line := lines[min(err.line, len(lines))-1]

	remedy := "check the quotes, commas and brackets here and just above"
	switch {
	case strings.HasPrefix(line, "```"):
		remedy = "remove the lines of backticks, which mark code in Markdown"
	case strings.ContainsAny(line, "“”‘’"):
		remedy = `replace the curly quotes by "`
	case strings.Contains(line, "−"):
		remedy = "replace − by -"
	case unquotedFormula.MatchString(line), strings.HasPrefix(err.message, "invalid datetime"): // as 1-2 is
		remedy = `put a formula or text in quotes, as in "x/2"`
	case strings.ContainsRune(line, 0):
		remedy = "save the scenario as plain text"
	}
	problems.Add(problem.Place{File: file, Line: err.line}, "this is not TOML (%.200s); %s\n    %.100s",
		problem.Printable(err.message), remedy, problem.Printable(line))
}
