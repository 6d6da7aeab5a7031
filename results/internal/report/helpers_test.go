package report

import (
	"encoding/xml"
	"html"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/internal/record"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// Engine makes the runs that the tests draw. The engine imports this package, so engine_test.go sets it from outside.
var Engine struct {
	Run    func(s *study.Study, where Where) (dir string, err error)
	Filter func(s *study.Study, data Measurements, dir string) (string, error)
	Replay record.Replayer
}

// Where is the options of a run.
type Where struct {
	Dir           string
	Shard, Shards int
	Force         bool
}

// Measurements are a data file.
type Measurements struct {
	Name   string
	Source io.Reader
	Ahead  int
}

const walk = `
replicates = 6
[params]
a = 1
q = 1
r = 1
[model]
states = ["x"]
observations = ["y"]
next.x = "a*x"
observe.y = "x"
prior = { mean = 0, cov = 1 }
process_noise = { cov = "q" }
observation_noise = { cov = "r" }
[truth]
steps = 20
`

func read(t *testing.T, scenario string, settings ...string) *study.Study {
	t.Helper()
	sealed, err := scenarios.Read("test.toml", strings.NewReader(scenario), settings...)
	if err != nil {
		t.Fatal(err)
	}
	return study.Unseal(sealed)
}

func simulate(t *testing.T, scenario string, settings ...string) (dir string) {
	t.Helper()
	dir, err := Engine.Run(read(t, scenario, settings...), Where{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

func filterData(t *testing.T, scenario string, data Measurements, settings ...string) (dir string) {
	t.Helper()
	dir, err := Engine.Filter(read(t, scenario, settings...), data, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

// An output is a report as its reader sees it.
type output struct {
	path, html, text string
	figures          map[string]string // their text, by name
}

var (
	tags       = regexp.MustCompile(`<[^>]*>`)
	notANumber = regexp.MustCompile(`NaN|[+-]Inf|%!`)
	pictures   = regexp.MustCompile(`base64,[^"]*`)
)

// write makes a run's report, and checks what must hold for any.
func write(t *testing.T, dir string) output {
	t.Helper()
	path, err := Write(dir, "svg", Engine.Replay, nil)
	if err != nil {
		t.Fatal(err)
	}
	r := output{path: path, html: contents(t, path), figures: map[string]string{}}
	r.text = html.UnescapeString(tags.ReplaceAllString(r.html, " "))
	if len(r.html) >= 5e6 {
		t.Errorf("the page has %d bytes", len(r.html))
	}
	files, _ := filepath.Glob(filepath.Join(dir, "figures", "*.svg"))
	all := r.text
	for _, file := range files {
		svg := contents(t, file)
		r.figures[strings.TrimSuffix(filepath.Base(file), ".svg")] = textOf(t, svg)
		all += pictures.ReplaceAllString(svg, "")
	}
	all = strings.ReplaceAll(all, "gave NaN", "") // a failure's cause
	if at := notANumber.FindStringIndex(all); at != nil {
		t.Errorf("the report says %q", all[max(at[0]-80, 0):at[1]])
	}
	if embedded := strings.Count(r.html, "<img "); embedded != len(files) {
		t.Errorf("the page has %d of %d figures", embedded, len(files))
	}
	return r
}

func contents(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// textOf checks that a figure is XML with nothing but drawing in it.
func textOf(t *testing.T, svg string) string {
	t.Helper()
	var text strings.Builder
	for decoder := xml.NewDecoder(strings.NewReader(svg)); ; {
		token, err := decoder.Token()
		if err == io.EOF {
			return text.String()
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			text.Write(token)
		case xml.StartElement:
			if !strings.Contains(" svg g path text image ", " "+token.Name.Local+" ") {
				t.Errorf("a figure has the element %s", token.Name.Local)
			}
		}
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%.4000s", part, text)
		}
	}
}

func (r output) has(t *testing.T, figures ...string) {
	t.Helper()
	for _, name := range figures {
		if r.figures[name] == "" {
			t.Errorf("there is no figure %s", name)
		}
	}
}
