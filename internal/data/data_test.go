package data

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/study/dataspec"
)

var params = map[string]float64{"least": 0.3, "zero": 0, "sentinel": -1}

func isParam(name string) bool { _, ok := params[name]; return ok }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// configure reads keys such as "time=t|dt=2". The observation is y, and any other key makes it a column.
func configure(keys string) (*dataspec.Spec, Setting) {
	spec := &dataspec.Spec{Columns: map[string]*dataspec.Source{}}
	param := func(name string) (float64, bool) { return params[name], isParam(name) }
	setting := Setting{Observations: []string{"y"}, Dt: 1, Param: param}
	for pair := range strings.SplitSeq(keys, "|") {
		key, value, _ := strings.Cut(pair, "=")
		at := problem.Place{File: "s.toml", Line: 1, Key: "data." + key}
		source := dataspec.NewSource(value, at, isParam, &problem.List{})
		switch number, _ := plainNumber(value); key {
		case "time":
			spec.Time, spec.DateParts = source, nil
		case "parts":
			spec.Time, spec.DateParts = nil, nil
			for part := range strings.SplitSeq(value, ",") {
				spec.DateParts = append(spec.DateParts, dataspec.NewSource(part, at, isParam, &problem.List{}))
			}
		case "where":
			spec.Where = source
		case "long":
			name, value, _ := strings.Cut(value, ",")
			spec.Long = &dataspec.Long{Name: &dataspec.Source{Text: name}, Value: &dataspec.Source{Text: value}}
		case "truth":
			spec.Truth = map[string]*dataspec.Source{"x": source}
		case "headerless":
			spec.Headerless = true
		case "origin":
			spec.Origin = value
		case "zone":
			spec.Zone = must(dataspec.ParseZone(value))
		case "group":
			spec.Group = source
		case "unit":
			spec.TimeUnit = must(dataspec.ParseTimeUnit(value))
		case "format":
			spec.DateFormat = must(dataspec.ParseDateFormat(value))
		case "decimal":
			spec.Decimal = value[0]
		case "missing":
			spec.AddMissing(value, source.At, isParam)
		case "irregular":
			spec.Irregular = true
		case "fill":
			spec.Fill = value
		case "sheet":
			spec.Sheet = value
		case "observe":
			setting.Observations = strings.Fields(value)
		case "input":
			setting.Inputs = strings.Fields(value)
		case "dt":
			setting.Dt = number
		case "t0":
			setting.T0, setting.T0Given = number, true
		default:
			spec.Columns[key] = source
		}
	}
	return spec, setting
}

func load(content, keys string) (*Data, error) {
	spec, setting := configure(keys)
	file, err := Read("d.csv", strings.NewReader(content), spec, setting)
	if err != nil {
		return nil, err
	}
	return file.Arrange(setting)
}

// steps writes out each group as its name, t0, times, observations and any inputs.
func steps(data *Data, err error) string {
	if err != nil {
		return err.Error()
	}
	var groups []string
	for _, g := range data.Groups {
		text := fmt.Sprint(g.Name, " ", g.T0, g.T, g.Y.Data, g.Inputs.Data)
		groups = append(groups, strings.TrimSpace(strings.TrimSuffix(text, "[]")))
	}
	return strings.Join(groups, "; ")
}

