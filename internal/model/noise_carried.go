package model

import (
	"slices"

	"github.com/filterbench/filterbench/internal/model/dist"
	"github.com/filterbench/filterbench/internal/model/formula"
	"github.com/filterbench/filterbench/internal/num/linalg"
	"github.com/filterbench/filterbench/internal/num/vec"
)

// Noise that enters at each substep is, to those who use moments, one noise at the step's end. With F the slopes of a
// substep and G its shocks, both along the path without noise, its covariance follows
//
//	Q ← F·Q·Fᵀ + G·Gᵀ,  from Q = 0.
//
// That is exact for a linear model, and has as many components as the state, however many substeps there are.

// A shockPlace is that of an entry of G.
type shockPlace struct{ row, column int }

func (s *stageCode) shockColumns() (columns int) {
	for _, at := range s.shockPlaces {
		columns = max(columns, at.column+1)
	}
	return columns
}

// findShocks takes the draws out of a repeated next, and keeps its slopes along them.
func (s *stageBuilder) findShocks() {
	for i, output := range s.rate.outputs {
		from := s.rate.formulas[i]
		if s.curved == nil && s.Reads(output.Node, sourceDraw) && !s.AffineIn(output.Node, sourceDraw) {
			s.curved = from
		}
		for _, partial := range s.Gradient(output.Node) {
			if !s.Reads(partial.Leaf, sourceDraw) {
				continue
			}
			slope := s.AtZero(partial.Derivative, sourceDraw)
			s.shocks.add(formula.Output{Node: slope, Row: len(s.shockPlaces), Count: output.Count}, from)
			for place := range output.Count {
				_, column := s.Locate(partial.Leaf, place)
				s.shockPlaces = append(s.shockPlaces, shockPlace{output.Row + place, column})
			}
		}
		s.rate.outputs[i].Node = s.AtZero(output.Node, sourceDraw)
	}
}

// mostCarried is the largest state that is drawn from its carried noise. Beyond it the substeps cost less.
const mostCarried = 16

// staysNormal reports whether the move is normal after all its substeps, with a covariance that all lanes share.
func (s *stageBuilder) staysNormal(used []*draw) bool {
	curved := func(o formula.Output) bool {
		return !s.Affine(o.Node) || s.Uses(o.Node)&formula.UsesLaneParams != 0
	}
	varies := func(o formula.Output) bool { return s.Uses(o.Node).VariesByLane() }
	isNormal := s.noise.Normal() || s.noise.silent
	for _, d := range used {
		isNormal = isNormal && d.kind == Normal && s.repeats
	}
	return isNormal && !s.Named && s.model.Size <= mostCarried && s.Space.Angles() == nil &&
		!slices.ContainsFunc(s.rate.outputs, curved) &&
		!slices.ContainsFunc(slices.Concat(s.shocks.outputs, s.noise.entries.outputs), varies)
}

// carryNoise replaces the noise by one that also holds Q. If the stated one is named, Q's components follow its own.
func (s *stageBuilder) carryNoise() {
	stated, variables := s.noise, s.variables
	if s.Named {
		variables = slices.Clone(stated.variables)
		for i, v := range s.variables {
			v.Name, v.First = "", total(variables)
			variables = append(variables, v)
			result := &s.function.outputs[i].Node
			*result = s.Add(*result, rowsOf(s.Graph, sourceNoise, v, count(v.Len)))
		}
		s.namesUsed[""] = true
	}

	size := total(variables)
	n := &noiseCode{Size: size, At: s.shocks.formulas[0].At, variables: variables, entryRows: size * size,
		stated: stated, kinds: stated.kinds, traits: stated.traits, latestRoots: stated.latestRoots,
		allNormal: true, sound: stated.sound}
	for _, d := range s.list.draws {
		n.traits.HasVariance = n.traits.HasVariance && (d.shape == nil || d.shape.Traits().HasVariance)
	}
	n.shapes = slices.Repeat([]dist.Shape{dist.Normal{}}, size)
	n.parts = []part{{weight: absent, offset: absent, sd: absent, at: n.At, blocks: []block{{size: size, layout: whole}}}}
	n.parts[0].singular = s.model.Size <= mostCarried && s.leavesStateCertain(stated)
	s.noise = n
}

// leavesStateCertain reports whether some state has no noise, and follows none that has.
func (s *stageBuilder) leavesStateCertain(stated *noiseCode) bool {
	reached := make([]bool, s.model.Size)
	for _, at := range s.shockPlaces {
		reached[at.row] = true
	}
	for before := []bool(nil); !slices.Equal(before, reached); {
		before = slices.Clone(reached)
		s.rate.spread(s.stageCode, reached, make([]bool, len(reached)), before, false)
	}
	for row, quiet := range stated.quiet(s.Graph) {
		if !s.Named && quiet && !reached[row] {
			return true
		}
	}
	return false
}

