package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/model/algebra"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

const threeStates = `states = ["a", "b", "c"]
observations = ["y"]
observe.y = "a"
prior = { sd = 1 }
`

var unrolledProcesses = map[string]string{
	"powers, and noise of the state": threeStates + `next = { a = "A*a + b^1.3", b = "sin(c)*t", c = "floor(a) + c" }
		process_noise = { sd = ["B*a", 0, "C"] }`,
	"noise in blocks": threeStates + `next = { a = "a", b = "b", c = "c" }
		process_noise = { cov = [["t", 0, "A"], [0, 2, 0], ["A", 0, 3]] }`,
	"singular noise of the state": threeStates + `next = { a = "a", b = "b", c = "c" }
		process_noise = { cov = [["a^2", "a*b", "a"], ["a*b", "b^2", "b"], ["a", "b", 2]] }`,
	"a mixture": threeStates + `next = { a = "a", b = "b", c = "c" }
		[model.process_noise]
		dist = "mixture"
		parts = [{ weight = "a", mean = ["A", 1, 0], cov = "b" }, { weight = 1, cov = 2 }]`,
	"rates with named noise": threeStates + `rate = { a = "-A*a*b + w*t", b = "a - v" }
		next.c = "c*a + w"
		substeps = 3
		process_noise = { names = ["w", "v"], mean = ["t", 0], cov = [[1, 0.9], [0.9, 1]] }`,
	"a ring": `states = ["x[5]"]
		observations = ["y"]
		observe.y = "x[0]"
		prior = { sd = 1 }
		rate.x = "(x[i+1] - x[i-2])*x[i-1] - A*i*x[i] + B"
		dt = 0.1
		process_noise = { cov = "C*exp(-distance)" }`,
}

func TestAnUnrolledStageHasTheValuesSlopesAndNoiseOfTheStage(t *testing.T) {
	for name, keys := range unrolledProcesses {
		t.Run(name, func(t *testing.T) {
			m := evaluator(t, keys)
			m.At(2, 1.5, m.Dt, nil)
			n, size := m.Size, m.Process.Noise.Size
			columns := n
			if m.Process.Named {
				columns += size
			}

			u := m.Unroll()
			x, w := u.Rows(0, 0, n), u.Rows(1, 0, size)
			value, slopes := u.Process.Linearise(x, algebra.Identity(columns))
			noisy := u.Process.Values(model.Point{X: x}, model.Point{X: x, W: w})[1]
			root := u.Root(u.Process.Noise(x))
			terms := slices.Concat(value, noisy, slices.Concat(slopes...), slices.Concat(root...))
			routine := u.Compile(terms)
			if routine.Interpreted() {
				t.Error("the routine is interpreted")
			}

			states, noise := column(0.3, 1.2, 2.1, 0.7, 1.6).RowRange(0, n), column(0.4, -0.2, 0, 0, 0)
			got := linalg.New(len(terms), 1)
			if err := routine.Bind(m).Run(got, &formula.Inputs{&states, noise}); err != nil {
				t.Fatal(err)
			}
			want := stageAt(t, m.Process, &states, noise, columns)
			gotRoot := linalg.Matrix{Data: got.Data[len(terms)-size*size:], Rows: size, Cols: size, Stride: size}
			for i, value := range append(got.Data[:len(terms)-size*size:len(terms)-size*size], outer(&gotRoot)...) {
				if math.IsNaN(value) || !near(value, want[i], 1e-13) {
					t.Errorf("term %d is %v, not %v", i, value, want[i])
				}
			}
		})
	}
}

// stageAt lists f(x, 0), f(x, w), the Jacobian and the noise's covariance.
func stageAt(t *testing.T, s *model.Stage, x, w *linalg.Matrix, columns int) []float64 {
	value, noisy := linalg.New(s.Rows, 1), linalg.New(s.Rows, 1)
	s.Evaluate(noisy, x, w)
	slopes, err := s.Linearise(value, x)
	if err != nil || s.Noise.Prepare(x) != nil {
		t.Fatal("the stage has no value")
	}
	jacobian := make([]float64, s.Rows*columns)
	for e, slope := range slopes.Value {
		jacobian[int(slopes.Row[e])*columns+int(slopes.Col[e])] += slope
	}
	return slices.Concat(value.Data, noisy.Data, jacobian, outer(s.Noise.Factor()))
}

// outer is root·rootᵀ.
func outer(root *linalg.Matrix) (entries []float64) {
	for i := range root.Rows {
		for j := range root.Rows {
			entries = append(entries, vec.Dot(root.Row(i), root.Row(j)))
		}
	}
	return entries
}
