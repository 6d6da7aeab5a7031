package model

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/problem"
)

// A reach says what a formula may use beside the params.
type reach struct {
	time, inputs, lets bool
	states             bool
	stateSource        int
	noise              []Variable // named noise
	noiseAt            func(v Variable, places []float64) formula.Node
	only               map[string]formula.Node // names with a meaning here alone

	stateAt  func(v Variable, places []float64) formula.Node // instead of stateSource
	substep  formula.Node                                    // what dt means, unless this is Zero
	draws    *drawList                                       // of the stage
	calls    bool                                            // it may call distributions
	observed bool                                            // and their densities are those of an observation that is no angle
	value    *Variable                                       // the observation that a log_density is of
}

// A scope resolves the names in one formula.
type scope struct {
	*builder
	reach
	position
	current                 *Formula
	name                    string      // of the variable that the formula is for
	shape                   Shape       // likewise
	anyShape                bool        // it is only checked, for no variable
	oneEntry                bool        // it is an entry of a covariance matrix
	overridden              position    // skips the elements that have formulas of their own
	axes                    [][]float64 // the index as the rows and columns of a field
	index, distance         []float64   // on a ring
	usedIndex, usedDistance bool
	letNodes, arrayLets     map[string]formula.Node
	replaces                string // a param whose name here means the value that it replaces
}

func (b *builder) scope(r *reach) *scope {
	s := &scope{builder: b, arrayLets: map[string]formula.Node{}}
	if r != nil {
		s.reach = *r
	}
	return s
}

// over is a scope for the formula of a variable.
func (b *builder) over(v Variable, r *reach) *scope {
	s := b.scope(r)
	s.name, s.shape = v.Name, v.Shape()
	if v.Ring {
		s.index = count(v.Len)
	}
	return s
}

// apart is a scope with the same reach, for other places.
func (s *scope) apart(shape Shape, index []float64) *scope {
	other := s.scope(&s.reach)
	other.current, other.replaces, other.arrayLets = s.current, s.replaces, s.arrayLets
	other.shape, other.index = shape, index
	return other
}

// count lists the numbers from 0 to n − 1.
func count(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(i)
	}
	return values
}

func (s *scope) build(f *Formula) formula.Node {
	if f == nil || f.Expr == nil {
		return s.unknown()
	}
	outer := s.current
	s.current = f
	defer func() { s.current = outer }()
	switch {
	case f.Elements != nil:
		return s.buildElements(f)
	case f.placement != nil:
		return s.buildEntries(f)
	}
	return s.Build(f.Expr, s)
}

func (s *scope) Fail(e *formula.Expr, message string) formula.Node {
	s.problems.Append(problem.Problem{Place: s.current.At, Message: message, Formula: s.current.Text, Column: e.Column})
	return s.unknown()
}

func (s *scope) Name(e *formula.Expr) formula.Node {
	if n, ok := s.counter(e); ok {
		return n
	}
	if n, ok := s.only[e.Text]; ok && e.Kind == formula.Name {
		return n
	}
	if why := s.whyNotDrawn(e.Text); why != "" {
		return s.Fail(e, why)
	}
	if a, ok := s.array(e.Text); ok {
		return s.element(e, a)
	}
	n, ok := s.single(e.Text)
	switch {
	case !ok:
		return s.Fail(e, s.whyUnknown(e.Text))
	case e.Kind == formula.Indexed:
		return s.Fail(e, fmt.Sprintf("%s is not a ring; remove the index", e.Text))
	}
	return n
}

// single resolves a name that takes no index.
func (s *scope) single(name string) (formula.Node, bool) {
	input := slices.IndexFunc(s.spec.Inputs, func(d Declaration) bool { return d.Name == name })
	switch {
	case name == "pi":
		return s.Constant(math.Pi), true
	case name == "nan":
		return s.Constant(math.NaN()), true
	case name == "k" && s.time:
		return s.Scalar(scalarK), true
	case name == "t" && s.time:
		return s.Scalar(scalarT), true
	case name == "dt" && s.time:
		return cmp.Or(s.substep, s.dt), true
	case name == "i" && s.index != nil:
		return s.placeIndex(0), true
	case name == "distance" && s.distance != nil:
		s.usedDistance = true
		return s.Table(s.distance), true
	case name == s.replaces && name != "":
		return s.replacedParam(name), true
	case s.params.Has(name):
		return s.param(name), true
	case input >= 0 && s.inputs:
		return s.Scalar(scalarInputs + input), true
	case s.spec.Let[name] != nil && s.lets:
		return s.let(name), true
	case name == "inf" && !s.spec.declares(name):
		return s.Constant(math.Inf(1)), true
	}
	return 0, false
}

func (s *scope) let(name string) formula.Node {
	if s.spec.Let[name].Draws() {
		return s.plainDrawnLet(name)
	}
	if n, known := s.letNodes[name]; known {
		return n
	}
	if s.letNodes == nil {
		s.letNodes = map[string]formula.Node{}
	}
	outside := s.overridden
	outside.inLet = s.counters
	s.letNodes[name] = s.within(outside, func() formula.Node { return s.define(name, s.spec.Let[name], s) })
	s.usedLets[name] = true
	return s.letNodes[name]
}

// declares reports whether a name is that of a state, an observation, an input, a let or some noise.
func (s *Spec) declares(name string) bool {
	names := declared(slices.Concat(s.States, s.Observations, s.Inputs))
	for _, noise := range []*Distribution{s.ProcessNoise, s.ObservationNoise} {
		if noise != nil {
			names = append(names, declared(noise.Names)...)
		}
	}
	return s.Let[name] != nil || slices.Contains(names, name)
}

func (s *scope) whyUnknown(name string) string {
	if s.problems.Full() {
		return ""
	}
	allowed := []string{"params"}
	names := append(s.params.Names(), "pi")
	admit := func(may bool, kind string, these ...string) {
		if may {
			allowed = append(allowed, kind)
			names = append(names, these...)
		}
	}
	admit(s.time, "k, t, dt", "k", "t", "dt")
	admit(s.inputs && len(s.spec.Inputs) > 0, "inputs", declared(s.spec.Inputs)...)
	admit(s.reach.states, "states", declared(s.spec.States)...)
	admit(s.lets && len(s.spec.Let) > 0, "let names", slices.Sorted(maps.Keys(s.spec.Let))...)
	admit(s.only != nil, "observations", slices.Sorted(maps.Keys(s.only))...)
	for _, v := range s.noise {
		admit(true, v.Name, v.Name)
	}

	switch {
	case name == "i":
		return "i is the place on a ring, and this formula does not belong to one"
	case name == "j" && !s.declares(name):
		return `unknown name "j"; it counts only in a field's formula, or in a sum, as in sum(x[j] for j in range(n))`
	case name == "distance":
		return "distance may stand only in the cov of a ring"
	case Reserved(name) || s.spec.declares(name):
		return fmt.Sprintf("%s cannot be used here; this formula may use %s", name, strings.Join(allowed, ", "))
	}
	return fmt.Sprintf("unknown name %.60q%s", name, problem.Suggest(name, names))
}

func declared(declarations []Declaration) []string {
	names := make([]string, len(declarations))
	for i, d := range declarations {
		names[i] = d.Name
	}
	return names
}
