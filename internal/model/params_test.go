package model_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
)

// layouts are models in which each ~ stands for a random formula.
var layouts = map[string]string{
	"independent": `states = ["u", "v"]
		observations = ["y", "z"]
		next = { u = "~", v = "A*v + ~" }
		observe = { y = "~", z = "u^D + E" }
		prior = { mean = ["A", "E"], sd = ["B", 1] }
		process_noise = { mean = "C*t", cov = ["B", "A + u^2"] }
		observation_noise = { dist = ["laplace", "student_t"], df = 5, sd = ["C", "D*k"] }`,
	"correlated": `states = ["u", "v"]
		observations = ["y", "z"]
		next = { u = "A*u + B*v", v = "~" }
		observe = { y = "~", z = "C*v" }
		prior = { cov = [["A", "E/4"], ["E/4", "B"]] }
		process_noise = { cov = [["C + 1", "D/2"], ["D/2", 2]] }
		observation_noise = { cov = [["A + v^2", "E/4"], ["E/4", "B*t"]] }`,
	"mixtures and counts": `states = ["u", "v"]
		observations = ["y"]
		next = { u = "~", v = "~" }
		observe.y = "A*exp(sin(~))"
		prior = { dist = "uniform", cov = "D" }
		observation_noise = { dist = "poisson" }
		[model.process_noise]
		dist = "mixture"
		parts = [{ weight = "A", mean = ["B", 0], cov = "C" }, { weight = 1, cov = [[2, "D/2"], ["D/2", 2]] }]`,
	"rates and named noise": `states = ["u", "v"]
		observations = ["y"]
		rate = { u = "sin(~) + w", v = "-A*v + cos(~)*w" }
		substeps = 2
		observe.y = "A*exp(sin(~) + B*e)"
		prior = { cov = "A" }
		process_noise = { names = ["w"], mean = "B", cov = "C" }
		observation_noise = { names = ["e"], mean = "C", sd = "D" }`,
	"rings": `states = ["x[7]", "u", "v"]
		observations = ["y[7]"]
		rate.x = "(x[i+1] - x[i-2])*x[i-1]/9 - A*x[i] + sin(B*i) + C + u"
		next = { u = "~", v = "~" }
		observe.y = "x[i]*cos(D*i)/B + i*A*t"
		prior = { mean = ["A*i", 0, "B"], cov = ["C + i", 1, 1] }
		process_noise = { cov = ["A*exp(-distance/B)", "C", 1] }
		observation_noise = { sd = "D + C*i" }`,
	"wide angles": `states = ["u", "v"]
		observations = ["y", "z"]
		angles = ["u", "y", "z"]
		next = { u = "u + ~", v = "~" }
		observe = { y = "A*u", z = "~" }
		prior = { cov = 1 }
		process_noise = { sd = ["A^3", "B"] }
		observation_noise = { cov = [["C^4", "C^2*E/3"], ["C^2*E/3", "D^2 + 2"]] }`,
}

// randomFormula is finite wherever the states and the params are positive.
func randomFormula(rng *rand.Rand, depth int) string {
	pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
	if depth == 0 {
		return pick("u", "v", "u", "v", "A", "B", "C", "D", "E", "t", "2.5")
	}
	form := pick("(~ + ~)", "(~ - ~)", "~*~", "~/(1 + (~)^2)", "sin(~)", "tanh(~)", "(1 + abs(~))^C", "max(~, ~)",
		"if(A > B, ~, ~)", "if(~ > 1, ~, ~)", "sqrt(D + (~)^2)", "~/D")
	return fillIn(form, rng, depth-1)
}

func fillIn(text string, rng *rand.Rand, depth int) string {
	for strings.Contains(text, "~") {
		text = strings.Replace(text, "~", randomFormula(rng, depth), 1)
	}
	return text
}

