package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/study"
	"github.com/filterbench/filterbench/scenarios"
)

// viewOf is the model of a scenario's first filter, in a cell.
func viewOf(t *testing.T, text string, cell int) *model.Evaluator {
	t.Helper()
	if !strings.Contains(text, "[[filter]]") {
		text += "\n[[filter]]\nmethod = 'ekf'"
	}
	sealed, err := scenarios.Read("test.toml", strings.NewReader(text))
	if err != nil {
		t.Fatalf("%v\n%.2000s", err, text)
	}
	s := study.Unseal(sealed)
	e := s.Cell(cell).View(s.Variants[0]).Model()
	e.Start(0, 1, nil)
	e.At(1, 1, 1, nil)
	return e
}

func moved(e *model.Evaluator, x ...float64) []float64 {
	next := linalg.New(e.Size, 1)
	e.Process.Evaluate(next, column(x...), nil)
	return next.Data
}

func checkAll(t *testing.T, what string, got, want []float64) {
	t.Helper()
	for i := range want {
		if len(got) != len(want) || !near(got[i], want[i], 1e-12) {
			t.Errorf("%s: got %.8v, want %.8v", what, got, want)
			return
		}
	}
}

const arrayParams = `[params]
rho = 0.5
a = [10, 20, 30]
F = [[1, 2, 0], [0, "rho", 1], [3, 0, "1 - F[1,1]"]]
G = [[1, 1, 0], [0, 1, 1]]
B = [[1, 0], [2, 0], [0, -1]]
`

func TestFormulasOfArrays(t *testing.T) {
	for keys, want := range map[string][]float64{ // at x = (1, 2, 4)
		`next.x = "F @ x"`:                                               {5, 5, 5},
		`next.x = "x @ F"`:                                               {13, 3, 4},
		`next.x = "1 + 2*F @ x/4"`:                                       {3.5, 3.5, 3.5},
		`next.x = "-F @ x"`:                                              {-5, -5, -5},
		`next.x = "a[i]*F @ x"`:                                          {50, 100, 150},
		`next.x = "F @ (x - a/10)"`:                                      {0, 1, 0.5},
		`next.x = "F @ x^2"`:                                             {9, 18, 11},
		`next.x = "B @ G @ x"`:                                           {3, 6, -6},
		`next.x = "(F - B @ G) @ x"`:                                     {2, -1, 11},
		`next.x = "a @ x + G[1] @ x"`:                                    {176, 176, 176},
		`next.x = "x @ F @ x"`:                                           {35, 35, 35},
		`next.x = "sum(F[i,j]*x[j] for j in range(3))"`:                  {5, 5, 5},
		`next.x = "sum(x[j] for j in range(i))"`:                         {0, 1, 3},
		`next.x = "sum(a[j] for j in range(i + 1, 3))"`:                  {50, 30, 0},
		`next.x = "prod(x[j] for j in range(i, i + 2))"`:                 {2, 8, 4},
		`next.x = "prod(x[k] for k in range(0))"`:                        {1, 1, 1},
		`next.x = "sum(x[i] for i in range(3)) - x[i]"`:                  {6, 5, 3},
		`next.x = "sum(F[m,j] for m in range(3) for j in range(m + 1))"`: {5, 5, 5},
		`next.x = "if(i > 0, a[i-1], 0)"`:                                {0, 10, 20},
		`next.x = "a[x[i] - 1]"`:                                         {10, 20, math.NaN()},
		`next.x = "F[floor(x[1]), i] + a[mod(k, 3)]"`:                    {23, 20, 20.5},
		`next.x = "a + F @ x - x"`:                                       {14, 23, 31},
		`next.x = ["x[0] + x[1]", 7, "F @ x"]`:                           {3, 7, 5},
		`next.x = "a*x"`:                                                 {10, 40, 120},
		`next = { x = "x", "x[1]" = "a" }`:                               {1, 20, 4},
		"let = { 'f[3]' = 'a*x', g = 'x^2', unused = 'x' }\nnext.x = 'f[i-1] + f + g'": {131, 54, 176},
		`next.x = "x[floor(i/2)]"`: {1, 1, 2},

		`next = { x = [1, 2, 3], "x[1]" = 9 }`:                                              {1, 9, 3},
		"let.'u[2]' = ['x[2]', 5]\nnext.x = 'B @ u'":                                        {4, 8, -5},
		"let.'C[3, 3]' = 'sum(B[i,m]*B[j,m] for m in range(2))'\nnext.x = 'C @ x'":          {5, 10, 4},
		`next = { x = "a[i-1]*x[i-1]", "x[0]" = "F @ x" }`:                                  {5, 10, 40},
		`next = { "x[0]" = 7, "x[ 1 ]" = "x[i+1]", "x[4*rho]" = "i" }`:                      {7, 4, 2},
		"let.\"f[3]\" = 'a[i]*x[i]'\nnext.x = 'f[i-1] - f[i]'":                              {110, -30, -80},
		"let.\"u[2]\" = 'G @ x'\nnext.x = 'B @ u'":                                          {3, 6, -6},
		"let = { 'f[0]' = 0, 'f[4]' = 'a[i-1]', g = 'F @ x' }\nnext.x = 'f[i] + g'":         {5, 15, 25},
		"integrator = 'euler'\nrate = { x = 'F @ x', 'x[1]' = 'sum(1 for j in range(2))' }": {6, 4, 9},
	} {
		e := viewOf(t, arrayParams+"[model]\nstates = ['x[3]']\nprior.sd = 1\n"+keys, 0)
		checkAll(t, keys, moved(e, 1, 2, 4), want)
	}
}