// noteCarriedUses says what the covariance depends on, once the programs are compiled.
func (s *stageCode) noteCarriedUses() {
	uses := s.noise.stated.entries.uses | s.shocks.uses | s.rate.uses&^formula.UsesRows
	curved := func(o formula.Output) bool { return !s.graph.Affine(o.Node) }
	if slices.ContainsFunc(s.unwrapped[0].outputs, curved) {
		uses |= formula.UsesRows
	}
	s.noise.entries.uses = uses | formula.UsesScalar // for it waits for the step's length
}

// A carrier works out carried noise. It is a stage of its own, with the noise that is stated.
type carrier struct {
	*Stage
	state, root linalg.Matrix
	factors     linalg.Factoriser

	// What the latest values were for, if they do not depend on the state.
	step    []float64
	version int
}

func (s *stageCode) newCarrier(params *formula.Params, scalars []float64) *carrier {
	inner := *s
	inner.noise, inner.exact = s.noise.stated, nil
	return &carrier{Stage: inner.newStage(params, scalars)}
}

// prepare is Noise.Prepare.
func (c *carrier) prepare(n *Noise, x *linalg.Matrix) error {
	lanes := 1
	if n.DependsOnState() {
		lanes = x.Cols
	} else if c.isCurrent() {
		return nil
	}

	n.version++
	n.values.Resize(n.entryRows, lanes)
	c.step = c.step[:0]
	for lane := range lanes {
		c.state.Resize(c.stateSize, 1).Zero()
		if n.DependsOnState() {
			x.CopyColumn(c.state.Data, lane)
		}
		if err := c.carry(); err != nil {
			return err
		}
		c.writeCovariance(n, lane)
	}
	if lanes > 1 {
		return nil
	}
	if err := n.factorParts(); err != nil {
		return err
	}
	c.step, c.version = append(c.step, c.scalars...), c.results.params.Version()
	return nil
}

func (c *carrier) isCurrent() bool {
	if len(c.step) == 0 || c.version != c.results.params.Version() {
		return false
	}
	if c.uses&formula.UsesScalar == 0 {
		return c.step[scalarDt] == c.scalars[scalarDt] && c.step[scalarSubstep] == c.scalars[scalarSubstep]
	}
	return slices.Equal(c.step[:scalarUnknown], c.scalars[:scalarUnknown]) &&
		slices.Equal(c.step[scalarInputs:], c.scalars[scalarInputs:])
}

// carry leaves a root of Q in the integrator's tangent.
func (c *carrier) carry() error {
	if err := c.Noise.Prepare(&c.state); err != nil {
		return err
	}
	c.bind(&c.state, nil)
	if err := c.beginPath(); err != nil {
		return err
	}

	columns := c.shockColumns()
	tangent := &c.integrator.tangent
	tangent.point.Resize(c.stateSize, c.stateSize).Zero()
	tangent.begin()
	for substep := range c.substeps {
		shocks := c.shocksAt(substep)
		if !vec.Finite(shocks.Flat()) {
			return c.shocks.check(shocks)
		}
		if err := c.advance(substep, alongNoise); err != nil {
			return err
		}
		fresh := c.root.Clone(&tangent.point).Widen(columns)
		for e, at := range c.shockPlaces {
			fresh.Row(at.row)[at.column] += shocks.Data[e]
		}
		c.factors.Triangularise(&tangent.point, &c.root, nil)
	}
	return nil
}

// writeCovariance sets a lane of n to the covariance of Q's root and the stated noise's, side by side.
func (c *carrier) writeCovariance(n *Noise, lane int) {
	stated, carried := c.Noise.Factor(), &c.integrator.tangent.point
	c.root.Resize(n.Size, stated.Cols).Zero().CopyFrom(stated)
	own := carried.RowRange(0, total(c.variables))
	columns := c.root.Widen(own.Cols)
	columns = columns.RowRange(n.Size-own.Rows, n.Size)
	columns.CopyFrom(&own)

	for i := range n.Size {
		for j := range i + 1 {
			covariance := vec.Dot(c.root.Row(i), c.root.Row(j))
			n.values.Set(i*n.Size+j, lane, covariance)
			n.values.Set(j*n.Size+i, lane, covariance)
		}
	}
}

// isCostly reports whether the noise is carried for so many states that only a filter with covariances should ask.
func (n *noiseCode) isCostly() bool { return n.stated != nil && n.Size > largeCovariance }