// randomMatrix has values from 0.5 to 1.5, and now and then just 1.
func randomMatrix(rng *rand.Rand, rows, lanes int) *linalg.Matrix {
	m := linalg.New(rows, lanes)
	for i := range m.Data {
		m.Data[i] = 0.5 + rng.Float64()
		if rng.IntN(8) == 0 {
			m.Data[i] = 1
		}
	}
	return m
}

func stages(e *model.Evaluator) []*model.Stage {
	return []*model.Stage{e.Prior, e.Process, e.Observation}
}

// A survey is all that an evaluator gives without drawing, at some states. Each entry has one lane or all.
type survey map[string]*linalg.Matrix

func takeSurvey(t testing.TB, e *model.Evaluator, x *linalg.Matrix) survey {
	results := survey{}
	for i, s := range stages(e) {
		add := func(what string, rows, lanes int) *linalg.Matrix {
			m := linalg.New(rows, lanes)
			results[fmt.Sprintf("%s of stage %d", what, i)] = m
			return m
		}

		noise := linalg.New(s.Noise.Size, x.Cols)
		noise.CopyFrom(new(x.RowRange(0, min(noise.Rows, x.Rows))))
		s.Evaluate(add("value", s.Rows, x.Cols), x, noise)
		if err := s.Noise.Prepare(x); err != nil {
			t.Error(err)
			return nil
		}

		var triangles linalg.Triangles
		s.Noise.LaneCovariance(&triangles, nil, x.Cols)
		cov, sds := add("covariance", noise.Rows*noise.Rows, x.Cols), add("sd", noise.Rows, x.Cols)
		for c := range noise.Rows {
			for d := range c + 1 {
				copy(cov.Row(c*noise.Rows+d), triangles.Entry(c, d))
			}
			for j := range x.Cols {
				sds.Set(c, j, s.Noise.SD(c, j))
			}
		}

		if s.NoDensity() == "" {
			target := column(slices.Repeat([]float64{1}, s.Rows)...)
			copy(add("log density", 1, x.Cols).Data, logDensities(t, s, x, target))
		}
		if s.HasLaneSlopes() {
			var slopes linalg.Matrix
			pattern := s.LaneSlopes(&slopes, x)
			jacobian := add("slopes", s.Rows*e.Size, slopes.Cols)
			for entry, row := range pattern.Row {
				copy(jacobian.Row(int(row)*e.Size+int(pattern.Col[entry])), slopes.Row(entry))
			}
		}
	}
	return results
}

// surveyPoint adds what can be had only at a single point.
func surveyPoint(t testing.TB, e *model.Evaluator, x *linalg.Matrix) survey {
	results := takeSurvey(t, e, x)
	for i, s := range stages(e) {
		slopes, err := s.Linearise(linalg.New(s.Rows, 1), x)
		if err != nil {
			t.Error(err)
			return nil
		}
		columns := e.Size + s.Noise.Size
		jacobian := linalg.New(s.Rows*columns, 1)
		for entry, value := range slopes.Value {
			jacobian.Data[int(slopes.Row[entry])*columns+int(slopes.Col[entry])] += value
		}
		results[fmt.Sprint("Jacobian of stage ", i)] = jacobian
		results[fmt.Sprint("factor of stage ", i)] = column(new(linalg.Matrix).Clone(s.Noise.Factor()).Data...)
	}
	return results
}

// compare checks one lane of got against the only lane of want.
func (got survey) compare(t testing.TB, j int, want survey, tolerance float64, keys string) {
	t.Helper()
	for what, expected := range want {
		if got[what] == nil {
			t.Errorf("no %s\n%s", what, keys)
			continue
		}
		values := lane(got[what], j).Data
		if !slices.EqualFunc(values, expected.Data, func(a, b float64) bool { return near(a, b, tolerance) }) {
			t.Errorf("%s in lane %d is %v, want %v\n%s", what, j, values, expected.Data, keys)
		}
	}
}

func setValues(t testing.TB, e *model.Evaluator, first []float64, lanes *linalg.Matrix) {
	t.Helper()
	values := e.StatedValues()
	copy(values, first)
	if err := e.SetValues(values, lanes); err != nil {
		t.Fatal(err)
	}
}