func TestNoNewNameIsReserved(t *testing.T) {
	e := viewOf(t, `params = { sum = 2, in = 3, for = 5, range = 7, j = 11 }
		[model]
		states = ["x[2]"]
		prior.sd = 1
		next.x = "sum*in + for + j + sum(for*j for j in range(range - 4))"`, 0)
	checkAll(t, "the move", moved(e, 0, 0), []float64{37, 37})
}

func TestElementsFollowTheirParams(t *testing.T) {
	const linear = arrayParams + "tenth = 'a[0]/10'\n[model]\nstates = ['x[3]']\nprior.sd = 1\nnext.x = 'tenth*F @ x'\n"
	const ekf = "[[filter]]\nmethod = 'ekf'\n"
	for _, c := range []struct {
		rest    string
		cell    int
		x, want []float64
	}{
		{ekf + "assumed.rho = 2", 0, nil, []float64{5, 8, -1}},
		{ekf + "assumed.'F[0, 2]' = 3", 0, nil, []float64{17, 5, 5}},
		{ekf + "assumed.'F[1,1]' = '4*F[1,1]'", 0, nil, []float64{5, 8, -1}},
		{ekf + "assumed.a = [20, 0, 0]", 0, nil, []float64{10, 10, 10}},
		{"[sweep]\n'F[0,0]' = [3, 0, 5]", 1, nil, []float64{4, 5, 5}},
		{"[sweep]\n'F[0,0]' = [3, 0, 5]", 2, nil, []float64{9, 5, 5}},
		{"[[case]]\nname = 'a'\n[[case]]\nname = 'b'\nparams.'F[2,1]' = 2", 1, nil, []float64{5, 5, 9}},
		{ekf + "estimate.'F[1,1]' = { mean = 0, var = 1 }", 0, []float64{2}, []float64{5, 8, -1, 2}},
		{ekf + "estimate.rho = { mean = 0, var = 1 }", 0, []float64{2}, []float64{5, 8, -1, 2}},
		{ekf + "estimate.'a[0]' = { mean = 0, var = 1 }", 0, []float64{30}, []float64{15, 15, 15, 30}},
	} {
		checkAll(t, c.rest, moved(viewOf(t, linear+c.rest, c.cell), append([]float64{1, 2, 4}, c.x...)...), c.want)
	}
}

