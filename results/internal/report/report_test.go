package report

import (
	"fmt"
	"html"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/filterbench/filterbench/configs"
)

const (
	markup  = `</pre><script>alert("x")</script> & '../a\b' 粒子 مرشح`
	hostile = `
name = "<b>../名前</b>"
description = '''` + markup + `'''
replicates = 4
[params]
"θ" = 1
"φ" = 1
[model]
states = ["状態"]
observations = ["y"]
next."状態" = "状態"
observe.y = "状態"
prior = { mean = 0, cov = 1 }
process_noise = { cov = "θ" }
observation_noise = { cov = "φ" }
[truth]
steps = 10
[[case]]
name = "<img src=x onerror=alert(1)>"
[[case]]
name = "a\u0001\u202eb ]]> \uffff"
[[filter]]
label = '''` + markup + `'''
method = "kf"
[[filter]]
label = "{{.Name}} %s"
method = "kf"
assumed."θ" = [1, 2]
assumed."φ" = [1, 2]
`
	threeFilters = "[[filter]]\nmethod = \"kf\"\n[[filter]]\nmethod = \"sir\"\nparticles = [20, 40]\n"

	// The filter doomed has no value from step 3, and the truth has one throughout.
	doomed     = "[[filter]]\nlabel = \"doomed\"\nmethod = \"ekf\"\nassumed.a = 0\n"
	doomedNext = `model.next.x="x + if(a > 0, 0, sqrt(2.5 - k))"`
)

func plots() Measurements {
	text := "plot,y\n"
	for _, plot := range []string{"<i>north</i>", "south", "west"} {
		for k := range 12 {
			text += fmt.Sprintf("%s,%v\n", plot, math.Sin(float64(k+len(plot))))
		}
	}
	return Measurements{Name: "it's here.csv", Source: strings.NewReader(text), Ahead: 2}
}

func TestEveryShippedStudyHasAReport(t *testing.T) {
	figures := map[string][]string{
		"pine-coverage": {"coverage-by-particles", "rmse-by-particles", "cost", "differences", "calibration",
			"error-over-time", "ess-over-time", "trajectory", "density"},
		"kitagawa-noise":      {"sweep-rmse", "sweep-coverage"},
		"lorenz96":            {"ring-profile", "ring-over-time"},
		"lorenz63":            {"coverage-by-members"},
		"lorenz63-parameters": {"params"},
	}
	for _, name := range configs.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			text, _ := configs.Text(name)
			write(t, simulate(t, text, "replicates=2", "truth.steps=50", "score.burn_in=5")).has(t,
				append(figures[name], "scores")...)
		})
	}
}

func TestHostileNamesStayText(t *testing.T) {
	dir := simulate(t, hostile)
	r := write(t, dir)
	contains(t, r.text, markup, "<b>../名前</b>", "<img src=x onerror=alert(1)>", "{{.Name}} %s(assumed.θ=1,assumed.φ=2)")
	contains(t, r.figures["error-over-time"], markup)
	contains(t, r.figures["trajectory"], "状態")
	for _, element := range []string{"<script", "<b>", "<img src"} {
		if strings.Contains(r.html, element) {
			t.Errorf("the page has %s", element)
		}
	}
	r.has(t, "rmse-by-assumed", "rmse-by-assumed-2")
	for name := range r.figures {
		if !regexp.MustCompile(`^[a-z0-9-]+$`).MatchString(name) {
			t.Errorf("a figure is named %q", name)
		}
	}
	var warnings []string
	if _, err := Write(dir, "pdf", Engine.Replay,
		func(message string) { warnings = append(warnings, message) }); err != nil {
		t.Fatal(err)
	}
	contains(t, strings.Join(warnings, "\n"), "font lacks some letters", "trajectory.pdf")
}

func TestAVariantThatAlwaysFails(t *testing.T) {
	r := write(t, simulate(t, walk+doomed+threeFilters, doomedNext, `filter.kf.method="ekf"`))
	contains(t, r.text, "doomed failed in every replicate", "6 of 6", "replicate 0, step 3",
		"The baseline, doomed, has no RMSE")
	contains(t, r.figures["trajectory"], "doomed, which failed at step 3")
}