func TestEachLaneEqualsTheModelWithItsNumbersWrittenIn(t *testing.T) {
	for name, layout := range layouts {
		t.Run(name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for range 6 {
				keys := fillIn(layout, rng, 3)
				perLane := 1 + rng.IntN(len(paramNames))
				setting := model.Setting{PerLane: paramNames[:perLane], Free: paramNames[perLane:]}
				e := atFirstStep(t, compile(t, keys, setting))

				for _, lanes := range []int{5, 1, 1100} {
					shared := randomMatrix(rng, len(paramNames), 1).Data
					own := randomMatrix(rng, perLane, lanes)
					x := randomMatrix(rng, e.Size, lanes)
					setValues(t, e, shared, own)
					got := takeSurvey(t, e, x)

					for _, j := range []int{rng.IntN(lanes), lanes - 1} {
						copy(shared, lane(own, j).Data)
						literal := withLiterals(keys, shared)
						got.compare(t, j, takeSurvey(t, evaluator(t, literal), lane(x, j)), 1e-11, literal)
					}
				}
			}
		})
	}
}

func TestNewValuesEqualTheModelWithTheirNumbersWrittenIn(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, name := range slices.Sorted(maps.Keys(layouts)) {
		for range 4 {
			keys := fillIn(layouts[name], rng, 3)
			e := atFirstStep(t, compile(t, keys, model.Setting{Free: paramNames}))
			for range 3 {
				values, x := randomMatrix(rng, len(paramNames), 1).Data, randomMatrix(rng, e.Size, 1)
				setValues(t, e, values, nil)
				literal := withLiterals(keys, values)
				surveyPoint(t, e, x).compare(t, 0, surveyPoint(t, evaluator(t, literal), x), 1e-11, literal)
			}
		}
	}
}

// Half the lanes have one set of values and half another, and each half must draw as that model does alone.
func TestEachLaneDrawsFromItsOwnDistribution(t *testing.T) {
	const half = 4000
	rng := rand.New(rand.NewPCG(5, 6))
	sets := [2][]float64{{0.5, 1.4, 0.6, 1.3}, {1.5, 0.6, 1.4, 0.7}}
	own := linalg.New(len(paramNames), 2*half)
	for i := range own.Data {
		own.Data[i] = sets[i%own.Cols/half][i/own.Cols]
	}
	draw := func(e *model.Evaluator, lanes, replicate int) (draws []*linalg.Matrix) {
		x := &linalg.Matrix{Data: slices.Repeat([]float64{0.8}, e.Size*lanes), Rows: e.Size, Cols: lanes, Stride: lanes}
		for _, s := range stages(e) {
			draws = append(draws, linalg.New(s.Rows, lanes))
		}
		source := stream(replicate)
		err := errors.Join(e.SamplePrior(draws[0], nil, source),
			e.Process.Sample(draws[1], x, source), e.Observation.Sample(draws[2], x, source))
		if err != nil {
			t.Fatal(err)
		}
		return draws
	}

	for _, name := range slices.Sorted(maps.Keys(layouts)) {
		keys := fillIn(layouts[name], rng, 2)
		e := atFirstStep(t, compile(t, keys, model.Setting{PerLane: paramNames}))
		setValues(t, e, nil, own)
		together := draw(e, 2*half, 0)
		for set, values := range sets {
			for i, alone := range draw(evaluator(t, withLiterals(keys, values)), half, 1) {
				for row := range alone.Rows {
					got, want := slices.Clone(together[i].Row(row)[set*half:][:half]), alone.Row(row)
					slices.Sort(got)
					slices.Sort(want)
					// Two samples of one distribution are this far apart with a chance of 1e-5.
					limit := math.Sqrt(math.Log(2/1e-5) / half)
					if distance := stat.KolmogorovSmirnov(got, nil, want, nil); !(distance < limit) {
						t.Errorf("%s, set %d, stage %d, row %d: the draws are %v apart",
							name, set, i, row, distance)
					}
				}
			}
		}
	}
}

func TestSettingValuesAllocatesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for name, layout := range layouts {
		for _, lanes := range []int{1, 9} {
			setting := model.Setting{PerLane: paramNames[:2], Free: paramNames[2:3]}
			e := atFirstStep(t, compile(t, fillIn(layout, rng, 2), setting))
			values, own, x := e.StatedValues(), randomMatrix(rng, 2, lanes), randomMatrix(rng, e.Size, lanes)
			next := linalg.New(e.Size, lanes)
			mean, y := linalg.New(e.Observation.Rows, lanes), linalg.New(e.Observation.Rows, 1)
			logs, rows, source := make([]float64, lanes), allRows(y.Rows), stream(0)

			allocations := testing.AllocsPerRun(5, func() { // compiling would allocate too
				values[2] += 0.01
				own.Data[0] += 0.01
				err := errors.Join(e.SetValues(values, own),
					e.Process.Sample(next, x, source), e.Observation.Condition(mean, x))
				e.Observation.AddLogDensity(logs, mean, y, rows)
				if err == nil && lanes == 1 {
					_, err = e.Process.Linearise(next, x)
				}
				if err != nil {
					t.Fatal(err)
				}
			})
			if allocations > 0 {
				t.Errorf("%s in %d lanes: %v allocations", name, lanes, allocations)
			}
		}
	}
}

func TestGoroutinesShareAModel(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for _, layout := range layouts {
		keys := fillIn(layout, rng, 3)
		shared := compile(t, keys, model.Setting{Free: paramNames})
		var group sync.WaitGroup
		for range 4 {
			values, x := randomMatrix(rng, len(paramNames), 1).Data, randomMatrix(rng, shared.Size, 1)
			alone := atFirstStep(t, compile(t, keys, model.Setting{Free: paramNames}))
			setValues(t, alone, values, nil)
			want := surveyPoint(t, alone, x)

			group.Go(func() {
				e, err := shared.NewEvaluator(append(values, shared.StatedValues()[len(values):]...))
				if err != nil {
					t.Error(err)
					return
				}
				e.Start(0, 1, nil)
				e.At(1, 1, 1, nil)
				e.Places()
				e.Process.Nonlinear()
				e.Observation.IndependentRows()
				surveyPoint(t, e, x).compare(t, 0, want, 0, keys)
			})
		}
		group.Wait()
	}
}

const scalarModel = `states = ["x"]
	observations = ["y"]
	observe.y = "x"
	prior = { cov = 1 }
	`

func TestParamsAreNeitherTimeNorState(t *testing.T) {
	keys := scalarModel + `next.x = "A*x/B + sin(E)"
		process_noise = { cov = "C*D" }`
	for _, setting := range []model.Setting{{}, {Free: paramNames}, {PerLane: paramNames}} {
		e := atFirstStep(t, compile(t, keys, setting))
		s, perLane := e.Process, setting.PerLane != nil
		if !s.Timeless() || s.Nonlinear() != nil || s.Noise.DependsOnState() {
			t.Errorf("%+v: the stage is not timeless and linear", setting)
		}
		if s.Noise.VariesByLane() != perLane || s.HasLaneParams() != perLane || e.Observation.HasLaneParams() {
			t.Errorf("%+v: wrong about what varies by lane", setting)
		}

		version := s.Noise.Version()
		e.At(2, 2, 1, nil)
		if err := s.Noise.Prepare(column(3)); err != nil || s.Noise.Version() != version {
			t.Errorf("%+v: constant noise was prepared again (%v)", setting, err)
		}
	}
}