func TestArranging(t *testing.T) {
	for _, c := range []struct{ name, content, keys, want string }{
		{"steps from t0", "y\n5\n6\n", "t0=10|dt=2", "10 [12 14] [5 6]"},
		{"blank line in one column", "y\n\n5\n\n6\n\n\n", "", "0 [1 2 3 4] [NaN 5 NaN 6]"},
		{"blank line and empty row", "x,y\n1,5\n\n,\n3,6\n,\n\n", "", "0 [1 2 3] [5 NaN 6]"},
		{"empty row of tabs", "x\ty\n1\t5\n\t\n3\t6\n", "", "0 [1 2 3] [5 NaN 6]"},
		{"last value missing", "x,y\n1,5\n2,\n", "", "0 [1 2] [5 NaN]"},
		{"#N/A is no comment", "y\n5\n#N/A\n# note\n6\n", "", "0 [1 2 3] [5 NaN 6]"},
		{"decimal commas in one column", "y\n1,5\n2,25\n", "", "0 [1 2] [1.5 2.25]"},
		{"title that names the column", "y at site\nx\ty\ta\tb\n1\t\t3\t4\n2\t5\t3\t4\n", "", "0 [1 2] [NaN 5]"},
		{"units above an unused column", "x,y\n[m],\n1,5\n", "", "0 [1] [5]"},
		{"stated mark", "y\n1,234\n", "decimal=,", "0 [1] [1.234]"},
		{"stated thousands", "y\n1,234\n", "decimal=.", "0 [1] [1234]"},
		{"mark from another column", "x;y\n0,5;1.234\n", "", "0 [1] [1234]"},
		{"own markers", "y\n-\n99.0\n-1\n3\n", "missing=-|missing=99|missing=sentinel", "0 [1 2 3 4] [NaN NaN NaN 3]"},
		{"years", "t,y\n1871,5\n1873,6\n", "time=t|unit=year", "1870 [1871 1872 1873] [5 NaN 6]"},
		{"near the grid", "t,y\n1,5\n2.005,6\n", "time=t", "0 [1 2.005] [5 6]"},
		{"t0 before the data", "t,y\n3,5\n4,6\n", "time=t|t0=1", "1 [2 3 4] [NaN 5 6]"},
		{"formula of time", "d,h,y\n1,12,5\n2,0,6\n", "time=d + h/24|dt=0.5", "1 [1.5 2] [5 6]"},
		{"months", "t,y\n2023-12,4\n2024-01,5\n2024-03,6\n", "time=t|unit=month", "-1 [0 1 2 3] [4 5 NaN 6]"},
		{"ends of months", "t,y\n2024-01-31,5\n2024-02-29,6\n", "time=t|unit=month", "-1 [0 1] [5 6]"},
		{"centuries", "t,y\n1600-07-01,5\n2000-07-01,6\n", "time=t|unit=year|irregular", "-1 [0 400] [5 6]"},
		{"summer time", "t,y\n2024-03-31T01:30+01:00,5\n2024-03-31T03:00+02:00,6\n", "time=t|unit=30min",
			"-1 [0 1] [5 6]"},
		{"midnight as 2400", "t,y\n202401012330,5\n202401012400,6\n", "time=t|unit=30min", "-1 [0 1] [5 6]"},
		{"twelve hours", "t,y\n1/13/2024 11:00 PM,5\n1/14/2024 12:00 AM,6\n", "time=t|unit=h", "-1 [0 1] [5 6]"},
		{"stated order", "t,y\n03/04/24,5\n04/04/24,6\n", "time=t|format=%d/%m/%y", "-1 [0 1] [5 6]"},
		{"simulated", "step,t,true_x,y\n1,1,0,1.5\n2,2,0,1.234\n", "time=t|unit=day|format=YYYYMMDD|decimal=,",
			"0 [1 2] [1.5 1.234]"},
		{"natural order", "g,y\np10,1\np2,2\np10,3\n10,4\n9,5\n", "group=g",
			"9 0 [1] [5]; 10 0 [1] [4]; p2 0 [1] [2]; p10 0 [1 2] [1 3]"},
		{"empty row in a group", "g,y\na,1\n,\n,\na,3\n", "group=g", "a 0 [1 2 3 4] [1 NaN NaN 3]"},
		{"groups with dates", "g,t,y\nb,2024-01-06,4\na,2024-01-02,2\nb,2024-01-05,3\na,2024-01-01,1\n",
			"group=g|time=t", "a -1 [0 1] [1 2]; b -1 [0 1] [3 4]"},
		{"formula of groups", "g,y\n11,1\n21,2\n12,3\n", "group=floor(g/10)", "1 0 [1 2] [1 3]; 2 0 [1] [2]"},
		{"linear in time", "t,y,u\n1,1,10\n2,2,\n5,3,50\n", "time=t|irregular|input=u|fill=linear",
			"0 [1 2 5] [1 2 3] [10 20 50]"},
		{"previous", "t,y,u\n1,1,10\n3,3,50\n", "time=t|input=u|fill=previous", "0 [1 2 3] [1 NaN 3] [10 10 50]"},
		{"odd name", "Area (m2/ha),x\n5,1\n", "y=Area (m2/ha)", "0 [1] [5]"},
		{"name before formula", "a,b,a-b\n5,1,7\n", "y=a-b", "0 [1] [7]"},
		{"backticks", "least,a b\n5,2\n", "y=`least` * `a b`", "0 [1] [10]"},
		{"missing test", "f,u\n1,0.5\n2,0.1\n3,NA\n", "y=if(u > least, f, nan)", "0 [1 2 3] [1 NaN NaN]"},
		{"zero keeps a gap", "f\nNA\n2\n", "y=zero*f", "0 [1 2] [NaN 0]"},
		{"ring", "y[1],y[0]\n1,2\n", "observe=y[0] y[1]|y[1]=3*y[1]", "0 [1] [2 3]"},
		{"exact case first", "Y,y\n1,2\n", "", "0 [1] [2]"},
	} {
		if got := steps(load(c.content, c.keys)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestIrregularSteps(t *testing.T) {
	for keys, want := range map[string][]float64{"dt=2": {2, 1, 4}, "t0=0": {10, 1, 4}} {
		got := must(load("t,y\n15,1\n10,2\n11,3\n", "time=t|irregular|"+keys)).Groups[0].Dt
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", keys, got, want)
		}
	}
}

func TestCalendarStepsAreWhole(t *testing.T) {
	for dates, unit := range map[string]string{
		"11.2023 12.2023 01.2024": "month", "2023.11 2023.12 2024.01": "month",
		"2024-02-29 2024-03-30 2024-04-30":                                     "month",
		"2024-03-30T00:00+01:00 2024-03-31T00:00+01:00 2024-04-01T00:00+02:00": "day",
	} {
		d := strings.Fields(dates)
		g := must(load("t;y\n"+d[0]+";1,5\n"+d[1]+";2\n"+d[2]+";3\n", "time=t|unit="+unit)).Groups[0]
		if fmt.Sprint(g.T, g.Y.Flat()) != "[0 1 2] [1.5 2 3]" {
			t.Errorf("%s: the times are %v, and the values %v", dates, g.T, g.Y.Flat())
		}
	}
}

func TestDateFollowsTheCalendar(t *testing.T) {
	for unit, want := range map[string]string{"month": "2024-02-29", "day": "2024-01-02"} {
		g := must(load("t,y\n2023-12-31,1\n2024-01-31,2\n", "time=t|unit="+unit)).Groups[0]
		if got := g.Dates(3, func(k int) float64 { return g.T0 + float64(k) })[2][:10]; got != want {
			t.Errorf("%s: got %s, want %s", unit, got, want)
		}
	}
}

func TestDescriptionAndWarnings(t *testing.T) {
	data := must(load("Site 4\nt,y,z\n-,m/s,m\n2024-01-01,1,\n2024-01-04,2,\n", "time=t|observe=y z"))
	want := "2 rows over 4 steps, 2024-01-01 to 2024-01-04 (time unit: day); columns t, y, z; " +
		"75% of observations missing; header on line 2; line 3 taken as units"
	warnings := []string{"every value of z is missing"}
	if data.Description != want || !slices.Equal(data.Warnings, warnings) || data.Unit != day {
		t.Errorf("got %q, %q, %v", data.Description, data.Warnings, data.Unit)
	}
}

func TestGoroutinesShareAFile(t *testing.T) {
	spec, setting := configure("time=t|input=u|fill=linear|missing=sentinel")
	file := must(Read("d.csv", strings.NewReader("t,y,u\n3,-1,3\n2,2,\n1,1,1\n"), spec, setting))
	var all sync.WaitGroup
	for range 4 {
		all.Go(func() {
			if got := steps(file.Arrange(setting)); got != "0 [1 2 3] [1 2 NaN] [1 2 3]" {
				t.Error(got)
			}
		})
	}
	all.Wait()
}

func TestAWideRingFits(t *testing.T) {
	var names []string
	for i := range 5000 {
		names = append(names, fmt.Sprintf("y[%d]", i))
	}
	content := strings.Join(names, ",") + "\n" + strings.Repeat("0.5,", 4999) + "7\n"
	data := must(load(content, "observe="+strings.Join(names, " ")))
	if got := data.Groups[0].Y.At(0, 4999); got != 7 {
		t.Errorf("got %v", got)
	}
}

func FuzzRead(f *testing.F) {
	keys := []string{
		"", "time=t", "time=t|unit=month|irregular", "group=g|input=u|fill=linear",
		"time=t|group=g|y=log(y)/u|format=DDMMYY|t0=-3",
	}
	for i, form := range savedForms {
		f.Add([]byte(form.content), uint8(i))
	}
	for _, c := range slices.Concat(layoutCases, timeCases, mergeCases) {
		f.Add([]byte(c.content), uint8(len(keys)))
		keys = append(keys, c.keys)
	}
	f.Add(must(os.ReadFile("testdata/zones.parquet")), uint8(len(keys)))
	keys = append(keys, "time=berlin")
	f.Add([]byte(gzipped(clean)), uint8(1))
	f.Add([]byte(zipped("d.csv", clean)), uint8(1))
	f.Add([]byte("g,t,y,u\na,010224,1,2\n,,,\nb,020224,3,\n"), uint8(3))
	f.Add([]byte(sampleParquet(f, 0)), uint8(1))
	f.Fuzz(func(t *testing.T, content []byte, choice uint8) {
		data, err := load(string(content), keys[int(choice)%len(keys)])
		if err != nil {
			var explained *problem.List
			if !errors.As(err, &explained) || strings.ContainsAny(err.Error(), "\x1b\x00\r") {
				t.Fatalf("%q", err)
			}
			return
		}
		for _, g := range data.Groups {
			n := len(g.T)
			if n == 0 || len(g.Dt) != n || g.Y.Rows != n || !slices.IsSorted(g.T) || g.Inputs.FirstNonFinite() >= 0 {
				t.Fatal(steps(data, nil))
			}
		}
	})
}

func BenchmarkRows(b *testing.B) {
	for _, rows := range []int{100_000, 1_000_000} {
		var content bytes.Buffer
		random, start := rand.New(rand.NewPCG(1, 2)), time.Date(1970, 1, 1, 0, 0, 0, 0, time.UTC)
		content.WriteString("t,y,u,note\n")
		for k := range rows {
			date := start.Add(time.Duration(k) * 30 * time.Minute).Format(time.DateTime)
			fmt.Fprintf(&content, "%s,%v,%.3f,ok\n", date, random.NormFloat64(), random.Float64())
		}
		text := content.String()
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(load(text, "time=t|unit=30min|input=u"))
			}
		})
	}
}
