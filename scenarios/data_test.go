package scenarios

import (
	"slices"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/data"
)

func TestDataMistakes(t *testing.T) {
	for keys, want := range map[string]string{
		`tim = "t"`:                          `s.toml:17: data.tim: unknown key; did you mean "time"?`,
		`columns.Y = "a"`:                    `data.columns.Y: unknown observation or input "Y"; did you mean "y"?`,
		`columns = "a"`:                      "as in columns.NAME",
		`columns."y[1]" = "a"`:               "y is not a ring",
		`columns.y = ""`:                     "this is empty",
		`columns.y = "if(a > 1, b)"`:         "if takes three arguments",
		"columns.y = \"`a b * 2\"":           "never closed",
		`columns.y = ["a"]`:                  "a column's name or a formula",
		`truth.X = "a"`:                      `data.truth.X: unknown state "X"; did you mean "x"?`,
		`truth.q = "a"`:                      "no filter estimates the param q",
		`truth = "a"`:                        "as in truth.NAME",
		`truth."x[0]" = "a"`:                 "x is not a ring",
		`irregular = true`:                   "data.irregular: this needs a column of times",
		`time_unit = "day"`:                  "data.time_unit: this needs a column of times",
		"time = 't'\ntime_unit = '5m'":       `s.toml:18: data.time_unit: "5m" is not a unit`,
		"time = 't'\ndate_format = 'german'": "not a format of dates",
		`decimal = ";"`:                      "not a decimal mark",
		`fill = "liner"`:                     `did you mean "linear"?`,
		`missing = [true]`:                   "or a number",
	} {
		checkRefused(t, sound+"[data]\n"+keys, nil, want)
	}
}

func TestColumnsOfARing(t *testing.T) {
	ring := strings.NewReplacer(`["y"]`, `["y[2]"]`).Replace(sound) + "[data]\n"
	checkRefused(t, ring+`columns.y = "a"`, nil, `as in columns."y[0]"`)
	checkRefused(t, ring+`columns."y[2]" = "a"`, nil, "components 0 to 1")
	columns, time, group := mustRead(t, ring+`columns."y[1]" = "Area (m2/ha)"`).Data.Header([]string{"y[0]", "y[1]"})
	if !slices.Equal(columns, []string{"y[0]", "Area (m2/ha)"}) || time != "time" || group != "" {
		t.Errorf("got %q, %q, %q", columns, time, group)
	}
}

func TestDataAreReadAsTheScenarioSays(t *testing.T) {
	spec := mustRead(t, sound+`[data]
columns.y = "flow*q"
time = "date"
time_unit = "12h"
date_format = "MM/DD/YYYY"
group = "plot"
decimal = ","
missing = ["-", -1]
`).Data
	columns, time, group := spec.Header([]string{"y"})
	if !slices.Equal(spec.Params(), []string{"q"}) || columns[0] != "" || time != "date" || group != "plot" {
		t.Errorf("got %q, %q, %q, %q", spec.Params(), columns, time, group)
	}
	setting := data.Setting{Observations: []string{"y"}, Dt: 2, Param: func(string) (float64, bool) { return 8, true }}
	const content = "plot;date;flow\na;03/04/2024;1,250\na;03/05/2024;-\na;03/06/2024;-1\n"
	file, err := data.Read("d.csv", strings.NewReader(content), spec, setting)
	if err != nil {
		t.Fatal(err)
	}
	contents, err := file.Arrange(setting)
	if err != nil {
		t.Fatal(err)
	}
	g := contents.Groups[0]
	if !slices.Equal(g.T, []float64{0, 2, 4}) || g.Y.At(0, 0) != 10 ||
		!strings.Contains(contents.Description, "66.7%") {
		t.Errorf("got %v, %v, %s", g.T, g.Y.Data, contents.Description)
	}
}