func TestInvalidValuesAreAnErrorOrSpoilOnlyTheirLane(t *testing.T) {
	for noise, want := range map[string]string{
		`cov = "A"`:                  `model.process_noise.cov = "A" is negative`,
		`sd = "A"`:                   `model.process_noise.sd = "A" is negative`,
		`cov = [[1, "A"], ["A", 1]]`: "not positive semi-definite",
		`dist = "student_t", df = 1, scale = "A"`: "is negative",
	} {
		keys := `states = ["u", "v"]
			observations = ["y"]
			next = { u = "u", v = "v" }
			observe.y = "u"
			prior = { cov = 1 }
			observation_noise = { cov = 1 }
			process_noise = { ` + noise + " }"
		e := atFirstStep(t, compile(t, keys, model.Setting{PerLane: []string{"A"}}))
		if err := e.SetValues([]float64{-2}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", noise, err, want)
		}
		x, next := linalg.New(2, 2), linalg.New(2, 2)
		if e.Process.Sample(next, x, stream(0)) == nil {
			t.Errorf("%s: invalid noise was drawn", noise)
		}

		setValues(t, e, nil, &linalg.Matrix{Data: []float64{0.5, -2}, Rows: 1, Cols: 2, Stride: 2})
		err := e.Process.Sample(next, x, stream(0))
		if err != nil || math.IsNaN(next.At(1, 0)) || !math.IsNaN(next.At(1, 1)) {
			t.Errorf("%s: in lanes got %v, %v", noise, next.Data, err)
		}
	}
}

func TestOnlyFreeParamsTakeAnyValue(t *testing.T) {
	e := atFirstStep(t, compile(t, scalarModel+`next.x = "A*x + B*x^2"`, model.Setting{Free: []string{"A"}}))
	next := column(0)
	for _, c := range []struct {
		a, b, want float64
		err        error
	}{{0, 3, 12, nil}, {1, -5, -18, nil}, {7, 0, -18, model.ErrOtherModel}} {
		err := e.SetValues([]float64{c.a, c.b}, nil)
		e.Process.Evaluate(next, column(2), nil)
		if !errors.Is(err, c.err) || next.Data[0] != c.want {
			t.Errorf("%+v: got %v, %v", c, next.Data[0], err)
		}
	}
}

func TestAParamThatShapesTheModelCannotBeFree(t *testing.T) {
	const ring = `observations = ["y"]
		next.x = "x[i]"
		prior = { cov = 1 }
		`
	for _, keys := range []string{
		ring + "states = [\"x[10*A]\"]\nobserve.y = \"x[0]\"",
		ring + "states = [\"x[9]\"]\nobserve.y = \"x[100*E]\"",
		scalarModel + "rate.x = \"x\"\nsubsteps = \"10*A\"",
		scalarModel + "next.x = \"x\"\ndt = \"A\"",
		scalarModel + "next.x = \"x\"\nprocess_noise = { dist = \"student_t\", df = \"9*A\", sd = 1 }",
		scalarModel + "next.x = \"x\"\nprocess_noise = { dist = \"empirical\", values = [0, \"A\"] }",
	} {
		for _, setting := range []model.Setting{{Free: []string{"A"}}, {PerLane: []string{"A"}}} {
			_, err := tryCompile(t, keys, setting)
			if err == nil || !strings.Contains(err.Error(), "shapes the model") ||
				!strings.HasPrefix(err.Error(), "test.toml:") {
				t.Errorf("got %v for\n%s", err, keys)
			}
		}
	}

	_, err := tryCompile(t, scalarModel+`next.x = "x"`, model.Setting{Free: []string{"Z"}})
	if err == nil || !strings.Contains(err.Error(), "not a param") {
		t.Errorf("got %v for an unknown name", err)
	}
}

func TestLanesMustMatchTheParams(t *testing.T) {
	for _, keys := range []string{`next.x = "A*x"`, "next.x = \"x\"\nprocess_noise = { cov = \"A\" }"} {
		e := atFirstStep(t, compile(t, scalarModel+keys, model.Setting{PerLane: []string{"A"}}))
		setValues(t, e, nil, linalg.New(1, 3))
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("%s: two lanes were evaluated with params for three", keys)
				}
			}()
			e.Process.Sample(linalg.New(1, 2), linalg.New(1, 2), stream(0))
		}()
	}
}