func TestEverythingFails(t *testing.T) {
	for _, sweep := range []string{"{}", "{q=[1, 2]}", "{q=[1, 2], r=[1, 2]}"} {
		r := write(t, simulate(t, walk+doomed, doomedNext, "sweep="+sweep))
		contains(t, r.text, "doomed failed in every replicate")
		if r.figures["scores"] != "" || strings.Contains(r.text, "lowest") {
			t.Errorf("with the sweep %s there are scores", sweep)
		}
	}
	for _, next := range []string{"sqrt(2.5 - k)", "sqrt(a*x - 1000)"} { // the truth itself, part way and at once
		r := write(t, simulate(t, walk+"[[filter]]\nmethod = \"ekf\"", `model.next.x="`+next+`"`))
		contains(t, r.text, "ekf failed in every replicate", "in the truth")
	}
}

func TestOneReplicateOfOneStep(t *testing.T) {
	r := write(t, simulate(t, walk+threeFilters, "replicates=1", "truth.steps=1"))
	r.has(t, "scores", "differences", "coverage-by-particles", "trajectory")
	contains(t, r.text, "no difference can be tested", "One replicate gives no confidence intervals")
	if findings := r.text[strings.Index(r.text, "Findings"):strings.Index(r.text,
		"Summary")]; strings.Contains(findings, "±") || strings.Contains(findings, "than that of") {
		t.Errorf("one replicate supports none of this:\n%s", findings)
	}
}

func TestExtremeModels(t *testing.T) {
	for name, settings := range map[string][]string{
		"certain":       {"params.q=0", "model.prior.cov=0"},
		"huge":          {"params.q=1e200", "params.r=1e200"},
		"tiny":          {"params.q=1e-200", "params.r=1e-200", "model.prior.cov=1e-200"},
		"far off zero":  {"model.prior.mean=1e15"},
		"unobserved":    {"truth.missing_rate=1"},
		"never scored":  {"truth.missing_rate=1", `score.at="observed"`},
		"angle":         {`model.angles=["x", "y"]`},
		"by coverage":   {`score.metric="coverage"`, "sweep={q=[1, 2], r=[1, 2]}"},
		"by bias":       {`score.metric="bias"`, "sweep={assumed={q=[1, 2]}}"},
		"many cases":    {`case=[{name="a"}, {name="b"}, {name="c"}, {name="d"}, {name="e", params={q=2}}]`},
		"cases and one": {`case=[{name="a"}, {name="b", params={r=2}}]`, "sweep={q=[1, 2], a=[1]}"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			write(t, simulate(t, walk+threeFilters, settings...)).has(t, "trajectory")
		})
	}
}

func TestAnUnfinishedRunSaysSo(t *testing.T) {
	dir, err := Engine.Run(read(t, walk+sweptPair, "replicates=40"), Where{Dir: t.TempDir(), Shard: 2, Shards: 3})
	if err != nil {
		t.Fatal(err)
	}
	contains(t, write(t, dir).text, "so far", "the run is unfinished")
}

func TestDataInGroups(t *testing.T) {
	r := write(t, filterData(t, walk+doomed+"[[filter]]\nmethod = \"sir\"\nparticles = 50", plots(), doomedNext,
		`data.group="plot"`))
	r.has(t, "groups", "innovations", "ess-over-time")
	contains(t, r.text, "doomed failed on 3 of 3 series",
		`filterbench filter scenario.toml 'it'\''s here.csv' --ahead 2`)
	contains(t, r.figures["trajectory"], "doomed, group <i>north</i>, which failed at step 3", "sir, group west",
		"Forecast", "Observed")
}

func TestARecordedTruthIsDrawnAndScored(t *testing.T) {
	data := Measurements{Name: "d.csv", Source: strings.NewReader("y,ref\n0,3\n0,\n0,-3\n0,\n")}
	r := write(t, filterData(t, walk+"[[filter]]\nmethod = \"kf\"", data, "data.truth.x=ref"))
	contains(t, r.text, "Against the recorded truth, kf has an RMSE of 3,", "Each state against the truth")
	contains(t, r.figures["trajectory"], "Truth")
}

