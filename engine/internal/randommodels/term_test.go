package randommodels_test

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// A point gives the names in formulas their values.
type point struct {
	x           [2]float64 // the states, with angles in [−π, π)
	g           float64    // the param
	k, t, dt, u float64
}

// A term is a formula, as text and as a function.
type term struct {
	text string
	at   func(p *point) float64
}

const turn = 2 * math.Pi

func floorMod(x, m float64) float64 { return x - m*math.Floor(x/m) }
func wrap(angle float64) float64    { return floorMod(angle+math.Pi, turn) - math.Pi }

func constant(c float64) term {
	return term{fmt.Sprintf("(%v)", c), func(*point) float64 { return c }}
}

func state(i int) term { return term{stateNames[i], func(p *point) float64 { return p.x[i] }} }

var (
	stateNames = [...]string{"a", "b"}

	param    = term{"g", func(p *point) float64 { return p.g }}
	input    = term{"u", func(p *point) float64 { return p.u }}
	clock    = term{"t", func(p *point) float64 { return p.t }}
	rootOfDt = term{"sqrt(dt)", func(p *point) float64 { return math.Sqrt(p.dt) }}
	notAtTwo = term{"(k != 2)", func(p *point) float64 { return indicator(p.k != 2) }}
)

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// A function has %[1]s for its argument.
type function struct {
	format string
	of     func(x float64) float64
}

func (f function) call(x term) term {
	return term{fmt.Sprintf(f.format, x.text), func(p *point) float64 { return f.of(x.at(p)) }}
}

func sum(x, y term) term {
	return term{"(" + x.text + " + " + y.text + ")", func(p *point) float64 { return x.at(p) + y.at(p) }}
}

func product(x, y term) term {
	return term{"(" + x.text + "*" + y.text + ")", func(p *point) float64 { return x.at(p) * y.at(p) }}
}

func either(test, x, y term) term {
	return term{fmt.Sprintf("if(%s > 0, %s, %s)", test.text, x.text, y.text), func(p *point) float64 {
		if test.at(p) > 0 {
			return x.at(p)
		}
		return y.at(p)
	}}
}

var (
	sine     = function{"sin(%s)", math.Sin}
	positive = function{"(%s > 0)", func(x float64) float64 { return indicator(x > 0) }}

	smoothFunctions = []function{
		sine,
		{"cos(%s)", math.Cos},
		{"cos(%s/2)", func(x float64) float64 { return math.Cos(x / 2) }},
		{"sin(2*%s)", func(x float64) float64 { return math.Sin(2 * x) }},
		{"tanh(%s)", math.Tanh},
		{"(-%s)", func(x float64) float64 { return -x }},
		{"(0.5*%s)", func(x float64) float64 { return x / 2 }},
		{"(%s + 2*pi - 6)", func(x float64) float64 { return x + turn - 6 }},
		{"(%[1]s^2/(1 + %[1]s^2))", func(x float64) float64 { return x * x / (1 + x*x) }},
	}
	// wraps are how people write that a result is an angle.
	wraps = []function{
		{"mod(%s, 2*pi)", func(x float64) float64 { return floorMod(x, turn) }},
		{"(mod(%s + pi, 2*pi) - pi)", wrap},
		{"atan2(sin(%[1]s), cos(%[1]s))", wrap},
		{"(%[1]s - 2*pi*floor(%[1]s/(2*pi)))", func(x float64) float64 { return floorMod(x, turn) }},
		{"if(%[1]s > pi, %[1]s - 2*pi, %[1]s)", func(x float64) float64 { return x - turn*indicator(x > math.Pi) }},
	}
	// Their jumps lie at no round number, and none is half a turn high, where rounding would decide the result.
	roughFunctions = append([]function{
		{"abs(%s)", math.Abs},
		{"max(%s, 0.2)", func(x float64) float64 { return max(x, 0.2) }},
		{"(0.5*floor(%s + 1/7))", func(x float64) float64 { return math.Floor(x+1.0/7) / 2 }},
		{"mod(%s, pi/1.1)", func(x float64) float64 { return floorMod(x, math.Pi/1.1) }},
	}, wraps...)
)

// dice make the random choices.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return d.Float64() < p }

// between has two decimals, to be read with ease.
func (d dice) between(low, high float64) float64 {
	return math.Round(100*(low+(high-low)*d.Float64())) / 100
}

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// formula draws a function of some leaves, whose slopes are near 1.
func (d dice) formula(leaves []term, depth int, rough bool) term {
	if depth == 0 {
		return sum(pick(d, leaves...), constant(d.between(-0.5, 0.5)))
	}
	inner := func() term { return d.formula(leaves, d.IntN(depth), rough) }
	switch roll := d.Float64(); {
	case roll < 0.15:
		return sum(inner(), product(constant(d.between(-0.6, 0.6)), inner()))
	case roll < 0.25:
		return product(sine.call(inner()), inner())
	case roll < 0.35 && rough:
		return either(inner(), inner(), inner())
	case roll < 0.65 && rough:
		return pick(d, roughFunctions...).call(inner())
	}
	return pick(d, smoothFunctions...).call(inner())
}
