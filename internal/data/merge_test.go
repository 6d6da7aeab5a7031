package data

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const sensors = "t,n,v,q\n1,y,5,0\n1,z,7,1\n1,door,open,0\n2,z,8,0\n3,y,6,1\n"

var mergeCases = []readCase{
	{"long", sensors, "time=t|long=n,v|observe=y z", "[1 2 3] [5 7 NaN 8 6 NaN]"},
	{"long, with a formula of names", sensors, "time=t|long=n,v|y=y + z", "[1 2 3] [12 NaN NaN]"},
	{"long, with each row's flag", sensors, "time=t|long=n,v|y=if(q == 0, y, nan)", "[1 2 3] [5 NaN NaN]"},
	{"long, with a truth and an input", sensors, "time=t|long=n,v|truth=z|input=u|u=y|fill=linear",
		"[1 2 3] [5 NaN 6] [5 5.5 6] [7 8 NaN]"},
	{"long, with where", sensors, "time=t|long=n,v|observe=y z|where=q == 0", "[1 2] [5 NaN NaN 8]"},
	{"long, with numbers for names", "t,n,v\n1,101,5\n1,102,6\n", "time=t|long=n,v|y=102", "[1] [6]"},
	{"long, with a column of its own", "t,n,v,u\n1,y,5,2\n1,z,6,2\n", "time=t|long=n,v|input=u", "[1] [5] [2]"},
	{"long, with an absent name", sensors, "time=t|long=n,v|y=dor", `!did you mean "door"`},
	{"long, with two values", sensors + "1,y,9,0\n", "time=t|long=n,v", "!the two values 5 and 9"},
	{"long, with no name", sensors + "4,,9,0\n", "time=t|long=n,v", "!no name"},
	{"long, with a name like its columns'", "t,n,value\n1,Value,5\n1,y,6\n", "time=t|long=n,value", "[1] [6]"},
	{"texts in formulas", strings.Replace(sensors, "open", "0", 1),
		"time=t|observe=y z|y=if(n == 'y', v, nan)|z=if('z' == n, v, nan)", "[1 2 3] [5 7 NaN 8 6 NaN]"},
	{"merged", "t,y,z\n1,5,\n2,6,\n1,,7\n", "time=t|observe=y z", "[1 2] [5 7 6 NaN]"},
	{"merged at uneven times", "t,y,z\n1,5,\n1,,7\n2.5,6,\n", "time=t|irregular|y=y + z", "[1 2.5] [12 NaN]"},
	{"merged within groups", "g,t,y,z\na,1,5,\nb,1,6,\na,1,,7\n", "time=t|group=g|observe=y z",
		"a [1] [5 7]; b [1] [6 NaN]"},
	{"a repeated row", "t,y\n1,5\n1,5\n", "time=t", "[1] [5] !counts once"},
	{"two truths", "t,y,x\n1,5,1\n1,,2\n", "time=t|truth=x", "!the two values 1 and 2"},

	{"where on text", sensors, "time=t|y=v|where=n == 'y'", "[1 2 3] [5 NaN 6]"},
	{"where on text and numbers", sensors, "time=t|y=v|where=n != 'door' and v > 7", "[2] [8]"},
	{"where with a param", "t,y\n1,0.1\n2,5\n", "time=t|where=y > least", "[2] [5]"},
	{"where with a gap", "t,y,q\n1,5,\n2,6,0\n", "time=t|where=q == 0", "[2] [6]"},
	{"where on dates", "t,y\n2024-01-31 12:00,4\n2024-02-29 12:00,5\n2024-03-01 12:00,6\n",
		"time=t|where=t > '2024-01' and t <= '2024-02-29'", "2024-02-29T12:00:00 [0] [5]"},
	{"where on epochs", "t,y\n1709164800,5\n1709251200,6\n", "time=t|origin=unix|where=t >= '2024-03-01'",
		"2024-03-01T00:00:00Z [0] [6]"},
	{"where drops a total", "k,y\n1,5\n2,6\nTotal,11\n", "where=k != 'Total'", "[1 2] [5 6]"},
	{"where drops a total without a time", "k,t,y\na,1,5\na,2,6\nTotal,,11\n", "time=t|where=y < 10", "[1 2] [5 6]"},
	{"where without time", "y\n1\n2\n-1\n3\n", "where=y > 0", "[1 2 3] [1 2 3] !become neighbours"},
	{"where is never true", sensors, "y=v|where=n == 'dor'", `!did you mean "door"`},
	{"where on a long table's name", sensors, "time=t|long=n,v|where=y > 5", "!a long table's own columns"},
	{"where on a date without quotes", "t,y\n2024-01-01,5\n", "where=t > 2024-01-01", "!a date in quotes"},
	{"where without quotes", sensors, "y=v|where=n == door", "!write 'door' in quotes"},
	{"a text that is never there", "n,v\nradar,5\n", "y=if(n == 'rader', v, 0)", `[1] [0] !is never "rader"`},
	{"a flag that is never raised", "f,v\ngood,5\n", "y=if(f == 'bad', nan, v)", "[1] [5]"},
	{"where on a text of digits", "id,y\n007,5\n8,6\n", "where=id == '007'", "[1] [5]"},
}

