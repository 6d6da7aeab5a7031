package formula

import (
	"slices"
	"testing"

	"github.com/filterbench/filterbench/internal/num/linalg"
)

// paramScope adds the params p and q to a testScope.
type paramScope struct {
	*testScope
	values []float64
}

func (s paramScope) Name(e *Expr) Node {
	if index := slices.Index([]string{"p", "q"}, e.Text); index >= 0 {
		return s.Param(index, s.values[index])
	}
	return s.testScope.Name(e)
}

func TestAGraphServesTheValuesThatGiveTheSameCode(t *testing.T) {
	for _, c := range []struct {
		text            string
		built           []float64
		serves, refuses [][]float64
	}{
		{"p*x + q", []float64{2, 3}, [][]float64{{-7, 0.1}}, [][]float64{{0, 3}, {1, 3}, {2, 0}}},
		{"p*log(y) + q", []float64{0, 3}, [][]float64{{0, 5}}, [][]float64{{2, 3}}},
		{"(p - q)*x", []float64{2, 5}, [][]float64{{3, 9}}, [][]float64{{4, 4}, {4, 3}}},
		{"if(p > q, x, y)", []float64{2, 3}, [][]float64{{4, 9}}, [][]float64{{9, 4}}},
		{"x^p + q", []float64{0.3, 2}, [][]float64{{-1.7, 3}}, [][]float64{{2, 2}, {0.5, 2}, {18, 2}}},
		{"y^p + q", []float64{3, 2}, [][]float64{{3, 4}}, [][]float64{{2, 2}, {3.1, 2}}},
		{"x/log(p) + q", []float64{2, 2}, [][]float64{{9, 3}}, [][]float64{{-2, 2}}},
	} {
		e, _ := Parse(c.text)
		run := func(built, values []float64) (met bool, results []float64) {
			s := paramScope{&testScope{Graph: NewGraph()}, built}
			n := s.Build(e, s)
			met = s.Seal().NewChecker().Met(values)
			outputs := []Output{{n, 0, 1}}
			for _, partial := range s.Gradient(n) {
				outputs = append(outputs, Output{partial.Derivative, len(outputs), 1})
			}

			var params Params
			params.Set(values, nil)
			in, out := linalg.Column([]float64{2, -3}), linalg.New(len(outputs), 1)
			s.Compile(outputs).NewMachine(&params).Run(out, nil, &Inputs{&in})
			return met, out.Data
		}

		for _, values := range append(c.serves, c.built) {
			met, got := run(c.built, values)
			_, want := run(values, values)
			if !met || !slices.Equal(got, want) {
				t.Errorf("%s at %v: met is %v, and it gives %v for %v", c.text, values, met, got, want)
			}
		}
		for _, values := range c.refuses {
			if met, _ := run(c.built, values); met {
				t.Errorf("%s built at %v accepts %v", c.text, c.built, values)
			}
		}
	}
}

func TestTermsOfParamsAreComputedOnlyWhenThoseChange(t *testing.T) {
	const places, lanes = 5, 3
	calls := 0
	double := &Function{Arity: 1, Evaluate: func(args []float64) float64 {
		calls++
		return 2 * args[0]
	}}
	g := NewGraph()
	place := g.Table([]float64{2, 3, 4, 5, 6})
	doubled := func(n Node) Node { return g.apply(double, []Node{n}) }
	shared, own := g.FreeParam(1), g.LaneParam(0)
	sum := g.Row(0, 0)
	for _, term := range []Node{shared, own, g.Mul(shared, place), g.Mul(own, place)} {
		sum = g.Add(sum, doubled(term))
	}
	g.Seal()

	var params Params
	machine := g.Compile([]Output{{sum, 0, places}}).NewMachine(&params)
	for set := 1; set <= 2; set++ {
		values := &linalg.Matrix{Data: []float64{1, 2, float64(set)}, Rows: 1, Cols: lanes, Stride: lanes}
		params.Set([]float64{0, 10 * float64(set)}, values)
		out := linalg.New(places, lanes)
		for range 3 {
			machine.Run(out, nil, &Inputs{linalg.New(1, lanes)})
		}

		if want := set * (1 + places) * (1 + lanes); calls != want {
			t.Errorf("%d calls, want %d", calls, want)
		}
		for i := range places {
			for j, value := range values.Data {
				if want := 2 * (10*float64(set) + value) * float64(3+i); out.At(i, j) != want {
					t.Errorf("place %d, lane %d is %v, want %v", i, j, out.At(i, j), want)
				}
			}
		}
	}
}
