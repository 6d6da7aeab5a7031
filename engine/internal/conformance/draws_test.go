package conformance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/filterbench/filterbench/internal/filter"
)

// These features put the randomness into the formulas: as calls of distributions, or as kicks in each substep.

var substepFeatures = []feature{
	{name: "substeps of next", is: filter.RepeatedNext, sets: "integrator",
		edit: func(p *problem) { p.integrate(repeatedly) }},
	{name: "max_step", is: filter.MaxStep | filter.Rates, sets: "integrator", edit: func(p *problem) {
		p.integrate("euler")
		p.maxStep = 0.4
	}},
	{name: "accumulator", is: filter.Accumulators, sets: "a's level, a's variance, prior law",
		edit: func(p *problem) { p.states[len(p.states)-1].accumulates = true }},
}

var drawFeatures = []feature{
	{name: "normal draws in next", is: filter.MoveDraws, sets: "process law, process names, integrator",
		edit: func(p *problem) {
			p.processNoise.called = true
			p.a().noise.sd += "*1.4"
		}},
	{name: "gamma draws in next", is: filter.MoveDraws, sets: "process law, process names, integrator",
		edit: func(p *problem) { p.processNoise = noise{law: gamma, called: true} }},
	{name: "diffusion", is: filter.Diffusion | filter.Rates, sets: "integrator, process names", edit: func(p *problem) {
		p.integrate("rk4")
		p.a().kick = "0.3*(1 + 0.5*sin(5*t))"
	}},
	{name: "diffusion of the state", is: filter.Diffusion | filter.Rates | filter.MaxStep | filter.StateDependentNoise,
		sets: "integrator, process names", edit: func(p *problem) {
			p.integrate("euler")
			p.maxStep = 0.4
			p.a().kick = "0.2*(1.2 + 0.7*sin(2*a))"
		}},
	{name: "draws in substeps", is: filter.MoveDraws | filter.RepeatedNext, sets: "integrator, process names",
		edit: func(p *problem) {
			p.integrate(repeatedly)
			p.a().kick = "0.3*(1 + 0.5*sin(5*t))"
		}},

	{name: "normal call as z", is: filter.ObservationDraws, sets: "observation law, observation names, z's noise",
		edit: func(p *problem) {
			p.z().called = true
			p.z().noise.sd += "*0.7"
		}},
	{name: "dispersed counts", is: filter.ObservationDraws | filter.Nonlinear,
		sets: "observation law, observation names, z's noise", edit: func(p *problem) {
			p.count()
			p.z().called, p.z().size = true, 6
		}},
	{name: "own density", is: filter.OwnDensity, sets: "observation law, observation names, angles",
		edit: func(p *problem) { p.observationNoise = noise{law: laplace, called: true} }},

	{name: "initial from the prior", is: filter.Initial, sets: "prior law", edit: func(p *problem) {
		p.a().called = true
		p.a().start.sd += "*1.5"
		p.priorNoise.correlation = 0.6
	}},
	{name: "gamma initial", is: filter.Initial, sets: "prior law",
		edit: func(p *problem) { p.priorNoise = noise{law: gamma, called: true} }},

	{name: "discrete", is: filter.Discrete | filter.MoveDraws | filter.Initial | filter.Nonlinear,
		sets: "integrator, process law, process names, prior law, prior mean, a's level, wholeness",
		edit: (*problem).addRegime},
}

// addRegime gives the problem a discrete state that drives a or, if there is room for only one, makes that a.
func (p *problem) addRegime() {
	regime := variable{name: "r", formula: "0.2 - 0.3*r", start: spread{"0.4", "0"}, noise: spread{"0", "0"}}
	regime.discrete = true
	if len(p.states) == 1 {
		regime.name, regime.formula = "a", "0.2 - 0.3*a"
		*p.a() = regime
		return
	}
	p.a().formula += " + 0.4*r*cos(a)"
	p.states = append(p.states, &regime)
}

// repeatedly stands for an integrator: next adds dt times the formula at each substep.
const repeatedly = "next"

// gamma is (Gamma(4, 1) − 4)/2, which is skewed.
var gamma = &law{
	dist: "gamma", variance: 1, parts: whole,
	draw: func(rng *rand.Rand) float64 {
		return (rng.ExpFloat64() + rng.ExpFloat64() + rng.ExpFloat64() + rng.ExpFloat64() - 4) / 2
	},
}

// call is a term of a formula that has the distribution mean + sd·e.
func (l *law) call(s spread) string {
	switch l {
	case gamma:
		return fmt.Sprintf("(%s) + (%s)*(Gamma(4, 1) - 4)/2", s.mean, s.sd)
	case laplace:
		return fmt.Sprintf("Laplace(%s, (%s)/sqrt(2))", s.mean, s.sd)
	}
	return fmt.Sprintf("Normal(%s, %s)", s.mean, s.sd)
}

// own is a variable's name in its own formula.
func (v *variable) own() string {
	if v.ring > 0 {
		return v.name + "[i]"
	}
	return v.name
}

