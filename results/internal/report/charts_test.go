package report

import (
	"math"
	"slices"
	"testing"

	"github.com/filterbench/filterbench/internal/table"
	"github.com/filterbench/filterbench/internal/work"
	"github.com/filterbench/filterbench/results/internal/folder"
	"github.com/filterbench/filterbench/results/internal/report/figure"
)

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-4*max(math.Abs(want), 1e-3)) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestErrorBarsAreStudents(t *testing.T) {
	s := invented(t, fourFilters)
	s.summary.fill("failed", 995)
	s.summary.fill("rmse", 10)
	s.summary.fill("rmse_se", 1)
	p := s.score(0, "rmse", 0, 0)
	near(t, "the upper end with 4 degrees of freedom", p.High, 12.7764)
	if !p.Flagged {
		t.Error("a score that leaves failures out is not flagged")
	}
}

func TestHeatMapsPutEachCellAtItsValues(t *testing.T) {
	s := invented(t, "[sweep]\na = [0.5, 0.25]\nq = [4, 1, 2]\nr = [30, 10, 20]\n[[filter]]\nmethod = \"kf\"")
	for i := range s.grid.cells {
		cell := s.study.Cell(i)
		s.summary.set("rmse", i, 0, cell.Param("a")+cell.Param("q")+cell.Param("r"))
	}
	panels := s.sweepCharts()[0].figure.Panels
	p := panels[1]
	want := [][]float64{{11.25, 21.25, 31.25}, {12.25, 22.25, 32.25}, {14.25, 24.25, 34.25}}
	if len(panels) != 2 || p.Title != "kf, a = 0.25" || p.X.Label != "q" ||
		!slices.Equal(p.X.Names, []string{"1", "2", "4"}) ||
		!slices.Equal(p.Y.Names, []string{"10", "20", "30"}) || !slices.EqualFunc(p.Heat.Values, want, slices.Equal) {
		t.Errorf("of %d panels, the second is %+v with %v", len(panels), p, p.Heat.Values)
	}
}

func TestHeatMapsShowOnlyRealDifferences(t *testing.T) {
	s := invented(t, sweptPair)
	s.pairs["rmse"].fill("difference", nan, 4, nan, 8)
	s.pairs["rmse"].fill("p", nan, 0.01, nan, 0.2)
	if values := s.sweepCharts()[2].figure.Panels[0].Heat.Values; values[1][0] != 4 || !math.IsNaN(values[1][1]) {
		t.Errorf("the map is %v", values)
	}
}

func TestLinesRunInTheOrderOfTheValues(t *testing.T) {
	s := invented(t, "[sweep]\nq = [4, 1, 2]\n[[filter]]\nmethod = \"kf\"")
	s.summary.fill("rmse", 40, 10, 20)
	points := s.sweepCharts()[0].figure.Panels[0].Series[0].Points
	if got := mapped(points, func(p figure.Point) [2]float64 { return [2]float64{p.X, p.Y} }); !slices.Equal(got,
		[][2]float64{{1, 10}, {2, 20}, {4, 40}}) {
		t.Errorf("the line is %v", got)
	}
}

// Here the data depend on r only through another param, and the cells with more of it seem far likelier.
func TestLikelihoodsOfDifferentDataAreNotCompared(t *testing.T) {
	study := read(t, walk+"[sweep]\nq = [1, 2, 3]\nr = [1, 2]\n[[filter]]\nmethod = \"kf\"", `params.cut="2*r"`,
		`data.columns.y="if(y > cut, nan, y)"`)
	s := newSource(study, &folder.Manifest{Data: &work.Data{Params: study.Data.Params(), Groups: 1}})
	s.summary.fill("loglik", -103, -12, -101, -11, -102, -10)
	s.focus = s.chooseFocus()
	if s.focus != 2 {
		t.Errorf("the focus is cell %d, and not the likeliest with the scenario's data", s.focus)
	}
	panels := s.likelihoodChart().figure.Panels
	for i, want := range [][]float64{{-2, 0, -1}, {-2, -1, 0}} {
		if got := mapped(panels[i].Series[0].Points,
			func(p figure.Point) float64 { return p.Y }); panels[i].X.Label != "q" || !slices.Equal(got, want) {
			t.Errorf("%s has %v against %s, want %v", panels[i].Title, got, panels[i].X.Label, want)
		}
	}
	s.best = []table.Row{{"cell": int64(5), "filter": "kf", "variant": "kf", "candidates": int64(3), "loglik": -10.0}}
	contains(t, sentences(s.likeliestFindings()...), "Cells that differ in cut hold different data",
		"kf at q = 3, r = 2", "at an end of the range of q, so")

	s = newSource(read(t, walk+"[sweep]\nr = [1, 2]\n[[filter]]\nmethod = \"kf\""),
		&folder.Manifest{Data: &work.Data{Params: []string{"r"}}})
	s.summary.fill("loglik", -100, -10)
	if !s.likelihoodChart().figure.Empty() {
		t.Error("log-likelihoods are drawn against a param that the data use")
	}
}

