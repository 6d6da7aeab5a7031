package randommodels_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// A model is a random one, with data that it has made itself.
type model struct {
	priors, states, observations []*variable
	namedProcess, namedNoise     bool
	integrated                   bool // the states' values are rates
	estimated, positive          bool // of the param

	steps []step
}

// A step is one row of data.
type step struct {
	k, t, dt, u float64
	y           []float64 // NaN where missing
}

const (
	stepCount, substeps = 4, 2
	paramMean, paramSD  = 0.6, 0.25
)

func newModel(seed int) *model {
	d := dice{rand.New(rand.NewPCG(11, uint64(seed)))}
	m := &model{integrated: d.chance(0.2), namedNoise: d.chance(0.4), estimated: d.chance(0.15)}
	m.namedProcess = !m.integrated && d.chance(0.4)
	m.positive = m.estimated && d.chance(0.5)

	var states []term
	for i := range pick(d, 1, 1, 2) {
		states = append(states, state(i))
	}
	for i := range states {
		m.addState(d, i, states)
	}
	for _, name := range []string{"y", "z"}[:pick(d, 1, 2)] {
		m.addObservation(d, name, states)
	}
	m.simulate(d)
	return m
}

// variable draws all but a value. Its noise has about some sd.
func (d dice) variable(name string, angle, named bool, sd float64, states []term) *variable {
	v := &variable{name: name, angle: angle, entry: added, wrapping: "%s", mean: constant(0), sd: constant(sd)}
	v.law = pick(d, normal, normal, normal, uniform, laplace, student)
	wave := func() term { return product(constant(0.4), sine.call(d.formula(states, 1, true))) }
	v.factor = sum(constant(1), wave())
	if named {
		v.entry = pick(d, namedEntries...)
	}
	if d.chance(0.25) {
		v.mean = pick(d, constant(d.between(-0.5, 0.5)), product(input, constant(0.5)), wave())
	}
	if d.chance(0.25) {
		v.sd = product(v.sd, sum(constant(1), wave()))
	}
	if angle && d.chance(0.4) {
		v.wrapping = pick(d, wraps...).format
	}
	return v
}

func (m *model) addState(d dice, i int, states []term) {
	v := d.variable(stateNames[i], d.chance(0.55), m.namedProcess, d.between(0.3, 1.3), states)
	v.value = d.formula(states, 3, !m.integrated)
	if !v.angle || m.integrated {
		v.value = product(constant(0.6), v.value)
	} else if d.chance(0.5) {
		v.value = sum(states[i], v.value)
	}
	v.value = sum(v.value, product(param, pick(d, input, sine.call(clock), constant(1))))
	if m.integrated {
		v.wrapping = "%s"
	}
	if d.chance(0.45) {
		v.sd = product(v.sd, pick(d, rootOfDt, notAtTwo, positive.call(d.formula(states, 0, false))))
	}
	m.states = append(m.states, v)

	prior := &variable{name: v.name, angle: v.angle, entry: added, factor: constant(1)}
	prior.law = pick(d, normal, normal, uniform)
	const offJumps = 0.003 // formulas jump at numbers of two decimals, where rounding would decide the side
	prior.mean = constant(d.between(-1, 1)*(1+5*indicator(v.angle)) + offJumps)
	prior.sd = constant(d.between(0.2, 1.2))
	m.priors = append(m.priors, prior)
}

func (m *model) addObservation(d dice, name string, states []term) {
	v := d.variable(name, d.chance(0.5), m.namedNoise, d.between(0.7, 1.8), states)
	v.value = d.formula(slices.Concat(states, states, []term{param}), 3, true)
	if d.chance(0.5) {
		v.value = sum(pick(d, states...), product(constant(0.5), v.value))
	}
	m.observations = append(m.observations, v)
}

