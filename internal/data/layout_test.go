package data

import (
	"strings"
	"testing"
)

const (
	toa5Header = `"TOA5","Plot","CR1000","1234","CR1000.Std.32","CPU:p.CR1","56","Hourly"
"TIMESTAMP","RECORD","TS","y"
"TS","RN","Deg C","1"
"","","Avg","Smp"
`
	toa5 = toa5Header + "\"2024-02-29 22:00:00\",0,3,5\n\"2024-02-29 23:00:00\",1,4,\"NAN\"\n"

	rdbHeader = "# A gauge\nagency_cd\tsite_no\tdatetime\ttz_cd\t12_00060\t12_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
	rdb       = rdbHeader + "USGS\t01\t2024-11-03 01:00\tEDT\t5\tA\nUSGS\t01\t2024-11-03 01:00\tEST\t6\tP\n"
)

var layoutCases = []readCase{
	{"TOA5", toa5, "", "[1 2] [5 NaN]"},
	{"TOA5 with a column called as a unit is", toa5, "y=TS", "[1 2] [3 4]"},
	{"TOA5 appended to", toa5 + toa5Header + "\"2024-03-01 00:00:00\",0,3,7\n", "time=TIMESTAMP|unit=h",
		"2024-02-29T22:00:00 [0 1 2] [5 NaN 7]"},
	{"TOA5 without its units", "TOA5,Plot\nRECORD,y\n0,5\n1,6\n", "", "[1 2] [5 6]"},
	{"TOA5 without its first line", "TIMESTAMP,y\nTS,Deg C\n,Avg\n2024-01-01,5\n", "", "[1] [5]"},
	{"TOA5 without the column", toa5, "y=TX", `!d.csv:2: there is no column "TX"`},
	{"RDB with a column added", "t\tn\ty\tnote\n5s\t2n\t14n\tmine\n1\t1\t5\ta\n", "time=t", "[1] [5]"},
	{"RDB", rdb, "y=12_00060", "[1 2] [5 6]"},
	{"RDB with zones", rdb, "y=12_00060|time=datetime|unit=h", "2024-11-03T01:00:00-04:00 [0 1] [5 6]"},
	{"RDB's approved values", rdb, "y=12_00060|time=datetime|where=`12_00060_cd` == 'A'",
		"2024-11-03T01:00:00-04:00 [0] [5]"},
	{"RDB of two sites", rdb + rdbHeader + "USGS\t02\t2024-11-03 01:00\tEST\t7\tA\n", "y=12_00060|group=site_no",
		"01 [1 2] [5 6]; 02 [1] [7] !header comes again on line 7"},
	{"RDB with other columns further down", rdb + "agency_cd\tsite_no\tdatetime\ttz_cd\t34_00010\t34_00010_cd\n",
		"y=12_00060", "!d.csv:6: a second table starts here"},
	{"buoy", "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s\n2024 03 01 01 00 MM\n2024 03 01 00 00 5.5\n",
		"y=WSPD|parts=YY,MM,DD,hh,mm|unit=h", "2024-03-01T00:00:00 [0 1] [5.5 NaN]"},
	{"units under some names only", "Site\nyyyy  mm  y  rain\n   degC  mm\n2024  1  5.5  80\n2024  2  6  ---\n",
		"parts=yyyy,mm|unit=month", "2024-01-01T00:00:00 [0 1] [5.5 6]"},
	{"rows of all kinds", "t,y\nsensor,probe\nDepth (m),0.5\nunit,C\nstatistic,Avg\n1,5\n", "time=t", "[1] [5]"},
	{"several rows, and no time", "x,y\nprobe,probe\nm/s,°C\nAvg,Max\n1,5\n", "", "[1] [5]"},
	{"a bad time is no description", "t,y\nlost,4\n1,5\n", "time=t", `!"lost" is not a date`},
	{"a gap before the first value", "x,y\nm/s,°C\nNA,NA\n1,5\n", "", "[1 2] [NaN 5]"},
	{"comments below a header that is one", "# t y\n1 5\n# moved here\n2 6\n", "", "[1 2] [5 6]"},
	{"joined files", "t,y\ns,m\n1,5\nt,y\ns,m\n2,6\n", "time=t", "[1 2] [5 6]"},
	{"a logger's marker", "y\n5\n-7999\n6\n", "", "[1 2 3] [5 -7999 6] !add it to data.missing"},
	{"a marker under a formula", "a\n50\n-999\n60\n", "y=a/10", "[1 2 3] [5 -99.9 6] !the value -99.9"},
	{"a marker that is dropped", "a\n5\n-999\n6\n", "y=if(a > 0, a, nan)", "[1 2 3] [5 NaN 6]"},
	{"a value like a marker", "y\n990\n999\n992\n", "", "[1 2 3] [990 999 992]"},
	{"pandas' index", ",y\n1,5\n3,6\n", "time=c1", "[1 2 3] [5 NaN 6]"},
	{"R's row names", "\"y\" \"z\"\n\"1\" 5 0\n\"3\" 6 0\n", "time=c1", "[1 2 3] [5 NaN 6]"},
	{"R's row names before one column", "\"y\"\n\"1\" 5\n\"3\" 6\n", "time=c1", "[1 2 3] [5 NaN 6]"},
	{"an unnamed last column", "t,\n1,5\n2,6\n", "y=c2", "[1 2] [5 6]"},
	{"a column called c1", "x,c1\n1,5\n", "y=c1", "[1] [5]"},
	{"a number for a column", "x,z\n1,5\n", "y=2", "[1] [2] !the constant 2"},

	{"no header", "5\n\n6\n", "headerless|y=c1", "[1 2 3] [5 NaN 6] !empty rows count as steps"},
	{"no header, and a gap first", "NA\n6\n", "headerless|y=c1", "[1 2] [NaN 6]"},
	{"no header, and an empty row first", ",\n1,6\n", "headerless|y=c2", "[1 2] [NaN 6] !empty rows"},
	{"no header, and an empty cell first", "1,\n2,6\n", "headerless|y=c2", "[1 2] [NaN 6]"},
	{"no header, with spaces", "  100   200\n  101   205\n", "headerless|y=c1", "[1 2] [100 101]"},
	{"no header, with semicolons", "a;b;1,5\na;b;2,5\n", "headerless|y=c3", "[1 2] [1.5 2.5]"},
	{"no header, with spaces and decimal commas", "1,5 200,5\n", "headerless|y=c2", "[1] [200.5]"},
	{"no header, with a date and a clock", "2024-01-13 10:00 5\n2024-01-13 11:00 6\n",
		"headerless|parts=c1,c2|y=c3|unit=h", "2024-01-13T10:00:00 [0 1] [5 6]"},
	{"no header, with timestamps", "2024-01-13 10:00,5\n2024-01-13 11:00,6\n", "headerless|time=c1|y=c2|unit=h",
		"2024-01-13T10:00:00 [0 1] [5 6]"},
	{"no header, but titles", "# made 2024\nSite 4\n\n1,5\n2,6\n", "headerless|y=c2", "[1 2] [5 6]"},
	{"no header, but settings", "LOCATION,40.1,-105,7\n1,5\n2,6\n", "headerless|y=c2", "[1 2] [5 6]"},
	{"no header, and quoted commas", "\"1,5\"\n\"2,5\"\n", "headerless|y=c1", "[1 2] [1.5 2.5]"},
	{"no header, but a sep line", "sep=;\n1;5\n", "headerless|y=c2", "[1] [5]"},
	{"no third column in decimal commas", "1,5;2,5\n", "headerless|y=c3", `!no column "c3"`},
	{"no header, with bars", "a|1,5\n", "headerless|y=c2", "[1] [1.5]"},
	{"no header, and stated decimal commas", "a 1,5\n", "headerless|y=c2|decimal=,", "[1] [1.5]"},
	{"no header, and trailing commas", "1,5,\n2,6,\n3,7\n", "headerless|y=c2", "[1 2 3] [5 6 7]"},
	{"no header, and text in some rows", "a,1,5\nb,1,6\n", "headerless|group=c1|time=c2|y=c3", "a [1] [5]; b [1] [6]"},
	{"one number or two", "1,5\n2,25\n", "headerless|y=c1", "!could be one number or two"},
	{"one number", "1,5\n2\n3,25\n", "headerless|y=c1|decimal=,", "[1 2 3] [1.5 2 3.25]"},
	{"two numbers", "1,5\n2,25\n", "headerless|y=c1|decimal=.", "[1 2] [1 2]"},
	{"two numbers, as a point shows", "1,5\n2,2.5\n", "headerless|y=c1", "[1 2] [1 2]"},
	{"a spreadsheet's error first", "#DIV/0!\n6\n", "headerless|y=c1", `!d.csv:1: column "c1": "#DIV/0!"`},
	{"a short first row", "1,5\n2,6,7\n3,6,7\n", "headerless|y=c2", "!d.csv:1: this row has 2 cells"},
	{"a header after all", "t,y\n1,5\n", "headerless|y=c2", "!remove data.header"},
	{"a column too far", "1,5\n2,6\n", "headerless|y=c3", `!no column "c3"`},
	{"a logger's mixed arrays", "101,2024,60,2300,5\n24,2024,60,9,9,9,9\n101,2024,60,2400,6\n",
		"headerless|where=c1 == 101|parts=c2,1,c3,c4|y=c5|unit=h", "2024-02-29T23:00:00 [0 1] [5 6]"},
	{"mixed arrays that are kept", "1,5,5\n1,6\n", "headerless|where=c1 == 1|y=c2", "!d.csv:2: this row has 2 cells"},
}

func TestLayouts(t *testing.T) { checkCases(t, layoutCases) }

func TestALongWideFileWithoutAHeader(t *testing.T) {
	content := strings.Repeat("2024-01-13 10:00"+strings.Repeat(",7", 30)+"\n", 1500)
	y := must(load(content, "headerless|y=c2")).Groups[0].Y
	if y.Rows != 1500 || y.At(1499, 0) != 7 {
		t.Errorf("got %d rows", y.Rows)
	}
}
