package model

import (
	"maps"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

const (
	maxRing     = 1_000_000
	maxSubsteps = 1_000_000
)

// Compile builds a model, and reports every mistake to problems. After a mistake the model can still
// be asked what it supports, but must not be run.
func Compile(spec *Spec, setting Setting, problems *problem.List) *Evaluator {
	b := newBuilder(formula.NewGraph(), setting.Params, problems)
	b.spec = spec
	m := &Evaluator{graph: b.Graph, scalars: make([]float64, scalarInputs+len(spec.Inputs)), Dt: 1}
	m.Irregular = setting.Irregular
	m.scalars[scalarUnknown] = math.NaN()

	fixed := newBuilder(b.Graph, setting.Params, problems) // sees the params' stated values
	fixed.spec = spec
	m.States, m.Observations = fixed.layOut(spec.States), fixed.layOut(spec.Observations)
	m.Own = total(m.States)
	m.Size = m.Own + len(setting.Estimates)
	b.states = map[string]Variable{}
	for _, v := range m.States {
		b.states[v.Name] = v
	}
	m.learn(b, fixed, setting.Estimates)
	clock := b // an estimated param must not set the clock, but one that drifts starts as stated
	if len(setting.Drifting) > 0 {
		clock = fixed
	}
	m.setClock(clock)
	if b.dt = b.Constant(m.Dt); setting.Irregular {
		b.dt = b.Scalar(scalarDt)
	}
	fixed.dt = b.dt
	for name, f := range setting.Drifting {
		b.paramNodes[name] = fixed.scope(&reach{time: true}).build(f)
		alone := newBuilder(b.Graph, setting.Params, &problem.List{})
		alone.spec, alone.dt = spec, b.dt
		for other := range setting.Drifting {
			if other != name {
				alone.paramNodes[other] = b.unknown()
			}
		}
		if !b.failed(b.paramNodes[name]) && b.failed(alone.scope(&reach{time: true}).build(f)) {
			problems.Add(f.At, "this uses another param that drifts; write it as a formula of k and t, or define it from the other in [params]")
		}
	}

	prior := spec.Prior
	if setting.Start.Given() {
		prior = silence(setting.Start.At)
		prior.Mean = setting.Start
	}
	m.Prior = m.compilePrior(b, prior)
	m.Process = m.compileProcess(b, clock, replaceNoise(spec.ProcessNoise, setting.ProcessNoise, setting.NoProcessNoise))
	m.Process.irregular = setting.Irregular && m.Process.rate.program != nil
	m.Observation = m.compileObservation(b, replaceNoise(spec.ObservationNoise, setting.ObservationNoise, setting.NoObservationNoise))
	m.Preimages = m.compilePreimages(b)
	m.compileTuning(fixed, setting)
	m.compileTruth(b, setting)
	b.checkUnusedLets()
	m.Sound = problems.Count() == 0
	return m
}

// replaceNoise gives the truth its own noise, or none, under the names that the formulas use.
func replaceNoise(model, truth *Distribution, none bool) *Distribution {
	switch {
	case none && (model == nil || model.Names == nil):
		return nil
	case none:
		return replaceNoise(model, silence(model.At), false)
	case truth == nil:
		return model
	case truth.Names == nil && model != nil:
		named := *truth
		named.Names = model.Names
		return &named
	}
	return truth
}

func (b *builder) layOut(declarations []Declaration) []Variable {
	var variables []Variable
	for _, d := range declarations {
		v := Variable{Name: d.Name, First: total(variables), Len: 1, Ring: d.Size != nil}
		if v.Ring {
			v.Len, _ = b.whole(d.Size, 1, max(1, maxRing-v.First))
		}
		variables = append(variables, v)
	}
	return variables
}

func (m *Evaluator) setClock(b *builder) {
	if f := b.spec.Dt; f != nil {
		if dt, ok := b.number(f); ok && dt <= 0 {
			b.problems.Add(f.At, "the step's length is %v; give a positive one", dt)
		} else if ok {
			m.Dt = dt
		}
	}
	if f := b.spec.T0; f != nil {
		m.T0, _ = b.number(f)
	}
}

func (m *Evaluator) compileTruth(b *builder, setting Setting) {
	var inputs, tracked []formula.Node
	for _, d := range b.spec.Inputs {
		if f := setting.Inputs[d.Name]; f != nil {
			inputs = append(inputs, b.scope(&reach{time: true}).build(f))
		}
	}
	for _, name := range setting.Track {
		tracked = append(tracked, b.param(name))
	}
	m.inputs, m.tracked = newSeries(b.Graph, inputs), newSeries(b.Graph, tracked)
}

// checkUnusedLets finds mistakes in the sub-formulas that nothing refers to.
func (b *builder) checkUnusedLets() {
	everything := &reach{time: true, inputs: true, lets: true, states: true,
		noiseAt: func(*scope, Variable, []float64) formula.Node { return formula.Zero }}
	for _, d := range []*Distribution{b.spec.ProcessNoise, b.spec.ObservationNoise} {
		if d != nil {
			everything.noise = append(everything.noise, b.layOut(d.Names)...)
		}
	}
	s := b.over(Variable{Ring: true, Len: 1}, everything)
	s.distance = s.index
	for _, name := range slices.Sorted(maps.Keys(b.spec.Let)) {
		if !b.usedLets[name] {
			s.single(name)
		}
	}
}

func (m *Evaluator) newStage(b *builder, variables []Variable) *Stage {
	s := &Stage{graph: b.Graph, scalars: m.scalars, variables: variables, Rows: total(variables), states: m.Size}
	var angles []int
	for _, name := range b.spec.Angles {
		if v, ok := find(variables, name); ok {
			for row := v.First; row < v.First+v.Len; row++ {
				angles = append(angles, row)
			}
		}
	}
	s.Space = NewSpace(s.Rows+len(m.Learned), angles)
	return s
}

// carryLearned passes the estimated params through a stage unchanged.
func (m *Evaluator) carryLearned(b *builder, s *Stage) {
	for row := m.Own; row < m.Size; row++ {
		s.function.add(formula.Output{Node: b.Row(sourceState, row), Row: row, Count: 1}, nil)
	}
	s.Rows = m.Size
}

func (m *Evaluator) compilePrior(b *builder, d *Distribution) *Stage {
	s := m.newStage(b, m.States)
	s.scalars = slices.Clone(m.scalars)
	means := s.attachNoise(b, d, &reach{time: true, inputs: true, lets: true}, nil)
	for i, v := range m.States {
		s.function.add(formula.Output{Node: means[i], Row: v.First, Count: v.Len}, &Formula{At: d.At})
	}
	m.carryLearned(b, s)
	s.finish(b)
	return s
}

// dynamic is what the formulas and the noise of a step may use.
var dynamic = reach{time: true, inputs: true, lets: true, states: true}

// formulaReach lets a stage's formulas name its noise. The noise's mean is added where it is named.
func (s *Stage) formulaReach(b *builder, d *Distribution, stateSource int) *reach {
	r := dynamic
	r.stateSource = stateSource
	if d == nil || d.Names == nil {
		return &r
	}
	r.noise = s.Noise.variables
	r.noiseAt = func(_ *scope, v Variable, places []float64) formula.Node {
		s.namesUsed[v.Name] = true
		at := b.over(v, &dynamic)
		if v.Ring {
			at.index = places
		}
		return b.Add(b.rows(sourceNoise, v, places), s.Noise.meanOf(at, slices.Index(r.noise, v)))
	}
	return &r
}

func (m *Evaluator) compileProcess(b, clock *builder, d *Distribution) *Stage {
	s := m.newStage(b, m.States)
	means := s.attachNoise(b, b.orSilence(d, "process_noise"), &dynamic, nil)
	atOld, within := s.formulaReach(b, d, sourceState), s.formulaReach(b, d, sourceExtra)
	for i, v := range m.States {
		f, rate := b.spec.Next[v.Name], b.spec.Rate[v.Name]
		var next formula.Node
		if rate != nil {
			s.rate.add(formula.Output{Node: b.over(v, within).build(rate), Row: v.First, Count: v.Len}, rate)
			f, next = rate, b.rows(sourceExtra, v, count(v.Len))
		} else {
			next = b.over(v, atOld).build(f)
		}
		s.function.add(formula.Output{Node: b.Add(next, means[i]), Row: v.First, Count: v.Len}, f)
	}
	m.carryLearned(b, s)
	s.integrator = integrator{scheme: rk4, substeps: 1}
	if b.spec.Euler {
		s.integrator.scheme = euler
	}
	if b.spec.Substeps != nil {
		s.integrator.substeps, _ = clock.whole(b.spec.Substeps, 1, maxSubsteps)
	}
	s.finish(b)
	return s
}

func (m *Evaluator) compileObservation(b *builder, d *Distribution) *Stage {
	s := m.newStage(b, m.Observations)
	observe := func(i int, r *reach) formula.Node {
		return b.over(m.Observations[i], r).build(b.spec.Observe[m.Observations[i].Name])
	}
	means := s.attachNoise(b, b.orSilence(d, "observation_noise"), &dynamic, func(i int) formula.Node { return observe(i, &dynamic) })
	r := s.formulaReach(b, d, sourceState)
	for i, v := range m.Observations {
		s.function.add(formula.Output{Node: b.Add(observe(i, r), means[i]), Row: v.First, Count: v.Len}, b.spec.Observe[v.Name])
	}
	s.finish(b)
	return s
}

// orSilence is d, or no noise under a key of the model if d is nil.
func (b *builder) orSilence(d *Distribution, key string) *Distribution {
	if d != nil {
		return d
	}
	at := b.spec.At
	at.Key += "." + key
	return silence(at)
}

func silence(at problem.Place) *Distribution {
	return &Distribution{At: at, Cov: List{Items: []*Formula{Literal(0, at)}}}
}

// attachNoise compiles a stage's noise, and returns the mean to add to each of its variables.
func (s *Stage) attachNoise(b *builder, d *Distribution, r *reach, meanCount func(int) formula.Node) []formula.Node {
	means := make([]formula.Node, len(s.variables))
	if s.Named = d.Names != nil; s.Named {
		s.Noise, s.namesUsed = compileNoise(b, d, b.layOut(d.Names), r, s.scalars, nil), map[string]bool{}
		return means
	}
	s.Noise = compileNoise(b, d, s.variables, r, s.scalars, meanCount)
	for i, v := range s.variables {
		means[i] = s.Noise.meanOf(b.over(v, r), i)
	}
	return means
}

// finish compiles a stage's programs, and reports what is wrong whatever the state.
func (s *Stage) finish(b *builder) {
	for _, v := range s.Noise.variables {
		if s.Named && !s.namesUsed[v.Name] {
			b.problems.Add(s.Noise.At, "no formula uses the noise %s, so it would have no effect; use it, or remove names to add the noise", v.Name)
		}
	}
	for _, output := range s.function.outputs {
		if s.Space.IsAngle(output.Row) && b.Jumps(output.Node) {
			for row := range output.Count {
				s.Cut = append(s.Cut, output.Row+row)
			}
		}
	}
	for _, f := range []*function{&s.function, &s.rate} {
		for i, output := range f.outputs {
			if slices.ContainsFunc(b.Values(output.Node), func(v float64) bool { return v-v != 0 }) {
				b.problems.Add(f.formulas[i].At, "this is never a finite number; look for a division by zero, or a root or log of a negative value")
			}
		}
		if f.outputs != nil {
			f.program = b.Compile(f.outputs)
		}
	}
}
