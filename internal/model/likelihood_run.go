package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A weigher is a densityCode in one evaluator.
type weigher struct {
	*densityCode
	group        *boundGroup
	ownTerms     boundFunction
	ownMeans     boundFunction
	target, logs linalg.Matrix
	noisyRows    []int
}

func (s *Stage) boundDensity() *weigher {
	if s.weigher == nil {
		code, params := s.density(), s.results.params
		s.weigher = &weigher{densityCode: code, group: code.calls.bind(params), ownTerms: code.terms.bind(params),
			ownMeans: code.means.bind(params), noisyRows: make([]int, 0, s.Rows)}
	}
	return s.weigher
}

// needsTarget reports whether a function can be evaluated only once the results are known.
func (f *function) needsTarget() bool { return f.uses.Source(sourceTarget) }

// conditionExactly is Condition for the twin that keeps its draws. It sets only the means of results that have noise.
func (s *Stage) conditionExactly(mean, x *linalg.Matrix) error {
	w := s.boundDensity()
	s.bind(x, nil)
	s.weighed = true
	if s.Integrates() {
		s.integrate(plainly)
	}
	if !w.calls.arguments.needsTarget() {
		w.group.evaluate(x.Cols, s.scalars, &s.inputs)
	}
	if !w.means.needsTarget() {
		w.ownMeans.run(mean, s.scalars, &s.inputs)
	}
	return s.Noise.Prepare(x)
}

// addExactLogDensity is AddLogDensity for that twin.
func (s *Stage) addExactLogDensity(logW []float64, mean, target *linalg.Matrix, rows []int) (constant float64) {
	w := s.boundDensity()
	s.takeTarget(mean, target, len(logW))

	w.noisyRows = w.noisyRows[:0]
	for _, row := range rows {
		switch way := w.ways[row]; {
		case way.byNoise:
			w.noisyRows = append(w.noisyRows, row)
		case way.call != absent:
			call := &w.calls.calls[way.call]
			w.group.samplers[way.call].AddLogDensity(logW, target.Row(row), w.group.argumentsOf(call, row-call.First, 1))
		default:
			vec.Binary(vec.Add, logW, logW, w.logs.Row(row))
		}
	}
	if len(w.noisyRows) == 0 {
		return 0
	}
	return s.addNoiseLogDensity(logW, mean, target, w.noisyRows)
}

// takeTarget evaluates all that depends on it.
func (s *Stage) takeTarget(mean, target *linalg.Matrix, lanes int) {
	w := s.weigher
	forArguments, forMeans := w.calls.arguments.needsTarget(), w.means.needsTarget()
	if !forArguments && !forMeans && w.terms.outputs == nil {
		return
	}
	w.target.Resize(target.Rows, lanes)
	for row := range target.Rows {
		vec.Unary(vec.Copy, w.target.Row(row), target.Row(row))
	}

	s.inputs[sourceTarget] = &w.target
	w.ownTerms.run(w.logs.Resize(s.Rows, lanes), s.scalars, &s.inputs)
	if forArguments {
		w.group.evaluate(lanes, s.scalars, &s.inputs)
	}
	if forMeans {
		w.ownMeans.run(mean, s.scalars, &s.inputs)
	}
}

// noExactDensity is NoDensity for that twin.
func (s *Stage) noExactDensity() string {
	code, n := s.density(), s.Noise
	byNoise := func(way densityWay) bool { return way.byNoise }
	switch {
	case code.whyNot != "" || !slices.ContainsFunc(code.ways, byNoise):
		return code.whyNot
	case s.Named:
		return s.noNoiseDensity()
	case !n.traits.HasDensity:
		return n.degenerate
	}

	// The results that have draws leave the noise singular, and only the others count.
	rank := 0
	for c, quiet := range code.quiet {
		if quiet && code.ways[c].byNoise {
			return n.singular()
		}
		if !quiet {
			rank++
		}
	}
	for j := range n.parts {
		if n.ranksBelow(j, rank) {
			return n.singular()
		}
	}
	return ""
}

// explainDensity names a call or a log_density that had no value when the twin last weighed, or is nil.
func (s *Stage) explainDensity() error {
	w := s.weigher
	for _, output := range w.terms.outputs {
		for row := output.Row; row < output.Row+output.Count && w.logs.Rows > 0; row++ {
			if sum := vec.Sum(w.logs.Row(row)); math.IsNaN(sum) && vec.Finite(w.target.Row(row)) {
				return fmt.Errorf("the log density of %s is NaN", w.terms.describe(row))
			}
		}
	}
	for i := range w.calls.calls {
		call := &w.calls.calls[i]
		args := w.group.argumentsOf(call, 0, call.Len)
		logs := make([]float64, call.Len*w.group.values.Cols)
		w.group.samplers[i].AddLogDensity(logs, []float64{0}, args)
		if place := slices.IndexFunc(logs, math.IsNaN); place >= 0 {
			return call.outOfRange(args, place)
		}
	}
	values := linalg.New(s.Rows, s.x.Cols)
	w.ownMeans.run(values, s.scalars, &s.inputs)
	return w.means.check(values)
}
