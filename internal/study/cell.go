package study

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
	"github.com/filterbench/filterbench/internal/problem"
	"github.com/filterbench/filterbench/internal/text"
)

// A Cell is one case at one point of the sweep. Its methods report mistakes to Problems, which stays
// empty in a study that has been validated.
type Cell struct {
	Study    *Study
	Index    int
	Case     string    // "" if the study has none
	Values   []float64 // on each axis of the sweep
	Problems problem.List

	params    *model.Params
	constants model.Constants
	assumed   map[string]*model.Formula
}

// Cell is cell i. The last axis of the sweep varies fastest, and the case slowest.
func (s *Study) Cell(i int) *Cell {
	c := &Cell{Study: s, Index: i, Values: make([]float64, len(s.Sweep)), params: s.Params, assumed: map[string]*model.Formula{}}
	swept := map[string]*model.Formula{}
	for a, axis := range slices.Backward(s.Sweep) {
		c.Values[a], i = axis.Values[i%len(axis.Values)], i/len(axis.Values)
		if f := model.Literal(c.Values[a], axis.At); axis.Assumed {
			c.assumed[axis.Param] = f
		} else {
			swept[axis.Param] = f
		}
	}
	if len(s.Cases) > 0 {
		c.Case, c.params = s.Cases[i].Name, c.params.With(s.Cases[i].Params)
	}
	c.params = c.params.With(swept)
	c.constants = model.NewConstants(c.params, &c.Problems)
	return c
}

// String names what sets the cell apart.
func (c *Cell) String() string {
	var parts []string
	if c.Case != "" {
		parts = append(parts, problem.Printable(c.Case))
	}
	for a, axis := range c.Study.Sweep {
		name := axis.Param
		if axis.Assumed {
			name = "assumed." + name
		}
		parts = append(parts, fmt.Sprintf("%s=%.6g", name, c.Values[a]))
	}
	return strings.Join(parts, ", ")
}

// Param is a param's true value.
func (c *Cell) Param(name string) float64 { return c.constants.Param(name) }

// A View is a cell as one variant sees it.
type View struct {
	Options   filter.Options
	variant   *Variant
	cell      *Cell
	params    *model.Params
	constants model.Constants
}

// View resolves a variant's assumptions and options. What a filter assumes overrides the sweep.
func (c *Cell) View(v *Variant) *View {
	view := &View{Options: filter.Options{}, variant: v, cell: c, params: c.params, constants: c.constants}
	if len(c.assumed)+len(v.Assumed) > 0 {
		assumed := maps.Clone(c.assumed)
		maps.Copy(assumed, v.Assumed)
		view.params = c.params.With(assumed)
		view.constants = model.NewConstants(view.params, &c.Problems)
	}
	for _, option := range v.Method.Options {
		value := v.Options[option.Name]
		if f, ok := value.(*model.Formula); ok {
			value = view.number(option, f)
		}
		if value == nil && option == filter.SmoothOption && v.Options[filter.LagOption.Name] != nil {
			value = true
		} else if value == nil {
			value = option.Default
		}
		if value != nil {
			view.Options[option.Name] = value
		}
	}
	return view
}

func (v *View) number(option *filter.Option, f *model.Formula) any {
	if option.Type == filter.Count {
		if n, ok := v.constants.Whole(f, int(option.Min), int(min(option.Max, math.MaxInt/2))); ok {
			return n
		}
		return nil
	}
	x, ok := v.constants.Number(f)
	limits := "of at least " + text.FormatNumber(option.Min)
	if option.Above {
		limits = "above " + text.FormatNumber(option.Min)
	}
	if !math.IsInf(option.Max, 1) {
		limits += " and at most " + text.FormatNumber(option.Max)
	}
	if ok && (x < option.Min || x > option.Max || option.Above && x == option.Min) {
		v.cell.Problems.Add(f.At, "%v is out of range; give a value %s", x, limits)
	} else if ok {
		return x
	}
	return nil
}

// Assumed is the value that the variant assumes for a param, if it or the sweep sets one.
func (v *View) Assumed(name string) (float64, bool) {
	if v.cell.assumed[name] == nil && v.variant.Assumed[name] == nil {
		return 0, false
	}
	return v.constants.Param(name), true
}

// Param is a param's value as the variant has it.
func (v *View) Param(name string) float64 { return v.constants.Param(name) }

