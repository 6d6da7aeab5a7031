package formula

import (
	"math"
	"testing"
)

func TestAnglesAreWrappedOnlyWhereTurnsMatter(t *testing.T) {
	for _, c := range []struct {
		text            string // x is an angle
		periodic, winds bool   // whether it stays as it is, as the formula of a number and of an angle
	}{
		{"y + k*cos(x)", true, true},
		{"sin(x + y*k)/y - sin(2*x) + tan(-x)", true, true},
		{"x + y*k", false, true},
		{"atan2(y, k) - 3*x", false, true},
		{"if(y > 0, x, sin(x) - x)", false, true},
		{"0.9*x", false, false},
		{"k*x", false, false},
		{"x*y", false, false},
		{"sin(x/2)", false, false},
		{"if(x > 0, 1, 2)", false, false},
		{"mod(x, 3)", false, false},
	} {
		s, n := build(t, c.text)
		circle := s.Circle(func(_, row int) bool { return row == 0 })
		exact, loose := circle.Exact(n), circle.UpToTurns(n)
		if (exact == n) != c.periodic || (loose == n) != c.winds {
			t.Errorf("%s: left alone as a number %v, and as an angle %v", c.text, exact == n, loose == n)
		}

		want := evaluate(t, s.Graph, n, -2, 0.7)
		for _, turns := range []float64{0, 1, -3} {
			x := -2 + 2*math.Pi*turns
			miss := evaluate(t, s.Graph, exact, x, 0.7) - want
			missOnCircle := math.Remainder(evaluate(t, s.Graph, loose, x, 0.7)-want, 2*math.Pi)
			if !(math.Abs(miss) < 1e-13 && math.Abs(missOnCircle) < 1e-13) {
				t.Errorf("%s is out by %v, and as an angle by %v, after %v turns", c.text, miss, missOnCircle, turns)
			}
		}
	}
}
