package catalog_test

import (
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
)

// ring stands still, with more observations than a small ensemble has members. NOISE is their covariance.
const ring = `[model]
states = ["x[12]"]
observations = ["y[12]"]
next.x = "x[i]"
observe.y = "x[i]"
prior = { mean = "i", cov = "exp(-distance/3)" }
observation_noise.cov = NOISE
[truth]
steps = 4
missing_rate = 0.2
`

var ringNoises = map[string]func(i, j int) float64{
	`"1 + i/10"`:       func(i, j int) float64 { return (1 + float64(i)/10) * math.Pow(0, math.Abs(float64(i-j))) },
	`"2*0.5^distance"`: func(i, j int) float64 { return 2 * math.Pow(0.5, ringDistance(i, j)) },
}

func ringDistance(i, j int) float64 { return math.Abs(math.Remainder(float64(i-j), 12)) }

// gaspariCohn is written out term by term.
func gaspariCohn(r float64) float64 {
	switch p := func(n float64) float64 { return math.Pow(r, n) }; {
	case r <= 1:
		return -p(5)/4 + p(4)/2 + 5*p(3)/8 - 5*p(2)/3 + 1
	case r < 2:
		return p(5)/12 - p(4)/2 + 5*p(3)/8 + 5*p(2)/3 - 5*r + 4 - 2/(3*r)
	}
	return 0
}

// An analysis is compared with the Kalman formulas on the members' own moments, in dense matrices.
func TestAnAnalysisFollowsItsFormulas(t *testing.T) {
	const radius = 2.2
	y := []float64{1, nan, 1, 4, 3, 7, nan, 6, 8, 9, 12, 10}
	seen := []int{0, 2, 3, 4, 5, 7, 8, 9, 10, 11}
	for noise, r := range ringNoises {
		for _, members := range []int{3, 6, 10, 11, 40} {
			for _, method := range []string{`"etkf"`, `"etkf"; rotate = true`, `"enkf"`, `"enkf"; radius = 2.2`,
				`"letkf"; radius = 2.2`, `"letkf"; radius = 1e9`} {
				s := build(
					t,
					strings.Replace(ring, "NOISE", noise, 1),
					fmt.Sprintf("members = %d; inflation = 1.1; method = %s", members, method),
				)
				s.start(0)
				before, _ := s.advance(1, []float64{nan})
				mean := append([]float64(nil), before.Mean...)
				var p mat.SymDense
				stat.CovarianceMatrix(&p, mat.NewDense(12, members, before.Points.Flat()).T(), nil)
				got, err := s.advance(2, y)
				if err != nil {
					t.Fatal(err)
				}
				for state := range 12 {
					schur, local := func(int, int) float64 { return 1 }, func(int) float64 { return 1 }
					if method == `"enkf"; radius = 2.2` {
						schur = func(i, j int) float64 { return gaspariCohn(ringDistance(i, j) / radius) }
					}
					rows := seen
					if method == `"letkf"; radius = 2.2` {
						local, rows = func(j int) float64 { return gaspariCohn(ringDistance(state, j) / radius) }, nil
						for _, j := range seen {
							if local(j) > 0 {
								rows = append(rows, j)
							}
						}
					}
					c, cross, d := mat.NewSymDense(
						len(rows),
						nil,
					), mat.NewVecDense(
						len(rows),
						nil,
					), mat.NewVecDense(
						len(rows),
						nil,
					)
					for a, i := range rows {
						cross.SetVec(a, schur(state, i)*p.At(state, i))
						d.SetVec(a, y[i]-mean[i])
						for b, j := range rows {
							c.SetSym(a, b, schur(i, j)*p.At(i, j)+r(i, j))
						}
						c.SetSym(a, a, p.At(i, i)+r(i, i)/local(i))
					}
					var gain mat.VecDense
					gain.SolveVec(c, cross)
					check := func(what string, got, want float64) {
						if !(math.Abs(got-want) < 1e-9) {
							t.Fatalf(
								"%s, %d members, R = %s: %s of state %d is %v, want %v",
								method,
								members,
								noise,
								what,
								state,
								got,
								want,
							)
						}
					}
					if check("the mean", got.Mean[state], mean[state]+mat.Dot(&gain, d)); !strings.Contains(
						method,
						"enkf",
					) {
						check("the variance", got.Var[state], 1.21*(p.At(state, state)-mat.Dot(&gain, cross)))
					}
					if density, _ := distmv.NewNormal(make([]float64, len(rows)), c, nil); !strings.Contains(
						method,
						"radius",
					) {
						check("loglik", got.LogLik, density.LogProb(d.RawVector().Data))
					}
				}
			}
		}
	}
}