func TestDensityColumns(t *testing.T) {
	normal := belief{known: true, mean: 30.5, sd: 10}.column(0, 1)
	near(t, "a normal density at its mean", normal[30], 1)
	near(t, "and a standard deviation from it", normal[40], math.Exp(-0.5)*(1+1.0/2400)) // a bin's mean is f + f″/24
	if far := (belief{known: true, mean: 100, sd: 10}).column(0, 1); slices.Max(far) > 0.001 {
		t.Errorf("a posterior that lies off the panel shows as %v", slices.Max(far))
	}
	points := belief{known: true, atoms: []float64{3.5, 20.2, 20.2, 20.7, 20.9}}.column(0, 1)
	cells := belief{known: true, atoms: []float64{10, 10, 12}, width: 2}.column(0, 1)
	if points[3] != 0.25 || points[20] != 1 || points[10] != 0 ||
		!slices.Equal(cells[8:14], []float64{0, 1, 1, 0.5, 0.5, 0}) {
		t.Errorf("particles give %v, and a grid %v", points, cells)
	}
}

func TestOnlyAStateItselfIsDrawnOnItsAxes(t *testing.T) {
	study := read(t, walk+`[[filter]]`+"\nmethod = \"ekf\"", `model.states=["x", "v"]`, `model.next.v="v"`,
		`model.observations=["y", "speed", "size", "sum"]`,
		`model.observe={y="x", speed="v", size="abs(x)", sum="x + v"}`)
	if got := directObservations(study.Cell(0).World().Model, 0); !slices.Equal(got, []int{0, 1, -1, -1}) {
		t.Errorf("the observations repeat the states %v", got)
	}
}

func TestGapsAreWhatTheSpacingDoesNotExplain(t *testing.T) {
	path := newTrack("")
	for k := 1; k <= 22; k++ {
		path.times = append(path.times, float64(k))
		path.anyObserved = append(path.anyObserved, k%3 == 0 && k != 9 && k != 12 && k <= 20)
	}
	path.ahead = 2
	got := mapped(path.gaps(""), func(s figure.Span) [2]float64 { return [2]float64{s.From, s.To} })
	if !slices.Equal(got, [][2]float64{{6.5, 14.5}, {20.5, 22.5}}) {
		t.Errorf("the gap and the forecast are %v", got)
	}
}

// With one replicate, the RMSE of the trajectory that is drawn is the summary's.
func TestTheTrajectoryIsTheRunsOwn(t *testing.T) {
	s, err := open(simulate(t, walk+"[[filter]]\nmethod = \"sir\"\nparticles = 30\nsmooth = [false, true]",
		"replicates=1", "truth.gaps=[[4, 7]]", "truth.missing_rate=0.2"), Engine.Replay, nil)
	if err != nil {
		t.Fatal(err)
	}
	s.timing.fill("seconds", 0, 0) // however slow the machine was
	set, _ := s.replay()
	if len(set.tracks) != 2 {
		t.Fatalf("there are %d tracks", len(set.tracks))
	}
	for v, path := range set.tracks {
		squares, covered := 0.0, 0.0
		for i, e := range path.estimates["x"] {
			truth := path.truth["x"][i]
			squares += (e.Y - truth) * (e.Y - truth)
			if e.Low <= truth && truth <= e.High {
				covered++
			}
		}
		near(t, "the RMSE of "+path.title, math.Sqrt(squares/20), s.summary.at("rmse", 0, v))
		near(t, "its coverage", covered/20, s.summary.at("coverage", 0, v))
	}
}

func TestASlowReplayIsCutShortButNeverASmoother(t *testing.T) {
	s := newSource(read(t, walk+"[[filter]]\nmethod = \"kf\"\nsmooth = [true, false]", "truth.steps=10000"),
		&folder.Manifest{})
	cell := s.study.Cell(0)
	s.timing.fill("replicates", 1, 1)
	s.timing.fill("seconds", 10, 10)
	if variants, steps := s.planReplay(cell, cell.World()); !slices.Equal(variants, []int{1}) || steps < 300 ||
		steps > 2000 {
		t.Errorf("the plan is %d steps of %v", steps, variants)
	}
	s.timing.fill("seconds", 1e5, 1e5)
	if variants, _ := s.planReplay(cell, cell.World()); variants != nil {
		t.Errorf("the plan is to run %v", variants)
	}
}