func (p *problem) writeMove(d *document, v *variable) {
	next := fmt.Sprintf("%s + (%s)", v.own(), v.formula)
	switch {
	case v.discrete:
		d.line("discrete.%s = 2", v.name)
		next = "Bernoulli(" + next + ")"
	case p.processNoise.called:
		next += " + " + p.processNoise.law.call(v.noise)
	case p.integrator == repeatedly && v.kick != "":
		next = fmt.Sprintf("%s + dt*(%s) + Normal(0, (%s)*sqrt(dt))", v.own(), v.formula, v.kick)
	case p.integrator == repeatedly:
		next = fmt.Sprintf("%s + dt*(%s)", v.own(), v.formula)
	case p.integrator != "":
		d.line("rate.%s = %q", v.name, v.formula)
		if v.kick != "" {
			d.line("diffusion.%s = %q", v.name, v.kick)
		}
		return
	}
	d.line("next.%s = %q", v.name, next)
}

func (p *problem) writeSubsteps(d *document) {
	if p.integrator != "" && p.integrator != repeatedly {
		d.line("integrator = %q", p.integrator)
	}
	if p.maxStep > 0 {
		d.line("max_step = %v", p.maxStep)
	} else if p.integrator != "" {
		d.line("substeps = %d", p.substeps(1))
	}
	if sums := where(p.states, func(v *variable) bool { return v.accumulates }); sums != nil {
		d.line("accumulators = [%q]", sums[0].name)
	}
}

func (p *problem) writeObserved(d *document, v *variable) {
	observe, about := v.formula, spread{v.formula + " + " + v.noise.mean, v.noise.sd}
	switch {
	case v.size > 0:
		observe = fmt.Sprintf("NegativeBinomial(%s, %v)", v.formula, v.size)
	case v.called:
		observe = normal.call(about)
	case p.observationNoise.called:
		observe += " + " + laplace.call(v.noise)
		d.line(`log_density.%s = "-sqrt(2)*abs(%s - (%s))/(%s) - log(sqrt(2)*(%[4]s))"`,
			v.name, v.own(), about.mean, about.sd)
	}
	d.line("observe.%s = %q", v.name, observe)
}

// writeInitial gives a its correlation with the rest through the first of them, of which it is a regression.
func (p *problem) writeInitial(d *document, v *variable) {
	switch {
	case v.discrete:
		d.line(`initial.%s = "Bernoulli(%s)"`, v.name, v.start.mean)
	case p.priorNoise.called:
		d.line("initial.%s = %q", v.name, p.priorNoise.law.call(v.start))
	case v.called && len(p.states) > 1:
		b := p.states[1]
		d.line(`initial.a = "%s + (%s)*(0.6*(%s - (%s))/(%s) + Normal(0, 0.8))"`, v.start.mean, v.start.sd,
			strings.Replace(b.own(), "[i]", "[0]", 1), b.start.mean, b.start.sd)
	case v.called:
		d.line("initial.a = %q", normal.call(v.start))
	}
}

// writeNoiseOfTheRest leaves out the variables that have formulas for theirs.
func writeNoiseOfTheRest(d *document, key string, s stage, variables []*variable) {
	rest := where(variables, func(v *variable) bool { return !v.discrete && !(v.called && key != "process_noise") })
	if !s.called && rest != nil {
		s.outputs = components(rest)
		writeNoise(d, key, s, rest)
	}
}

// substeps is how many there are in step k.
func (p *problem) substeps(k int) int {
	if p.maxStep > 0 {
		return int(math.Ceil(p.dtAt(k)/p.maxStep - 1e-9))
	}
	return 2
}

// kicks is how many normal draws the substeps of a move take.
func (s stage) kicks() int {
	if !s.moves || s.a().kick == "" {
		return 0
	}
	return s.substeps(s.k)
}

// kickCovariance is what they give, by the slopes of the move from a state.
func (s stage) kickCovariance(state []float64) *mat.Dense {
	_, cov, _ := linearised(s.kicks(), func(z points) points {
		return s.kicked(s.k, z).value(repeated(state, len(z[0])), nil)
	})
	return cov
}

// cleared is a state as a move sees it, with 0 for the accumulators.
func (s stage) cleared(x points) points {
	x = slices.Clone(x)
	for row, c := range components(s.states) {
		if s.moves && c.accumulates {
			x[row] = make([]float64, len(x[row]))
		}
	}
	return x
}

// tossDiscrete turns the chances of the discrete states into their values.
func tossDiscrete(x points, outputs []component, rng *rand.Rand) points {
	for row, c := range outputs {
		if c.discrete {
			apply(func(chance float64) float64 { return indicator(rng.Float64() < chance) }, x[row])
		}
	}
	return x
}

// negativeBinomial is the chance of a count y, as a function of its mean.
func negativeBinomial(y, size float64) func(mean float64) float64 {
	ways := math.Gamma(y+size) / math.Gamma(size) / math.Gamma(y+1)
	return func(mean float64) float64 {
		return ways * math.Pow(size/(size+mean), size) * math.Pow(mean/(size+mean), y)
	}
}