func TestDistributionsByNameAndMatrix(t *testing.T) {
	const head = `[params]
		q = 2
		Q = [[1, 0.5], [0.5, "q"]]
		P = [[4, 0, 1], [0, 1, 0], [1, 0, 2]]
		two = [2, 3]
		three = [1, 2, 3]
		[model]
		states = ["a", "x[2]"]
		next = { a = "a", x = "x[i]" }
		prior = `
	for prior, want := range map[string][]float64{ // the mean, and then the covariance
		`{ mean = "three", cov = "P" }`:                       {1, 2, 3, 4, 0, 1, 0, 1, 0, 1, 0, 2},
		`{ mean = [4, "q", 6], sd = [1, 0, 2] }`:              {4, 2, 6, 1, 0, 0, 0, 0, 0, 0, 0, 4},
		`{ mean.x = "two", sd = "2*three" }`:                  {0, 2, 3, 4, 0, 0, 0, 16, 0, 0, 0, 36},
		`{ mean."x[1]" = 5, cov.x = "q*Q", sd.a = 3 }`:        {0, 0, 5, 9, 0, 0, 0, 2, 1, 0, 1, 4},
		`{ mean = [1, "two"], cov = [0, "Q"] }`:               {1, 2, 3, 0, 0, 0, 0, 1, 0.5, 0, 0.5, 2},
		`{ mean.x = [7, "q"], cov.x = [[1, -1], [-1, "q"]] }`: {0, 7, 2, 0, 0, 0, 0, 1, -1, 0, -1, 2},
		`{ cov."x[0]" = 5, sd."x[1]" = 3 }`:                   {0, 0, 0, 0, 0, 0, 0, 5, 0, 0, 0, 9},
		`{ cov = { x = "two", "x[0]" = 7, a = 1 } }`:          {0, 0, 0, 1, 0, 0, 0, 7, 0, 0, 0, 3},
	} {
		mean, root := make([]float64, 3), &linalg.Matrix{}
		if err := viewOf(t, head+prior, 0).PriorMoments(mean, root, nil); err != nil {
			t.Fatal(err)
		}
		checkAll(t, prior, append(mean, new(linalg.Matrix).Cross(root, root, &linalg.Matrix{}).Data...), want)
	}
}

func spellMatrix(m *mat.Dense) string {
	var rows []string
	for i := range m.RawMatrix().Rows {
		rows = append(rows, strings.ReplaceAll(fmt.Sprint(m.RawRowView(i)), " ", ", "))
	}
	return "[" + strings.Join(rows, ",\n") + "]"
}

