package study

import (
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/filterbench/filterbench/internal/filter/catalog"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
)

// A Demand is the memory that one worker needs for the costliest cell.
type Demand struct {
	Bytes   float64
	Largest problem.Place // what needs most of it
	Owner   string
}

// Validate compiles every cell and variant, reports what cannot run, and sets s.Demand. It names the
// mistakes of only the first cell that has any beyond cell 0's, since the rest mostly repeat them.
func (s *Study) Validate(problems *problem.List) {
	s.models = &modelCache{}
	first := s.Cell(0)
	s.Demand = first.validate(problems.Count() == 0)
	if first.Problems.Count() > 0 || problems.Count() > 0 {
		remark := ""
		if s.Cells() > 1 && s.validatesWithoutCells() {
			remark = fmt.Sprintf(" (in cell 0: %v)", first)
		}
		problems.Merge(&first.Problems, remark)
		return
	}
	workers := runtime.GOMAXPROCS(0)
	demands, faulty := make([]Demand, workers), make([]*Cell, workers)
	var group sync.WaitGroup
	for w := range workers {
		group.Go(func() {
			for i := 1 + w; i < s.Cells() && faulty[w] == nil; i += workers {
				cell := s.Cell(i)
				if demand := cell.validate(true); cell.Problems.Count() > 0 {
					faulty[w] = cell
				} else if demand.Bytes > demands[w].Bytes {
					demands[w] = demand
				}
			}
		})
	}
	group.Wait()
	for _, demand := range demands {
		if demand.Bytes > s.Demand.Bytes {
			s.Demand = demand
		}
	}
	if faulty = slices.DeleteFunc(faulty, func(c *Cell) bool { return c == nil }); len(faulty) > 0 {
		cell := slices.MinFunc(faulty, func(a, b *Cell) int { return a.Index - b.Index })
		problems.Merge(&cell.Problems, fmt.Sprintf(" (in cell %d: %v)", cell.Index, cell))
	}
}

// DemandOn is the memory that one worker needs to filter some steps of data and keep its estimates.
func (v *View) DemandOn(steps int) Demand {
	const held = 3 // results wait their turn to be written
	m := v.Model()
	kept := held * float64(steps) * float64(5*m.Size+5*m.Observation.Rows+2)
	floats := v.variant.Method.Floats(m, v.Options, steps) + kept
	return Demand{8 * floats, v.variant.At, problem.Printable(v.variant.Name)}
}

// validatesWithoutCells reports whether the study would be sound with its params as stated.
func (s *Study) validatesWithoutCells() bool {
	plain := *s
	plain.Cases, plain.Sweep = nil, nil
	cell := plain.Cell(0)
	cell.validate(false)
	return cell.Problems.Count() == 0
}

// validate checks one cell. If the scenario has been sound so far, it also checks the first step.
func (c *Cell) validate(sound bool) Demand {
	var demand Demand
	largest := 0.0
	need := func(floats float64, at problem.Place, owner string) {
		if demand.Bytes += 8 * floats; floats > largest {
			largest, demand.Largest, demand.Owner = floats, at, owner
		}
	}
	c.constants.CheckParams()
	steps := 0
	var world *model.Evaluator
	var inputs []float64
	checkFirstStep := func(m *model.Evaluator) {
		if sound && c.Problems.Count() == 0 && len(inputs) == len(c.Study.Model.Inputs) {
			m.CheckFirstStep(inputs, &c.Problems)
		}
	}
	if truth := c.Study.Truth; truth != nil {
		w := c.World()
		m := w.Model
		m.At(1, m.T0+m.Dt, m.Dt, nil)
		steps, world, inputs = w.Steps, m, m.Inputs()
		checkFirstStep(m)
		perStep := float64(m.Size + m.Observation.Rows + len(inputs) + 24)
		if c.Study.Score.ByStep {
			perStep += 64 * float64(len(c.Study.Variants)) // sums over replicates, several times over
		}
		if truth.Steps != nil {
			need(float64(steps)*perStep, truth.Steps.At, "a trajectory of this length")
		}
	}
	var plain *model.Evaluator // of the variants that add nothing to the cell's assumptions
	for _, v := range c.Study.Variants {
		if v.Method == nil || c.Problems.Full() {
			continue
		}
		view := c.View(v)
		view.constants.CheckParams()
		isPlain := len(v.Assumed) == 0 && v.Estimates == nil && v.Reset == nil
		m := plain
		isNew := !isPlain || plain == nil
		if isNew {
			m = view.Model()
		}
		if isPlain {
			plain = m
		}
		if c.Study.Truth == nil {
			c.BurnIn()
			c.scored(m)
		}
		switch {
		case world == nil:
		case !slices.Equal(m.States, world.States) || !slices.Equal(m.Observations, world.Observations):
			c.Problems.Add(v.At, "%s would have rings of other sizes than the truth's; do not assume a param that sizes a ring", v.Label)
		case (m.Dt != world.Dt || m.T0 != world.T0) && (m.Process.KeepsTime() || m.Observation.KeepsTime()):
			c.Problems.Add(v.At, "%s would have another dt or t0 than the truth, whose clock it runs on; assume a param in its formulas instead", v.Label)
		}
		if why := catalog.Refusal(v.Method, m, view.Options); why != "" {
			c.Problems.Add(v.At, "%s cannot run here: %s", v.Method.Name, why)
		}
		if isNew {
			checkFirstStep(m)
		}
		floats := v.Method.Floats(m, view.Options, steps)
		if slices.Contains(c.Study.Score.Metrics, NEES) {
			floats += 2 * float64(m.Own) * float64(m.Own)
		}
		need(floats, v.At, problem.Printable(v.Name))
	}
	if len(c.Study.Variants) == 0 {
		c.evaluator(model.Setting{Params: c.params}, c.constants, nil)
	}
	return demand
}