// Clock is the step's length and the time of x₀, as the variant has them.
func (v *View) Clock() (dt, t0 float64) {
	spec := v.cell.Study.Model
	if dt = 1; spec.Dt != nil {
		dt, _ = v.constants.Number(spec.Dt)
	}
	if spec.T0 != nil {
		t0, _ = v.constants.Number(spec.T0)
	}
	return dt, t0
}

// Model is a new evaluator of the model that the variant believes.
func (v *View) Model() *model.Evaluator {
	setting := model.Setting{
		Params:    v.params,
		Estimates: v.variant.Estimates,
		Reset:     v.variant.Reset,
		Irregular: v.cell.Study.Data.Irregular,
	}
	return v.cell.evaluator(setting, v.constants, nil)
}

// A World is a cell's truth.
type World struct {
	Model                               *model.Evaluator
	Guesser                             *model.Evaluator // has the prior whose error a first guess takes
	Steps, SpinUp, ObserveEvery, BurnIn int
	Gaps                                [][2]int
	MissingRate                         float64
	FirstGuess                          bool
	Scored                              []int // the state components that the scores pool
}

const maxSteps = 1_000_000_000

// BurnIn is the number of steps that scores leave out.
func (c *Cell) BurnIn() (steps int) {
	if f := c.Study.Score.BurnIn; f != nil {
		steps, _ = c.constants.Whole(f, 0, maxSteps)
	}
	return steps
}

// World compiles the cell's truth.
func (c *Cell) World() *World {
	truth, score := c.Study.Truth, &c.Study.Score
	setting := truth.Setting
	setting.Params, setting.Track = c.params, c.Study.Estimated()
	w := &World{Model: c.evaluator(setting, c.constants, truth), FirstGuess: truth.FirstGuess}
	if w.Guesser = w.Model; truth.FirstGuess && truth.Start.Given() {
		w.Guesser = c.evaluator(model.Setting{Params: c.params}, c.constants, nil)
	}
	whole := func(f *model.Formula, least int) int {
		if f == nil {
			return least
		}
		n, _ := c.constants.Whole(f, least, maxSteps)
		return n
	}
	mistakes := c.Problems.Count()
	w.Steps, w.BurnIn = whole(truth.Steps, 1), c.BurnIn()
	if w.BurnIn >= w.Steps && c.Problems.Count() == mistakes && truth.Steps != nil && truth.Steps.Expr != nil {
		c.Problems.Add(score.BurnIn.At, "this leaves none of the %d steps to score; lower it", w.Steps)
	}
	w.SpinUp, w.ObserveEvery = whole(truth.SpinUp, 0), whole(truth.ObserveEvery, 1)
	for _, ends := range truth.Gaps {
		mistakes := c.Problems.Count()
		gap := [2]int{whole(ends[0], 0), whole(ends[1], 0)}
		if w.Gaps = append(w.Gaps, gap); gap[0] > gap[1] && c.Problems.Count() == mistakes {
			c.Problems.Add(ends[0].At, "the gap from %d to %d runs backwards; give its first step, then its last", gap[0], gap[1])
		}
	}
	if f := truth.MissingRate; f != nil {
		if w.MissingRate, _ = c.constants.Number(f); w.MissingRate < 0 || w.MissingRate > 1 {
			c.Problems.Add(f.At, "%v is not a chance; give a value from 0 to 1", w.MissingRate)
		}
	}
	w.Scored = c.scored(w.Model)
	return w
}

func (c *Cell) scored(m *model.Evaluator) (rows []int) {
	score := &c.Study.Score
	wanted := map[string]bool{}
	for _, name := range score.States {
		wanted[name] = false
	}
	var names []string
	for _, v := range m.States {
		names = append(names, v.Name)
		for row := v.First; row < v.First+v.Len; row++ {
			take := score.States == nil
			for i := 0; score.States != nil && i < 2; i++ {
				name := [...]string{v.Name, m.StateName(row)}[i]
				if _, ok := wanted[name]; ok {
					take, wanted[name] = true, true
				}
			}
			if take {
				rows = append(rows, row)
			}
		}
	}
	for _, name := range score.States {
		if !wanted[name] {
			c.Problems.Add(score.StatesAt, "unknown state %.60q%s", name, problem.Suggest(name, names))
		}
	}
	return rows
}
