package data

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	clean      = "t,y\n2024-03-12,1234.5\n2024-03-13,\n2024-03-15,-0.25\n"
	cleanSteps = "-1 [0 1 2 3] [1234.5 NaN NaN -0.25]"
	cleanKeys  = "time=t|unit=day"
)

func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }

func dated(a, b, c string) string { return edited("2024-03-12", a, "2024-03-13", b, "2024-03-15", c) }

var savedForms = []struct{ name, content string }{
	{"clean", clean},
	{"byte-order mark", "\ufeff" + clean},
	{"UTF-16", must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean))},
	{"code page", must(charmap.Windows1252.NewEncoder().String(
		edited("t,y\n", "Größe\nt,y\n,°C\n", "-0.25", "–0.25")))},
	{"CRLF", edited("\n", "\r\n")},
	{"CR", edited("\n", "\r")},
	{"tabs", edited(",", "\t")},
	{"spaces", edited(",\n", "  NA\n", ",", "   ")},
	{"semicolons", edited(",", ";", ".", ",")},
	{"sep line", "sep=;\n" + edited(",", ";", "1234.5", "1.234,5", ".", ",")},
	{"quotes", edited("t,y", `"t","y"`, "1234.5", `"1,234.5"`)},
	{"quoted decimal commas", edited("1234.5", `"1234,5"`, "-0.25", `"-0,25"`)},
	{"thin space", edited("1234", "1\u202f234")},
	{"apostrophe", edited("1234", "1'234")},
	{"minus", edited("-0.25", "−0.25")},
	{"comments", "# y, by day\n# t y\n" + edited("t,y\n", "t,y\n# t and y\n", "2024-03-15", "# moved\n2024-03-15")},
	{"title", "Values of y over t\nMade,2024\n\n" + clean},
	{"header as a comment", "# " + edited(",\n", " nan\n", ",", " ")},
	{"units", edited("t,y\n", "t,y\ndate,m3/s\n")},
	{"logger's two rows", edited("t,y\n", "t,y\nTS,mV\n,Avg\n")},
	{"header's case", edited("t,y", " T ,\u00a0Y")},
	{"trailing delimiters", edited("\n", ",\n")},
	{"trailing delimiters in rows", edited("y\n", "y\n", "\n", ",\n")},
	{"row names", "\"t\",\"y\"\n\"1\",2024-03-12,1234.5\n\"2\",2024-03-13,NA\n\"3\",2024-03-15,-0.25\n"},
	{"empty rows", edited("\n", "\n\n,\n")},
	{"-9999.0", edited(",\n", ",-9999.0\n")},
	{"NULL", edited(",\n", ",NULL\n")},
	{"unused text", "note,t,y\n\"two\nlines, \"\"quoted\"\"\",2024-03-12,1234.5\n5\" deep,2024-03-13,\n" +
		"#3,2024-03-15,-0.25"},
	{"shuffled", "t,y\n2024-03-15,-0.25\n2024-03-12,1234.5\n2024-03-13,\n"},
	{"zones", dated("2024-03-12T00:00:00Z", "2024-03-13 02:00:00.000+02:00", "2024-03-14T19:00-0500")},
	{"compact", dated("20240312", "20240313", "20240315")},
	{"compact with seconds", dated("20240312000000", "20240313000000", "20240315000000")},
	{"ISO basic", dated("20240312T000000Z", "20240313T0000Z", "20240315T000000Z")},
	{"day first", dated("12/03/2024", "13/03/2024", "15/03/2024")},
	{"month first", dated("3/12/2024", "3/13/2024", "3/15/2024")},
	{"dots", dated("12.03.24", "13.03.24", "15.03.24")},
	{"month names", dated("12-Mar-24", `"Wednesday, March 13th, 2024"`, "15. März 2024")},
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, form := range savedForms {
		data, err := load(form.content, cleanKeys)
		if got := steps(data, err); got != cleanSteps || formatDate(data.Groups[0].Origin) != "2024-03-12" {
			t.Errorf("%s: got %s", form.name, got)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ content, keys, want string }{
		{"", "", "d.csv: the file is empty"},
		{"x,y\n", "", "no rows of data"},
		{"1,2\n3,4\n", "", "d.csv:1: there is no header"},
		{"\x7fELF\x02\x01\x01\x00\x00\x00\x00", "", "this is not text"},
		{"y\n1\n2\x00\n", "", "d.csv:3: this is not text"},
		{"\xd0\xcf\x11\xe0....", "", "save it as xlsx"},
		{"PK\x03\x04 cut short", "", "not a sound xlsx workbook"},
		{"y\n" + strings.Repeat("1", maxLineBytes+1), "", "d.csv:2: this line is longer than the limit"},
		{"y" + strings.Repeat(",x", maxColumns) + "\n1\n", "", "more columns than the limit"},
		{"Title\nyear,flows\n1,2\n", "y=flow",
			`d.csv:2: there is no column "flow", which data.columns.y sets; did you mean "flows"?`},
		{"# a, b, c\n# d, e, f\nyear;pop\n1;2\n", "", "choose from year, pop"},
		{"k,y\n1,2\n2,3\nTotal,5\n", "", `d.csv:4: the last row, "Total", looks like a summary`},
		{"t;y\n12.2023;1\n01.2024;2\n", "time=t", "could be a month or a number"},
		{"t;y\n31.01;1\n01.02;2\n", "time=t", "a date without its year"},
		{"version;y\n1.5;1,234\n", "", "could be 1234 or 1.234"},
		{"a,b\n1,2\n", "y=a*leest", `nor a column or param "leest"`},
		{"a,b\n1,2\n", "y=ln(a)", `s.toml:1: data.y, column 1: nor is this a formula: unknown function "ln"`},
		{"y,x,y\n1,2,3\n", "", `columns 1 and 3 are both called "y"`},
		{"y\n1\n", "observe=y Y", `"y" and "Y" would both be the column "y"`},
		{"a,least\n1,2\n", "y=a*least", "both a column and a param"},
		{"a,least\n1,2\n", "y=least", "write `least` in backticks"},
		{"x,y\n1,2\n3\n", "", "d.csv:3: this row has 1 cell and the header has 2"},
		{"x,y\n1,2,5\n2,3,5\n", "", "d.csv:2: this row has 3 cells"},
		{"x,y,\n1,2,\n2,3,5\n", "", "d.csv:3: this row has 3 cells"},
		{"x,y\n1,2\n\"3,4\n5,6\n", "", `d.csv:3: a quote (") is not closed`},
		{"y,n\n1,a\n2,\"\n3,\"\n", "", `d.csv:3: a quote (") is not closed`},
		{"y\n1\nlow\n", "",
			`d.csv:3: column "y": "low" is not a finite number; ` +
				`correct it or, if it means no value, set data.missing = ["low"]`},
		{"y\nerror\n1\n", "", `d.csv:2: column "y": "error"`},
		{"y\n<0.5\n1\n", "", `d.csv:2: column "y": "<0.5"`},
		{"y\n5%\n1\n", "", `d.csv:2: column "y": "5%"`},
		{"y\n#DIV/0!\n1\n", "", `d.csv:2: column "y": "#DIV/0!"`},
		{"y\n1\ninf\n", "", `"inf" is not a finite number`},
		{"y\n1\n1e999\n", "", `"1e999" is not a finite number`},
		{"y\n1\n\x1b[2J\n", "", `" [2J" is not`},
		{"x,y\n1,\"1,234\"\n", "", `d.csv:2: column "y": "1,234" could be 1234 or 1.234; set data.decimal`},
		{"x;y\n1;1.234\n", "", `"1.234" could be 1.234 or 1234`},
		{"x;y\n1;1,5\n2;2.5\n", "", `d.csv:3: column "y": "2.5" does not fit the decimal comma`},
		{"a\n1\n-1\n", "y=log(a)", `d.csv:3: data.columns.y, "log(a)", is NaN`},
		{"a\n1\n-1\n", "y=if(a < 5, sqrt(a), nan)", "d.csv:3: data.columns.y"},
		{"t,y\n03/04/2024,1\n", "time=t",
			`d.csv:2: column "t": "03/04/2024" could be 3 April 2024 or 4 March 2024; set data.date_format`},
		{"t,y\n13/04/2024,1\n04/14/2024,1\n", "time=t",
			`d.csv:3: column "t": "04/14/2024" is not a date in the calendar`},
		{"t,y\n20240131,1\n20240201,1\n", "time=t", `could be a date or a number; set data.date_format = "YYYYMMDD"`},
		{"t,y\n202412,1\n202501,1\n", "time=t|unit=month", `data.date_format = "YYYYMM"`},
		{"t,y\n20240227,1\n20240228,1\n20240230,1\n", cleanKeys, `d.csv:4: column "t": "20240230" is not a date`},
		{"t,y\n2024-01-01 00:00Z,1\n2024-01-02 00:00,1\n", "time=t", "has a time zone"},
		{"t,y\n31.12.68,1\n01.01.69,1\n", "time=t", "write years with four digits"},
		{"t,y\n1,1\n2,1\n1,3\n", "time=t",
			`d.csv:4: column "y": this row and line 2 are at the same time, 1, with the two values 1 and 3; ` +
				`remove one or, if they belong to separate series, set data.group`},
		{"t,y\n1,1\n1.001,1\n", "time=t", "at the same step"},
		{"t,y\n1,1\n2.02,1\n", "time=t",
			`d.csv:3: column "t": 2.02 lies 0.02 of a step off the grid of dt = 1 from 1; ` +
				`change model.dt, or set data.irregular`},
		{"t,y\n1,1\n1e15,1\n", "time=t", "passes the limit of 10000000 steps"},
		{"t,y\n1,1\n,2\n", "time=t", `d.csv:3: column "t": this row has values but no time`},
		{"t,y\n1,1\n", "time=t|t0=1", "not a step after model.t0 = 1; lower t0"},
		{"t,y\n2,1\n", "time=t|t0=0.5", "1.5 steps after model.t0"},
		{"g,y\na,1\n,\nb,2\n", "group=g", `d.csv:3: column "g": this row belongs to no group`},
		{"y,u\n1,1\n2,\n", "input=u", `d.csv:3: column "u": the input u has no value here; give one, or set data.fill`},
		{"t,y,u\n1,1,1\n3,2,2\n", "time=t|input=u", "has no value at t = 2"},
		{"y,u\n1,\n", "input=u|fill=linear", "no value in any row"},
	} {
		if data, err := load(c.content, c.keys); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: want %s\ngot %s", c.content, c.want, steps(data, err))
		}
	}
}
