package model

import (
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// A scheme is an explicit Runge–Kutta method in which each slope is taken along the one before it.
type scheme []struct{ offset, weight float64 }

var (
	euler = scheme{{0, 1}}
	rk4   = scheme{{0, 1.0 / 6}, {0.5, 1.0 / 3}, {0.5, 1.0 / 3}, {1, 1.0 / 6}}
)

// A path is the arrays of one integration.
type path struct{ start, end, point, slope linalg.Matrix }

// An integrator is the scratch of a stage that has rates or substeps.
type integrator struct {
	path         // of the states
	tangent path // of their derivatives with respect to the old state and the noise
	scalars []float64
	shocks  linalg.Matrix
}

// begin starts from the values in p.point.
func (p *path) begin() {
	p.start.Resize(p.point.Rows, p.point.Cols)
	p.end.Resize(p.point.Rows, p.point.Cols)
	p.slope.Resize(p.point.Rows, p.point.Cols).Zero() // and it stays so for states without a rate
}

// advance takes the slope of stage i into account, and sets point to where the next slope is taken.
func (p *path) advance(s scheme, i int, h float64) {
	if i == 0 {
		p.start, p.point = p.point, p.start
	}
	weight := [1]float64{h * s[i].weight}
	sum := p.end.Flat()
	if i == 0 {
		sum = p.start.Flat()
	}
	if i == len(s)-1 {
		vec.Apply(vec.MulAdd, p.point.Flat(), weight[:], p.slope.Flat(), sum)
		return
	}
	vec.Apply(vec.MulAdd, p.end.Flat(), weight[:], p.slope.Flat(), sum)
	weight[0] = h * s[i+1].offset
	vec.Apply(vec.MulAdd, p.point.Flat(), weight[:], p.slope.Flat(), p.start.Flat())
}

type integration uint8

const (
	plainly     integration = iota
	checking                // stop at the first rate that is not finite
	withTangent             // also differentiate the scheme itself, at a single point
	alongNoise              // the same along the tangent that is given, from a fixed old state
)

// integrate carries the bound state over one step, into s.integrator.point. Within the step t is the
// time of each slope, while k, the inputs and the noise stay as they are.
func (s *Stage) integrate(how integration) error {
	if err := s.beginPath(); err != nil {
		return err
	}
	if how == withTangent {
		tangent := &s.integrator.tangent
		tangent.point.Resize(s.stateSize, s.tangentColumns()).Identity(1)
		s.clearAccumulated(&tangent.point)
		tangent.begin()
	}
	for substep := range s.substeps {
		if err := s.advance(substep, how); err != nil {
			return err
		}
	}
	return nil
}

var errTooManySubsteps = fmt.Errorf("the step is more than %d times max_step; raise that", maxSubsteps)

// beginPath starts from the bound state.
func (s *Stage) beginPath() error {
	in := &s.integrator
	in.point.Clone(&s.x)
	s.clearAccumulated(&in.point)
	in.begin()
	in.scalars = append(in.scalars[:0], s.scalars...)
	in.scalars[scalarStepEnd] = s.scalars[scalarT]
	if s.substeps == 0 {
		vec.Fill(in.point.Flat(), math.NaN())
		return errTooManySubsteps
	}
	return nil
}

func (s *Stage) clearAccumulated(m *linalg.Matrix) {
	for _, row := range s.accumulators {
		clear(m.Row(row))
	}
}

// enter sets t to some share of a substep or, for a repeated next, to its end. It returns the substep's length.
func (s *Stage) enter(substep int, share float64) (h float64) {
	end, dt := s.scalars[scalarT], s.scalars[scalarDt]
	h = dt / float64(s.substeps)
	s.integrator.scalars[scalarT] = end - dt + (float64(substep)+share)*h
	if s.repeats {
		s.integrator.scalars[scalarT] = end - float64(s.substeps-substep-1)*h
	}
	return h
}

// shocksAt enters a substep, and evaluates its shocks.
func (s *Stage) shocksAt(substep int) *linalg.Matrix {
	in := &s.integrator
	s.enter(substep, 0)
	s.ownShocks.run(in.shocks.Resize(len(s.shockPlaces), in.point.Cols), in.scalars, &s.inputs)
	return &in.shocks
}

// advance takes one substep.
func (s *Stage) advance(substep int, how integration) error {
	in := &s.integrator
	for i, stage := range s.scheme {
		h := s.enter(substep, stage.offset)
		s.rates.run(&in.slope, in.scalars, &s.inputs)
		if how != plainly && !vec.Finite(in.slope.Flat()) {
			return s.rate.check(&in.slope)
		}
		if how >= withTangent {
			slopes, err := s.rates.differentiate(in.scalars, &s.inputs)
			if err != nil {
				return err
			}
			s.chain(&in.tangent.slope, slopes, how == alongNoise)
			s.follow(&in.tangent, i, h)
		}
		s.follow(&in.path, i, h)
	}
	return nil
}

// follow moves a path by its slope. That of a repeated next is the new value itself.
func (s *Stage) follow(p *path, stage int, h float64) {
	if s.repeats {
		p.point, p.slope = p.slope, p.point
	} else {
		p.advance(s.scheme, stage, h)
	}
}

// Substeps is how many times the stage moves a state in one step.
func (s *Stage) Substeps() int { return max(s.substeps, 1) }