func TestMergingAndChoosingRows(t *testing.T) { checkCases(t, mergeCases) }

// A record is one value of a random table.
type record struct {
	group, hour, column int
	value               float64
	rejected            bool
}

// randomRecords has a value of y for each group's first and last hours, so that every form has the same steps.
func randomRecords(random *rand.Rand, groups, hours int) (records []record) {
	for i := range groups * hours * 3 {
		r := record{group: i / 3 / hours, hour: i / 3 % hours, column: i % 3, value: float64(random.IntN(80)) / 8}
		if r.column == 0 && r.hour%(hours-1) == 0 || random.IntN(3) > 0 {
			records = append(records, r)
		}
		if random.IntN(4) == 0 {
			r.value, r.rejected = -1, true
			records = append(records, r)
		}
	}
	random.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	return records
}

// TestEveryFormOfOneTable crosses the ways to write the time with those to write the values, and with the containers.
func TestEveryFormOfOneTable(t *testing.T) {
	const groups, hours = 2, 6
	names := []string{"y", "z", "x"}
	times := []struct {
		header, keys string
		cells        func(hour int) string
	}{
		{"t", "time=t", func(h int) string { return fmt.Sprintf("2024-02-29 %d:00", 10+h) }},
		{"d,c", "parts=d,c", func(h int) string { return fmt.Sprintf("29.02.2024,%d:00:00", 10+h) }},
		{"a,m,d,h", "parts=a,m,d,h", func(h int) string { return fmt.Sprint("2024,2,29,", 10+h) }},
		{"t", "time=t|origin=unix", func(h int) string { return fmt.Sprint(1709200800 + 3600*h) }},
		{"t", "time=t|origin=spreadsheet", func(h int) string { return fmt.Sprintf("%.6f", 45351+float64(10+h)/24) }},
	}
	oneValue := func(r record) string { return fmt.Sprint(names[r.column], ",", r.value) }
	values := []struct {
		header, keys string
		cells        func(record) string
	}{
		{"n,v", "long=n,v|truth=x", oneValue},
		{"n,v", "y=if(n == 'y', v, nan)|z=if(n != 'z', nan, v)|truth=if(n == 'x', v, nan)", oneValue},
		{"y,z,x", "truth=x", func(r record) string {
			return fmt.Sprint(strings.Repeat(",", r.column), r.value, strings.Repeat(",", 2-r.column))
		}},
	}

	random := rand.New(rand.NewPCG(3, 4))
	for i := range len(times) * len(values) * len(containers) {
		time, value := times[i%len(times)], values[i/len(times)%len(values)]
		want := slices.Repeat([]float64{math.NaN()}, groups*hours*3)
		content := "g,flag," + time.header + "," + value.header + "\n"
		for _, r := range randomRecords(random, groups, hours) {
			flag := map[bool]string{false: "good", true: "bad"}[r.rejected]
			content += fmt.Sprintf("p%d,%s,%s,%s\n", r.group, flag, time.cells(r.hour), value.cells(r))
			if !r.rejected {
				want[(r.group*hours+r.hour)*3+r.column] = r.value
			}
		}

		keys := "group=g|where=flag == 'good'|unit=h|observe=y z|" + time.keys + "|" + value.keys
		container := containers[i/len(times)/len(values)]
		data, err := load(container.of(content), keys)
		check(t, err)
		var got []float64
		for _, g := range data.Groups {
			for k := range g.T {
				got = slices.Concat(got, g.Y.Row(k), g.Truth.Row(k))
			}
		}
		if fmt.Sprint(got) != fmt.Sprint(want) || datesOf(data.Groups[1], 1)[:16] != "2024-02-29T10:00" {
			t.Errorf("%s, %s: got %v, want %v", container.name, keys, got, want)
		}
	}
}
