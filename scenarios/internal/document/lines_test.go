package document

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

// An author writes a random file in every layout that TOML allows, in which each value is its own line's number.
type author struct {
	*rand.Rand
	text   strings.Builder
	keys   int
	values int
}

func write(seed uint64) *author {
	a := &author{Rand: rand.New(rand.NewPCG(seed, 0))}
	for range 12 {
		a.gap()
		switch a.IntN(8) {
		case 0:
			a.put("[")
			a.key()
			a.put("]")
		case 1:
			a.put("[[list]]", "[[ 'list' ]]")
		default:
			a.assignment(3)
		}
		a.put("\n", "\r\n", " # ]'\n")
	}
	return a
}

func (a *author) put(choices ...string) { a.text.WriteString(choices[a.IntN(len(choices))]) }

func (a *author) line() int { return 1 + strings.Count(a.text.String(), "\n") }

func (a *author) gap() { a.put("", " ", "\n", "\n\n\t", " # a = [\"\"\" {\n") }

func (a *author) key() {
	a.keys++
	a.put("", "", "shared.", `"shared" . `)
	forms := []string{"k%d", `"k=%d\"#"`, `'[k%d.\'`, "θ%d", "k%d . b"}
	a.put(fmt.Sprintf(forms[a.IntN(len(forms))], a.keys))
}

func (a *author) assignment(depth int) {
	a.key()
	a.put("=", " = ")
	a.value(depth)
}

func (a *author) value(depth int) {
	switch kind := a.IntN(4); {
	case kind == 0 && depth > 0:
		a.items("[", "]", func() { a.value(depth - 1) })
	case kind == 1 && depth > 0:
		a.items("{", "}", func() { a.assignment(depth - 1) })
	default:
		forms := []string{
			"%d", "%d.0", "+%de0", `"%d ]\"#"`, `'%d ,\'`, "\"\"\"\n%d \\\n\"\"\n]\"\"\"\"", "'''%d \n#'''''",
		}
		a.put(fmt.Sprintf(forms[a.IntN(len(forms))], a.line()))
		a.values++
	}
}

func (a *author) items(opening, closing string, item func()) {
	a.put(opening)
	for left := a.IntN(4); left > 0; left-- {
		a.gap()
		item()
		a.gap()
		if left > 1 || a.IntN(2) == 0 {
			a.put(",")
		}
	}
	a.gap()
	a.put(closing)
}

func TestEveryValueKnowsItsLine(t *testing.T) {
	for seed := range uint64(500) {
		a := write(seed)
		text := a.text.String()
		lines := strings.Split(text, "\n")
		values := 0
		for n := range mustParse(t, text).All() {
			switch {
			case n.Kind == Number || n.Kind == String:
				values++
				if strings.Fields(n.Text)[0] != strconv.Itoa(n.At.Line) {
					t.Fatalf("seed %d: %q is placed on line %d of\n%s", seed, n.Text, n.At.Line, text)
				}
			case n.Kind == List && !strings.Contains(lines[n.At.Line-1], "["):
				t.Fatalf("seed %d: a list is placed on line %d of\n%s", seed, n.At.Line, text)
			}
		}
		if values != a.values {
			t.Fatalf("seed %d: found %d of the %d values in\n%s", seed, values, a.values, text)
		}
	}
}

func TestAMistakeAfterAnyLayoutHasItsLine(t *testing.T) {
	for seed := range uint64(500) {
		a := write(seed)
		a.put("last = [1,\n", "last = { a = 1,\n", "last = 1\n")
		want := fmt.Sprintf("s.toml:%d: this is not TOML", a.line())
		a.put("x/2", "\"open", "01.", "}]", "= 1")
		a.put("\n", "\n]\nnext = 1\n")
		text := a.text.String()
		if _, got := parse(text); !strings.HasPrefix(got, want) {
			t.Fatalf("seed %d: got %s, want %s, in\n%s", seed, got, want, text)
		}
	}
}
