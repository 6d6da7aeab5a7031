package data

import (
	"fmt"
	"strings"
	"testing"
)

func TestMatricesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"1,2.5,-3\n4,5,6000",
		"\ufeff1, 2.5, -3\r\n\r\n4, 5, 6e3\r\n",
		"sep=;\nHeights, in m;;\n1;2,5;−3;\n4;5;6.000;\n;;;\n",
		"# made by savetxt\n  1.0e+00   2.5  -3\n  4  5\t6000\n",
		"\t1\t2.5\t-3\n\t4\t5\t6,000\nSource: a survey\n",
		"1 2,5 -3\n4 5 6000\n",
		`"1","2.5","-3"` + "\n" + `"4","5","6,000"`,
	} {
		m, err := MatrixFile{Name: "m.csv", Content: []byte(text)}.Read()
		if got := fmt.Sprint(m); err != nil || got != "{2 3 [1 2.5 -3 4 5 6000]}" {
			t.Errorf("%q gives %s, %v", text, got, err)
		}
	}
}

func TestMistakesInMatrices(t *testing.T) {
	for text, want := range map[string]string{
		"":                                "m.csv: there are no numbers",
		"V1,V2\n1,2\n3,4":                 "m.csv:1: this line has no numbers, and a matrix has no header",
		",0,1\n0,5,6\n1,7,8":              "m.csv:1: value 1 is missing",
		"1,2,3\n\n4,5\n":                  "m.csv:3: this line has 2 values, and line 1 has 3",
		"1,2\n3,NA":                       "m.csv:2: value 2 is missing",
		"1,2\nNA,\n3,4":                   "m.csv:2: value 1 is missing",
		"1,2\nx,\n3,4":                    "m.csv:2: value 1 is",
		"#DIV/0!,2\n3,4\n5,6":             "m.csv:1: value 1 is",
		"0,1,2,3,4\n7,3,8,1,1\n7,3,8,1,2": "m.csv:1: this line numbers the columns",
		"1,2\n3,-9999":                    "m.csv:2: value 2 is missing",
		"1,2\n3,4 m":                      `m.csv:2: value 2 is "4 m"`,
		"1\t2,345\n3\t4":                  "m.csv:1: \"2,345\" could have a decimal mark",
		"PK\x03\x04\x00\x00a":             "not plain text",
	} {
		_, err := MatrixFile{Name: "m.csv", Content: []byte(text)}.Read()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v", text, want, err)
		}
	}
}

func FuzzMatrix(f *testing.F) {
	f.Add([]byte("title\n1;2,5\n3;\"4\"\n"), true)
	f.Fuzz(func(t *testing.T, content []byte, mayHeader bool) {
		m, err := MatrixFile{Name: "m.csv", Content: content, MayHeader: mayHeader}.Read()
		if err == nil && (len(m.Numbers) == 0 || len(m.Numbers) != m.Rows*m.Cols) {
			t.Fatalf("%d numbers in %d rows of %d", len(m.Numbers), m.Rows, m.Cols)
		}
	})
}