func TestAnAnglesLastEstimatesStayTogether(t *testing.T) {
	data := Measurements{Name: "d.csv", Source: strings.NewReader("y\nNA\n")}
	r := write(t, filterData(t, walk+"[[filter]]\nmethod = \"ekf\"", data, `model.angles=["x"]`, "model.next.x=x+a",
		"model.prior.cov=0", "params.q=0.01", "sweep.a=[3, 3.1, 3.2]"))
	contains(t, r.text, "runs from 3.00 ± 0.10 (a = 3) to 3.20 ± 0.10 (a = 3.2)")
}

func TestDataThatFailAtOnce(t *testing.T) {
	contains(t, write(t, filterData(t, walk+doomed, plots(), `model.next.x="x + if(a > 0, 0, sqrt(0.5 - k))"`)).text,
		"doomed failed on 1 of 1 series")
}

// Durbin and Koopman's estimates for the Nile are q = 1469.1 and r = 15099.
func TestTheNilesLikelihoodSurface(t *testing.T) {
	scenario, _ := configs.Text("nile")
	data, _ := configs.Data("nile.csv")
	r := write(t, filterData(t, scenario, Measurements{Name: "nile.csv", Source: strings.NewReader(data)},
		"sweep={q=[500, 1500, 3000], r=[10000, 15000, 20000]}"))
	r.has(t, "likelihood", "trajectory")
	contains(t, r.text, "none is more likely than kf at q = 1500, r = 15000")
	if strings.Contains(r.text, "end of the range") {
		t.Error("the maximum is said to lie at an end")
	}
}

func TestTheScenarioOnThePageIsTheRuns(t *testing.T) {
	dir := simulate(t, hostile, "seed=7", "truth.steps=3")
	_, rest, _ := strings.Cut(write(t, dir).html, `<pre id="scenario">`)
	text, _, _ := strings.Cut(rest, "</pre>")
	if got, want := read(t, html.UnescapeString(text)), read(t, hostile, "seed=7",
		"truth.steps=3"); got.Hash != want.Hash || got.Replicates != want.Replicates {
		t.Errorf("the page has another study:\n%s", text)
	}
}

func TestLargeRunsStaySmall(t *testing.T) {
	const ring = `model={states=["x[1000]"], observations=["y[500]"], next.x="x[i-1]", observe.y="x[2*i]", ` +
		`prior.cov=1, observation_noise.cov=1}`
	const ensemble = "[[filter]]\nmethod = \"letkf\"\nmembers = 4\nradius = 1\n"
	year := "y\n" + strings.Join(mapped(upTo(17520),
		func(k int) string { return fmt.Sprintln(5 * math.Sin(float64(k*k))) }), "")
	for name, c := range map[string]struct {
		figure string
		run    func(t *testing.T) string
	}{
		"10,000 cells": {"sweep-rmse", func(t *testing.T) string {
			return simulate(t, walk+"[[filter]]\nmethod = \"kf\"", "replicates=2", "truth.steps=2",
				`sweep={q={from=1, to=9, count=100}, r={from=0.1, to=10, count=100, scale="log"}}`)
		}},
		"400 variants": {"cost", func(t *testing.T) string {
			values := strings.Join(mapped(upTo(20), func(i int) string { return fmt.Sprint(i + 1) }), ",")
			return simulate(t, walk+"[[filter]]\nmethod = \"kf\"\nassumed.q = ["+values+"]\nassumed.r = ["+values+"]")
		}},
		"1,000 states": {"ring-over-time", func(t *testing.T) string {
			return simulate(t, walk+ensemble, "replicates=2", ring)
		}},
		"a ring on data": {"ring-profile", func(t *testing.T) string {
			header := strings.Join(mapped(upTo(500), func(i int) string { return fmt.Sprintf("y[%d]", i) }), ",")
			return filterData(t, walk+ensemble, Measurements{Name: "ring.csv",
				Source: strings.NewReader(header + strings.Repeat("\n1"+strings.Repeat(",2", 499), 5))}, ring)
		}},
		"a simulated year": {"error-over-time", func(t *testing.T) string {
			return simulate(t, walk+fourFilters, "replicates=2", "truth.steps=17520", "truth.missing_rate=0.3")
		}},
		"a measured year": {"trajectory-detail", func(t *testing.T) string {
			return filterData(t, walk+fourFilters, Measurements{Name: "year.csv", Source: strings.NewReader(year)})
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			write(t, c.run(t)).has(t, c.figure)
		})
	}
}