func (m *model) simulate(d dice) {
	p, t := m.start(d.Rand), 0.0
	for k := 1.0; k <= stepCount; k++ {
		s := step{k: k, dt: d.between(0.3, 1.2), u: d.between(-1, 1)}
		t += s.dt
		s.t = t
		m.move(&p, &s, d.Rand)
		for _, v := range m.observations {
			y := v.join(v.value.at(&p), &p, d.Rand)
			if d.chance(0.15) {
				y = math.NaN()
			}
			s.y = append(s.y, y)
		}
		m.steps = append(m.steps, s)
	}
}

// start draws from the prior.
func (m *model) start(rng *rand.Rand) point {
	p := point{g: paramMean}
	if m.positive {
		logVariance := math.Log1p(paramSD * paramSD / (paramMean * paramMean))
		p.g *= math.Exp(math.Sqrt(logVariance)*rng.NormFloat64() - logVariance/2)
	} else if m.estimated {
		p.g += paramSD * rng.NormFloat64()
	}
	for i, v := range m.priors {
		p.x[i] = v.join(0, &p, rng)
	}
	return p
}

// move takes a point through a step. The noise sees the old state.
func (m *model) move(p *point, s *step, rng *rand.Rand) {
	p.k, p.t, p.dt, p.u = s.k, s.t, s.dt, s.u
	var x [2]float64
	if m.integrated {
		x = m.integrate(*p)
	} else {
		x = m.values(p)
	}
	for i, v := range m.states {
		x[i] = v.join(x[i], p, rng)
	}
	p.x = x
}

func (m *model) values(p *point) (values [2]float64) {
	for i, v := range m.states {
		values[i] = v.value.at(p)
	}
	return values
}

// integrate takes the classical Runge–Kutta steps.
func (m *model) integrate(p point) [2]float64 {
	x, h, t := p.x, p.dt/substeps, p.t-p.dt
	rate := func(lapse float64, slope [2]float64) [2]float64 {
		p.t = t + lapse
		for i, v := range m.states {
			p.x[i] = x[i] + lapse*slope[i]
			if v.angle {
				p.x[i] = wrap(p.x[i])
			}
		}
		return m.values(&p)
	}
	for range substeps {
		k1 := rate(0, x)
		k2 := rate(h/2, k1)
		k3 := rate(h/2, k2)
		k4 := rate(h, k3)
		for i := range x {
			x[i] += h / 6 * (k1[i] + 2*k2[i] + 2*k3[i] + k4[i])
		}
		t += h
	}
	return x
}

// scenario is the model in TOML, with the keys of one filter.
func (m *model) scenario(filter string) string {
	var b strings.Builder
	line := func(format string, values ...any) { fmt.Fprintf(&b, format+"\n", values...) }
	name := func(v *variable) string { return v.name }
	onALine := func(v *variable) bool { return !v.angle }

	line("params.g = %v\n[model]\ninputs = [\"u\"]", paramMean)
	line("states = %s\nobservations = %s", list(m.states, name), list(m.observations, name))
	line("angles = %s", list(slices.DeleteFunc(slices.Concat(m.states, m.observations), onALine), name))
	key := "next"
	if m.integrated {
		key = "rate"
		line("substeps = %d", substeps)
	}
	for _, v := range m.states {
		line("%s.%s = %q", key, v.name, v.formula(m.namedProcess))
	}
	for _, v := range m.observations {
		line("observe.%s = %q", v.name, v.formula(m.namedNoise))
	}
	line("prior = %s", distribution(m.priors, false))
	line("process_noise = %s", distribution(m.states, m.namedProcess))
	line("observation_noise = %s", distribution(m.observations, m.namedNoise))

	line("[data]\ntime = \"time\"\nirregular = true")
	line("[[filter]]\n%s", strings.ReplaceAll(filter, "; ", "\n"))
	if m.estimated {
		line("estimate.g = { mean = %v, var = %v, positive = %v }", paramMean, paramSD*paramSD, m.positive)
	}
	return b.String()
}