// A large product takes the kernel of products, and a mean over the ring is computed apart.
func TestLargeMatrices(t *testing.T) {
	const n, lanes = 45, 19
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(rows, cols int) *mat.Dense {
		m := mat.NewDense(rows, cols, nil)
		m.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, m)
		return m
	}
	f, x := random(n, n), random(n, lanes)
	var q, want, curved mat.Dense
	q.Mul(f, f.T())
	e := viewOf(t, fmt.Sprintf(`params = { F = %s, Q = %s }
		[model]
		states = ["x[%d]"]
		next.x = "(F*(1 + t)) @ x + sin(F @ tanh(x)) + sum(x[j] for j in range(%[3]d))"
		prior.cov = "Q"
		[[filter]]
		method = "ekf"
		assumed."F[3,4]" = 7`, spellMatrix(f), spellMatrix(&q), n), 0)
	f.Set(3, 4, 7)
	curved.Apply(func(_, _ int, v float64) float64 { return math.Tanh(v) }, x)
	curved.Mul(f, mat.DenseCopyOf(&curved))
	want.Mul(f, x)
	want.Apply(func(i, j int, v float64) float64 { return 2*v + math.Sin(curved.At(i, j)) + mat.Sum(x.ColView(j)) }, &want)

	points, got := &linalg.Matrix{Data: x.RawMatrix().Data, Rows: n, Cols: lanes, Stride: lanes}, linalg.New(n, lanes)
	if allocations := testing.AllocsPerRun(2, func() { e.Process.Evaluate(got, points, nil) }); allocations > 0 {
		t.Errorf("a move allocates %v times", allocations)
	}
	checkAll(t, "the move", got.Data, want.RawMatrix().Data)
	if alone := moved(e, lane(points, 5).Data...); fmt.Sprint(alone) != fmt.Sprint(lane(got, 5).Data) {
		t.Error("a lane has other bits alone")
	}

	slopes, err := e.Process.Linearise(linalg.New(n, 1), lane(points, 0))
	if err != nil {
		t.Fatal(err)
	}
	jacobian := linalg.New(n, n)
	slopes.AddProduct(jacobian, 0, linalg.New(n, n).Identity(1))
	want.Reset()
	want.Apply(func(i, j int, v float64) float64 {
		return 2*v + math.Cos(curved.At(i, 0))*v/math.Pow(math.Cosh(x.At(j, 0)), 2) + 1
	}, f)
	checkAll(t, "the slopes", jacobian.Data, want.RawMatrix().Data)

	root := &linalg.Matrix{}
	if err := e.PriorMoments(make([]float64, n), root, nil); err != nil {
		t.Fatal(err)
	}
	checkAll(t, "the prior", new(linalg.Matrix).Cross(root, root, &linalg.Matrix{}).Data, q.RawMatrix().Data)
}

func TestFields(t *testing.T) {
	e := viewOf(t, `[model]
		states = ["h[3, 5]"]
		observations = ["y[1, 2]", "all"]
		next = { h = "h[i+1, j-1] + 100*j", "h[2,4]" = "-1" }
		observe = { y = "h[2, 4*j] + h[0, 4*j]", all = "sum(h[0,m] for m in range(5))" }
		prior.cov = "exp(-2*distance)"
		observation_noise.sd = 1`, 0)
	x := make([]float64, 15)
	for place := range x {
		x[place] = float64(place)
	}
	checkAll(t, "the move", moved(e, x...), []float64{9, 105, 206, 307, 408, 14, 110, 211, 312, 413, 4, 100, 201, 302, -1})
	if got := e.StateName(7) + e.ObservationName(1); got != "h[1,2]y[0,1]" {
		t.Errorf("the names are %s", got)
	}
	if got := fmt.Sprint(e.Places().Observations); got != "[[2.5 0] [2.5 4] [NaN NaN]]" {
		t.Errorf("the observations lie at %s", got)
	}

	root := &linalg.Matrix{}
	if err := e.PriorMoments(x, root, nil); err != nil {
		t.Fatal(err)
	}
	var want []float64
	for _, i := range []float64{0, 1, 1} {
		for _, j := range []float64{0, 1, 2, 2, 1} {
			want = append(want, math.Exp(-2*math.Sqrt(i*i+j*j)))
		}
	}
	checkAll(t, "the covariance", new(linalg.Matrix).Cross(root, root, &linalg.Matrix{}).Row(0), want)
}

func TestShortRingsAndTablesBecomeMachineCode(t *testing.T) {
	e := viewOf(t, arrayParams+`[tables]
		hill = { x = [0, 1], y = [0, 1], z = [[1, 2], [3, 5]] }
		[model]
		states = ["x[3]"]
		prior.sd = 1
		next.x = "F @ x + hill(hill(x[0], 0)/4, x[i]/2)"`, 0)
	if why, _ := e.WhyInterpreted(); why != "" {
		t.Errorf("interpreted, since %s", why)
	}
	checkAll(t, "the move", moved(e, 1, 2, 4), []float64{7.75, 9, 9})
}
