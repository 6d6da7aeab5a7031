package model_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/interp"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

func spellList(values []float64) string { return strings.ReplaceAll(fmt.Sprint(values), " ", ", ") }

// A short table is written out and a long one looked up. Both must agree with gonum, in value and in slope.
func TestCurves(t *testing.T) {
	for _, size := range []int{2, 7, 60} {
		x, y := make([]float64, size), make([]float64, size)
		for k := range x {
			x[k], y[k] = float64(k*k)/8-1, math.Sin(float64(k))
		}
		var curve interp.PiecewiseLinear
		if err := curve.Fit(x, y); err != nil {
			t.Fatal(err)
		}
		e := viewOf(t, fmt.Sprintf("tables.f = { x = %s, y = %s }\n[model]\nstates = ['x']\nprior.sd = 1\nnext.x = 'f(x)'",
			spellList(x), spellList(y)), 0)
		if e.Process.MayJump() {
			t.Error("a table counts as a jump")
		}

		points := append([]float64{-1e300, -1.5, x[size-1] + 1, 1e300, -0.95, x[size-1] - 0.01}, x...)
		for _, at := range points {
			step := 1e-6
			if at == x[size-1] {
				step = -step
			}
			value := linalg.New(1, 1)
			slopes, err := e.Process.Linearise(value, column(at))
			slope := (curve.Predict(at+step) - curve.Predict(at)) / step
			if err != nil || !near(value.Data[0], curve.Predict(at), 1e-14) || !near(slopes.Value[0], slope, 1e-6) {
				t.Errorf("%d knots, at %v: got %v, %v and %v; want %v and %v",
					size, at, value.Data, slopes, err, curve.Predict(at), slope)
			}
		}
		for at, want := range map[float64]float64{math.Inf(-1): y[0], math.Inf(1): y[size-1]} {
			checkAll(t, "infinity", moved(e, at), []float64{want})
		}
		checkAll(t, "NaN", moved(e, math.NaN()), []float64{math.NaN()})
	}
}

// Bilinear interpolation is exact for 1 + 2x + 3y + xy.
func TestSurfaces(t *testing.T) {
	for _, table := range []string{
		"x = [0, 4], y = [1, 3], z = [[4, 10, 16], [10, 20, 30]]",
		"x = [0, 1, 4], y = [3, 1], z = [[10, 15, 30], [4, 7, '4*4']]",
		"x = [4, 0], y = [3, 1], z = [[30, 10], [23, 7], [16, 4]]",
	} {
		e := viewOf(t, "tables.f = { "+table+" }\n[model]\nstates = ['x', 'y']\nprior.sd = 1\n"+
			"next = { x = 'f(x, y)', y = 0 }", 0)
		for _, at := range [][2]float64{{0.3, 1.4}, {3.5, 2.9}, {0, 1}, {4, 3}, {-2, 2}, {1, 9}, {5, 0}} {
			x, y := min(max(at[0], 0), 4), min(max(at[1], 1), 3)
			want := []float64{1 + 2*x + 3*y + x*y, 2 + y, 3 + x}
			for axis, held := range []float64{x, y} {
				if held != at[axis] {
					want[1+axis] = 0
				}
			}
			value := linalg.New(2, 1)
			slopes, err := e.Process.Linearise(value, column(at[:]...))
			if err != nil {
				t.Fatal(err)
			}
			jacobian := linalg.New(2, 2)
			slopes.AddProduct(jacobian, 0, linalg.New(2, 2).Identity(1))
			checkAll(t, fmt.Sprint(table, at), append(value.Data[:1], jacobian.Row(0)...), want)
		}
	}
}

func TestTablesFollowTheirParams(t *testing.T) {
	const text = `params = { values = [0, 4], end = 2, middle = "f(1)" }
		tables.f = { x = [0, "end"], y = "values" }
		[model]
		states = ["x"]
		prior.sd = 1
		next.x = "f(x) + 10*middle"
		[[filter]]
		method = "ekf"
		`
	checkAll(t, "as stated", moved(viewOf(t, text, 0), 0.5), []float64{21})
	checkAll(t, "a swept knot", moved(viewOf(t, text+"[sweep]\nend = [2, 4]", 1), 0.5), []float64{10.5})
	estimated := viewOf(t, text+"estimate.'values[1]' = { mean = 1, var = 1 }", 0)
	checkAll(t, "an estimated value", moved(estimated, 0.5, 8), []float64{42, 8})
}