func TestAFigureTooLargeForThePageIsLinked(t *testing.T) {
	large := drawing{chart: chart{File: "large"}, svg: make([]byte, 2_000_000)}
	text, err := (&page{Scenario: strings.Repeat(`"`, mostScenario)}).render([]drawing{large, large, large})
	if embedded := strings.Count(string(text), "<img "); err != nil || embedded != 1 || len(text) >= 5e6 {
		t.Errorf("the page has %d bytes and %d figures: %v", len(text), embedded, err)
	}
	contains(t, string(text), "no room for this figure")
}

func TestFormatsForPapers(t *testing.T) {
	dir := simulate(t, walk+"[[filter]]\nmethod = \"kf\"")
	for _, format := range []string{"pdf", "png"} {
		if _, err := Write(dir, format, Engine.Replay, func(message string) { t.Error(message) }); err != nil {
			t.Fatal(err)
		}
	}
	for name := range write(t, dir).figures { // which leaves the other formats be
		base := filepath.Join(dir, "figures", name)
		config, err := png.DecodeConfig(strings.NewReader(contents(t, base+".png")))
		if err != nil || config.Width != 7*300 || !strings.HasPrefix(contents(t, base+".pdf"), "%PDF") {
			t.Errorf("%s is %d dots wide, or no PDF: %v", name, config.Width, err)
		}
	}
}

func TestAUsersFilesAreLeftAlone(t *testing.T) {
	dir := simulate(t, walk+threeFilters)
	r := write(t, dir)
	edited := filepath.Join(dir, "figures", "scores.svg")
	own := filepath.Join(dir, "figures", "mine.svg")
	put := func(path string) {
		if err := os.WriteFile(path, []byte("mine"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	put(edited)
	put(own)
	var warnings []string
	if _, err := Write(dir, "svg", Engine.Replay,
		func(message string) { warnings = append(warnings, message) }); err != nil {
		t.Fatal(err)
	}
	contains(t, strings.Join(warnings, "\n"), "scores.svg is not as filterbench wrote it")

	// Another study in the folder takes the old report away, which would describe tables that are gone.
	if _, err := Engine.Run(read(t, walk+fourFilters), Where{Dir: dir, Force: true}); err != nil {
		t.Fatal(err)
	}
	left, _ := filepath.Glob(filepath.Join(dir, "figures", "*"))
	if _, err := os.Stat(r.path); err == nil || !slices.Equal(left, []string{own, edited}) ||
		contents(t, edited) != "mine" {
		t.Errorf("what is left is %v, and of the page %v", left, err)
	}
	put(r.path)
	if _, err := Write(dir, "svg", Engine.Replay, nil); err == nil || !strings.Contains(err.Error(), "report.html") ||
		contents(t, r.path) != "mine" {
		t.Errorf("a user's page gives %v", err)
	}
}

func TestAnEditedScenarioIsRefused(t *testing.T) {
	dir := filterData(t, walk+threeFilters, plots())
	path := filepath.Join(dir, "scenario.toml")
	if err := os.WriteFile(path, []byte(strings.Replace(contents(t, path), "q = 1", "q = 2", 1)), 0o666); err != nil {
		t.Fatal(err)
	}
	if _, err := Write(dir, "svg", Engine.Replay, nil); err == nil ||
		!strings.Contains(err.Error(), "has changed since the run") {
		t.Errorf("the error is %v", err)
	}
}
