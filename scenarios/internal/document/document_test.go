package document

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/problem"
)

func parse(text string) (*Node, string) {
	var problems problem.List
	root := Parse("s.toml", Tidy(text), &problems)
	return root, problems.Error()
}

func mustParse(t *testing.T, text string) *Node {
	t.Helper()
	root, mistakes := parse(text)
	if mistakes != "" {
		t.Fatalf("%s\nin\n%s", mistakes, text)
	}
	return root
}

// The spellings are part of a run folder's name.
func TestValuesAreFlattenedToFixedSpellings(t *testing.T) {
	for text, want := range map[string]string{
		"a = [1e3, 0.50, 1_0, 0x1F, +2.0, -0.0, 1e15, 1e-400]": "map[a:[1000, 0.5, 10, 31, 2, 0, 1e+15, 0]]",
		"a = [9007199254740993, 100000000000000000000]":        "map[a:[9007199254740993, 1e+20]]",
		"a = [-nan, +inf, -inf, true, [], [[1]]]":              "map[a:[nan, inf, -inf, true, [], [[1]]]]",
		`a = "\n\t\"\\é\ufeff"`:                                `map[a:"\u000a\u0009\"\\é\ufeff"]`,
		"a = '''\nx'' # y'''''":                                `map[a:"x'' # y''"]`,
		"a = \"\"\"x \\\n  y\"\"\"":                            `map[a:"x y"]`,
		`θ.'a.b'."\u0063" = 1`:                                 `map["θ"."a.b".c:1]`,
		`"" = [{ '' = "" }]`:                                   `map[""[0]."":""]`,
		"a = {}\nb = 2024-03-31 14:30:00":                      "map[b:2024-03-31 14:30:00]",
		"[[f]]\na = 1\n[f.b]\nc = 2\n[[f]]\na = 3":             "map[f[0].a:1 f[0].b.c:2 f[1].a:3]",

		// The library would lose p.a if it were given this whole.
		"[[f]]\np = [1]\n[[f]]\np.a = 2\np.b = 3": "map[f[0].p:[1] f[1].p.a:2 f[1].p.b:3]",

		// TOML forbids these, but they can mean only one thing, and stored scenarios may have them.
		"a.b = 1\na.c = 2\n[a]\nd = 3": "map[a.b:1 a.c:2 a.d:3]",
		"a = { b = 1 }\na.c = 2":       "map[a.b:1 a.c:2]",
	} {
		if got := fmt.Sprint(mustParse(t, text).Flatten()); got != want {
			t.Errorf("%s\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestMistakesHaveTheirLines(t *testing.T) {
	const above = "# [ \"\nz = '''\n[\n'''\n" // four lines
	for text, want := range map[string]string{
		"a = 1\n\na = 2":                    "7: a: this was already given on line 5",
		"a.b = 1\na = 2":                    "6: a: this was already given on line 5",
		"a = 1\n'a'.b = 2":                  "6: a: this was already given on line 5",
		"a = [1]\n[[a]]":                    "6: a: this was already given on line 5",
		"[a]\n[b]\n[a]":                     "7: a: this was already given on line 5",
		"[a]\nb = {}\n[a.b]":                "7: a.b: this was already given on line 6",
		"[a.b]\n[a]\nb = 1":                 "7: a.b: this was already given on line 5",
		"a = [{\nb.c = 1,\nb = 2 }]":        "7: a.b: this was already given on line 6",
		"[[filter]]\n[filter]":              "6: filter: write [[filter]]",
		"a = [\n1,\n1e999]":                 "7: a: 1e999 is not a number",
		"[a\nb = 1":                         "5: this is not TOML",
		"[[a]\nb = 1":                       "5: this is not TOML",
		"a\nb = 1":                          "5: this is not TOML",
		"a =\nb = 1":                        "5: this is not TOML",
		"a = 1 b = 2":                       "5: this is not TOML",
		"a = \"x\nb = \"y\"":                "5: this is not TOML",
		"a = [1,\n2\n3]":                    "7: this is not TOML",
		"a = { b = 1,\nc = x }":             "6: this is not TOML",
		"a = {\n":                           "5: this is not TOML",
		"a = 1\n\x01":                       "6: this is not TOML",
		"a = \"\"\"\nx \\ \ny \\ z\n\"\"\"": "7: this is not TOML",
		"a = \"\"\"\n\\q\n\"\"\"":           "6: this is not TOML",
		"a = 10-20":                         `5: this is not TOML (invalid datetime: "10-20"); put a formula`,
	} {
		if _, got := parse(above + text); !strings.HasPrefix(got, "s.toml:"+want) {
			t.Errorf("%q\ngot  %s\nwant %s", text, got, want)
		}
	}
}

func TestRepeatedKeysAreAllReportedAndKeepTheirFirstValues(t *testing.T) {
	root, mistakes := parse("a = 1\na = 2\nb = { c = 3, c = 4 }\nd = 5")
	if got := fmt.Sprint(root.Flatten()); got != "map[a:1 b.c:3 d:5]" || strings.Count(mistakes, "already") != 2 {
		t.Errorf("got %s and\n%s", got, mistakes)
	}
}

// Each of these would overflow the library's stack, or take it minutes.
func TestHugeStatementsAreRefused(t *testing.T) {
	const n = 100_000
	for text, want := range map[string]string{
		"a = " + strings.Repeat("[", n):                                   "nested too deeply",
		"a = " + strings.Repeat("{a = ", n):                               "nested too deeply",
		strings.Repeat("a.", n) + "a = 1":                                 "too many parts",
		"[" + strings.Repeat(`"a" . `, n) + "a]":                          "too many parts",
		strings.Repeat("a", n) + " = {" + strings.Repeat("b=1,", n) + "}": "too long",
		`é = "` + strings.Repeat(`\"a`, n):                                "not TOML",
	} {
		root, got := parse("\n" + text)
		if root != nil || !strings.HasPrefix(got, "s.toml:2: ") || !strings.Contains(got, want) {
			t.Errorf("%.20s…: got %s, want %s", text, got, want)
		}
	}
}

func TestEncodingKeepsTheOrderOfKeys(t *testing.T) {
	got, err := mustParse(t, `z = 1e3
model = { prior = { parts = [{ weight = 0.50, cov = 1e20 }] }, θ = "a\n\ufeff" }
a = true
[[filter]]
method = 'sir'
assumed.q = [1, nan]`).Encode()
	const want = `z = 1000
a = true

[model]
prior.parts = [{ weight = 0.5, cov = 1e+20 }]
"θ" = "a\n\ufeff"

[[filter]]
method = "sir"
assumed.q = [1, nan]
`
	if got != want || err != nil {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestSettings(t *testing.T) {
	for setting, want := range map[string]string{
		"a.b=1e3":            "[a b] a number 1000",
		`"a=b".θ = 'x'`:      "[a=b θ] text x",
		"a=x = 2":            "[a] text x = 2",
		"a=1-2":              "[a] text 1-2",
		"a=1e999":            "--set: a: 1e999 is not a number",
		"a.b={c=[1], c=[2]}": "--set: a.b.c: this was already given",
		"a=[1":               "--set: cannot read",
		"a=1\nb=2":           "--set: cannot read",
		"a=":                 "--set: cannot read",
		"a":                  "--set: cannot read",
		"=1":                 "--set: cannot read",
	} {
		var problems problem.List
		path, value := ParseSetting("--set", setting, &problems)
		got := problems.Error()
		if got == "" {
			got = fmt.Sprint(path, " ", value.Kind, " ", value.Text)
		}
		if !strings.HasPrefix(got, want) {
			t.Errorf("%q: got %s, want %s", setting, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for seed := range uint64(4) {
		f.Add(write(seed).text.String())
	}
	f.Fuzz(func(t *testing.T, text string) {
		ParseSetting("--set", text, &problem.List{})
		root, mistakes := parse(text)
		if strings.Contains(mistakes, "could not be read") {
			t.Fatal(mistakes)
		}
		if mistakes != "" {
			return
		}

		encoded, err := root.Encode()
		if err != nil {
			t.Fatal(err)
		}
		again, mistakes := parse(encoded)
		deepenedByItsHeader := strings.Contains(mistakes, "too many parts") || strings.Contains(mistakes, "too deeply")
		if !deepenedByItsHeader && (mistakes != "" || !maps.Equal(again.Flatten(), root.Flatten())) {
			t.Fatalf("this does not read back: %s\n%s", mistakes, encoded)
		}
	})
}
