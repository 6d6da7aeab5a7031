package model

import (
	"errors"

	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/random"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A Stage is a random function of the state: f(x) + w or, if its noise is Named, f(x, w). The mean
// of the noise is part of f, so w has mean zero. Added noise covers the first Noise.Size rows.
type Stage struct {
	Rows  int
	Noise *Noise
	Named bool
	Space *Space // of its results
	Cut   []int  // the angles that their formulas could cut at ±π; the results of the rest may lie turns apart

	graph          *formula.Graph
	scalars        []float64
	variables      []Variable
	states         int
	function, rate function
	integrator     integrator
	namesUsed      map[string]bool
	irregular      bool // it integrates over steps of any length
	inverse        *inverse

	inputs         formula.Inputs
	x              linalg.Matrix // a copy of the caller's header, which then need not escape
	draws, scratch linalg.Matrix
	jacobian       linalg.Sparse
}

// bind sets the programs' inputs. A nil w means no noise.
func (s *Stage) bind(x, w *linalg.Matrix) {
	if w == nil && s.Named {
		w = s.draws.Resize(s.Noise.Size, x.Cols).Zero()
	}
	s.x = *x
	s.inputs[sourceState], s.inputs[sourceNoise], s.inputs[sourceExtra] = &s.x, w, &s.integrator.point
}

// Evaluate sets each lane of dst to f(x, w). The noise w is read only if it is named, and may be nil.
func (s *Stage) Evaluate(dst, x, w *linalg.Matrix) {
	s.bind(x, w)
	if s.rate.program != nil {
		s.integrate(plainly)
	}
	if s.function.program != nil {
		s.function.program.Run(dst, s.scalars, &s.inputs)
	}
}

// Sample sets each lane of dst to a draw given that lane of x. Lanes where a formula has no value
// become NaN; Check names the formula.
func (s *Stage) Sample(dst, x *linalg.Matrix, rng *random.Stream) error {
	if err := s.Noise.Prepare(x); err != nil {
		return err
	}
	if s.Named {
		s.Noise.Add(s.draws.Resize(s.Noise.Size, x.Cols).Zero(), rng)
		s.Evaluate(dst, x, &s.draws)
		return nil
	}
	s.Evaluate(dst, x, nil)
	s.Noise.Add(dst, rng)
	return nil
}

// Check is nil if dst, the latest result, is finite. Otherwise it names the formula at fault, for
// which the inputs must be unchanged.
func (s *Stage) Check(dst *linalg.Matrix) error {
	if dst.FirstNonFinite() < 0 {
		return nil
	}
	if err := s.Explain(); err != nil {
		return err
	}
	return errors.New(s.Noise.At.Key + " gave a value that is not finite")
}

// Explain names the first formula, if any, that was not finite in the latest evaluation.
func (s *Stage) Explain() error {
	if err := s.Noise.checkEntries(); err != nil {
		return err
	}
	if s.rate.program != nil {
		if err := s.integrate(checking); err != nil {
			return err
		}
	}
	if s.function.program == nil {
		return nil
	}
	values := linalg.New(s.Rows, s.x.Cols)
	s.function.program.Run(values, s.scalars, &s.inputs)
	return s.function.check(values)
}

// Linearise sets dst to f(x, 0) for a single point, and returns the exact Jacobian. Its columns are
// the states and then the named noise.
func (s *Stage) Linearise(dst, x *linalg.Matrix) (*linalg.Sparse, error) {
	s.bind(x, nil)
	if s.rate.program != nil {
		if err := s.integrate(withTangent); err != nil {
			return nil, err
		}
	}
	if s.function.program != nil {
		s.function.program.Run(dst, s.scalars, &s.inputs)
	}
	if err := s.Check(dst); err != nil {
		return nil, err
	}
	slopes, err := s.function.differentiate(s.graph, s.scalars, &s.inputs)
	if err != nil || s.rate.program == nil && !s.Named {
		return &slopes.Sparse, err
	}
	s.chain(s.scratch.Resize(s.Rows, s.tangentColumns()), slopes)
	s.jacobian.FromDense(&s.scratch)
	return &s.jacobian, nil
}

func (s *Stage) tangentColumns() int {
	if s.Named {
		return s.states + s.Noise.Size
	}
	return s.states
}

// chain sets dst to the derivatives of a function with respect to x and w.
func (s *Stage) chain(dst *linalg.Matrix, slopes *slopes) {
	dst.Zero()
	for e, value := range slopes.Value {
		switch row, col := dst.Row(int(slopes.Row[e])), int(slopes.Col[e]); slopes.source[e] {
		case sourceState:
			row[col] += value
		case sourceNoise:
			row[s.states+col] += value
		default:
			vec.AddScaled(row, value, s.integrator.tangent.point.Row(col))
		}
	}
}

// LaneSlopes evaluates, in each lane of x, the derivatives of a stage that HasLaneSlopes.
// Entry e of the pattern has its values in row e of dst, with one lane if all lanes agree.
func (s *Stage) LaneSlopes(dst, x *linalg.Matrix) (pattern *linalg.Sparse) {
	slopes, lanes := s.function.derive(s.graph), x.Cols
	if slopes.program.Uses&formula.UsesLanes == 0 {
		lanes = 1
	}
	s.bind(x, nil)
	slopes.program.Run(dst.Resize(len(slopes.Row), lanes), s.scalars, &s.inputs)
	return &slopes.Sparse
}

// HasLaneSlopes reports whether the stage has neither a rate nor named noise.
func (s *Stage) HasLaneSlopes() bool { return s.rate.program == nil && !s.Named }

// Nonlinear is the first formula that is not linear in the states and the noise, or nil.
func (s *Stage) Nonlinear() *Formula {
	if f := s.rate.nonlinear(s.graph); f != nil {
		return f
	}
	return s.function.nonlinear(s.graph)
}

// Timeless reports whether the stage is the same at every step.
func (s *Stage) Timeless() bool {
	for _, p := range []*formula.Program{s.function.program, s.rate.program, s.Noise.entries.program} {
		if p != nil && p.Uses&formula.UsesScalar != 0 {
			return false
		}
	}
	return !s.irregular
}

// KeepsTime reports whether the stage takes the time or the step's length from whoever runs it.
func (s *Stage) KeepsTime() bool { return s.rate.program != nil || !s.Timeless() }