// A uniform rotation leaves each member independent of what it was, with the same share of the variance.
func TestRotationForgetsTheMembers(t *testing.T) {
	for _, members := range []int{4, 9} { // by the whole basis, and by the span of the anomalies
		s := build(
			t,
			strings.Replace(threeStates, "[[4, -1.5], [-1.5, 6]]", "1e12", 1),
			fmt.Sprint(`method = "etkf"; rotate = true; members = `, members),
		)
		plain := build(
			t,
			strings.Replace(threeStates, "[[4, -1.5], [-1.5, 6]]", "1e12", 1),
			fmt.Sprint(`method = "etkf"; members = `, members),
		)
		var products, squares []float64
		for seed := range 4000 {
			var z [2]float64
			for i, subject := range []*subject{s, plain} {
				subject.start(seed)
				p, _ := subject.advance(1, []float64{0, 0})
				z[i] = (p.Points.At(1, 0) - p.Mean[1]) / math.Sqrt(p.Var[1])
			}
			products, squares = append(
				products,
				z[0]*z[1],
			), append(
				squares,
				z[0]*z[0]-float64(members-1)/float64(members),
			)
		}
		for _, values := range [][]float64{products, squares} {
			if mean, sd := stat.MeanStdDev(values, nil); math.Abs(mean) > 4*sd/math.Sqrt(4000) {
				t.Errorf("%d members: a moment is off by %v", members, mean)
			}
		}
	}
}

func TestEnsemblesTakeExactObservations(t *testing.T) {
	scenario := strings.Replace(randomWalk, "observation_noise = { cov = 1 }", "", 1)
	for _, method := range []string{`"enkf"`, `"etkf"`, `"es"`} {
		got := run(t, scenario, "method = "+method, [][]float64{{3}, {-1}})
		if math.Abs(got.mean[1][0]+1) > 1e-6 || got.variance[1][0] > 1e-9 {
			t.Errorf("%s: the state is %v with variance %v", method, got.mean, got.variance)
		}
	}
}

func TestNoLargeSquareMatrixIsFormed(t *testing.T) {
	large := strings.NewReplacer("[12]", "[5000]", "NOISE", "1", `"exp(-distance/3)"`, "1").Replace(ring)
	for keys, scenario := range map[string]string{
		`method = "enkf"; members = 10`: large, `method = "etkf"; members = 10; rotate = true; smooth = true`: large,
		`method = "letkf"; members = 10; radius = 2`: large, `method = "es"; members = 10`: large,
		`method = "enkf"; members = 5000; adaptive_inflation = true`:    threeStates,
		`method = "enkf"; members = 10; radius = 3`:                     large,
		`method = "denkf"; members = 10; radius = 3`:                    large,
		`method = "ukf"; rank = 4`:                                      large,
		`method = "es"; members = 5000`:                                 threeStates,
		`method = "etkf"; members = 5000; rotate = true; smooth = true`: threeStates,
	} {
		data, _ := simulate(t, scenario)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		run(t, scenario, keys, data)
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 8*5000*5000/4 {
			t.Errorf("%s allocated %d bytes", keys, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

// A scalar state and its observation lie nowhere on the ring, and are still filtered.
func TestLocalisationBesideAScalarState(t *testing.T) {
	scenario := strings.NewReplacer(`["x[12]"]`, `["x[12]", "b"]`, `["y[12]"]`,
		"[\"y[12]\", \"z\"]\nnext.b = \"b\"\nobserve.z = \"b\"", "NOISE", "1",
		`mean = "i", cov = "exp(-distance/3)"`, "cov = 1").
		Replace(ring)
	data, _ := simulate(t, scenario)
	want := run(t, scenario, `method = "kf"`, data)
	want.logLik = nil
	for _, method := range []string{`"enkf"`, `"letkf"`} {
		checkConverges(t, scenario, "members = 4000; radius = 0.5; method = "+method, data, want)
	}
}

func TestAnObservationLiesWhereItsBranchReads(t *testing.T) {
	observing := func(formula string) *track {
		scenario := strings.NewReplacer("NOISE", "1", `observe.y = "x[i]"`, "observe.y = '"+formula+"'").Replace(ring)
		data, _ := simulate(t, scenario)
		return run(t, scenario, `method = "letkf"; radius = 1`, data)
	}
	want := observing("x[if(i < 5, i, i + 4)]")
	for _, formula := range []string{"if(i < 5, x[i], x[i+4])", "(i < 5)*x[i] + x[i+4]*(i >= 5)"} {
		checkEqual(t, formula, observing(formula), want, 1e-9)
	}
}

// With x ~ N(0, 2), y = x + x·v + w has the variance 2 + 2·0.5 + 0.25.
func TestNamedNoiseIsAveragedOverTheMembers(t *testing.T) {
	scenario := strings.NewReplacer(`observe.y = "x"`, `observe.y = "x + x*v + w"`, "observation_noise = { cov = 1 }",
		`observation_noise = { names = ["v", "w"], cov = [0.5, 0.25] }`).Replace(randomWalk)
	checkConverges(
		t,
		scenario,
		`method = "etkf"; members = 4000`,
		[][]float64{{1}},
		&track{mean: [][]float64{{2 / 3.25}}, variance: [][]float64{{2 - 4/3.25}}},
	)
}
