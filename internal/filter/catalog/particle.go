package catalog

import (
	"cmp"
	"fmt"
	"math"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/grid"
	"github.com/filterbench/filterbench/internal/filter/particle"
	"github.com/filterbench/filterbench/internal/model"
)

func particleMethods() []*Method {
	return []*Method{
		particleMethod("sis", nil, nil),
		particleMethod("sir", nil, nil),
		particleMethod("asir", nil, func(c *particle.Config, o Options) {
			c.Proposal = particle.AuxiliarySample + particle.Proposal(o.choice("lookahead"))
		}, "lookahead"),
		particleMethod("rpf", nil, func(c *particle.Config, o Options) {
			c.Kernel, c.Bandwidth = particle.Epanechnikov+particle.Kernel(o.choice("kernel")), o.real("bandwidth")
		}, "kernel", "bandwidth"),
		particleMethod("guided", refuseGuided, func(c *particle.Config, o Options) {
			c.Proposal = particle.GuidedEKF + particle.Proposal(o.choice("proposal"))
		}, "proposal"),
		particleMethod("lpf", refuseLikelihood, func(c *particle.Config, _ Options) { c.Proposal = particle.Likelihood }),
	}
}

func particleMethod(name string, refuse func(*model.Evaluator) string, configure func(*particle.Config, Options), own ...string) *Method {
	options := []string{"particles"}
	if name != "sis" {
		options = append(options, "resampling", "ess_threshold", "shrinkage")
	}
	return &Method{
		Name: name, Options: append(append(options, own...), "smooth", "lag", "estimation"), MayFlock: true,
		Refuse: func(m *model.Evaluator, o Options) string {
			why := cmp.Or(needsLikelihood(m), refuseDual(o), refuseBackward(m, o))
			if refuse != nil {
				why = cmp.Or(why, refuse(m))
			}
			return why
		},
		Floats: func(m *model.Evaluator, o Options, steps int) float64 {
			n, rows := float64(o.count("particles")), float64(m.Size+m.Observation.Rows)
			if n > math.MaxInt32/2 {
				n = max(n, 1e12) // parents are 32-bit indices
			}
			return n*float64(3*m.Size+8) + (n*(float64(m.Size)+1.5)+32)*o.history(steps+5) +
				8*rows*min(n, 1024) + 48*rows*rows*boolToFloat(name == "guided" || name == "rpf")
		},
		Build: func(m *model.Evaluator, o Options) filter.Filter {
			c := particle.Config{Particles: o.count("particles"), Resampling: particle.Resampling(o.choice("resampling")),
				Threshold: o.real("ess_threshold"), Shrinkage: o.real("shrinkage"), Smooth: o.flag("smooth"), Lag: o.lag()}
			if configure != nil {
				configure(&c, o)
			}
			return particle.New(m, c)
		},
	}
}

func boolToFloat(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func refuseBackward(m *model.Evaluator, o Options) string {
	const needs, remedy = "its smoother weighs by the density of the process, ", "use a Gaussian or ensemble smoother"
	switch {
	case !o.flag("smooth"):
	case m.Size > m.Own:
		return needs + "which estimated params do not have; " + remedy + ", or smooth with their fitted values"
	case m.Resets:
		return needs + "which a reset breaks; " + remedy
	case m.Process.NoDensity() != "":
		return needs + "but " + m.Process.NoDensity() + "; give every state some noise, or " + remedy
	}
	return ""
}

func refuseGuided(m *model.Evaluator) string {
	switch {
	case !m.Process.Noise.Normal():
		return "its proposal is normal, and would miss the tails of this process noise; use sir or asir"
	case m.Observation.Named:
		return "it needs observation noise that is added; remove names from observation_noise, or use sir or asir"
	}
	return ""
}

func needsOneState(m *model.Evaluator) string {
	if m.Size != 1 {
		return fmt.Sprintf("it works on one state, and there are %d, counting estimated params; use sir", m.Size)
	}
	if m.Process.Space.Angles() != nil {
		return "it works on a line, and the state is an angle; use sir"
	}
	return ""
}

func refuseLikelihood(m *model.Evaluator) string {
	switch why := m.Process.NoDensity(); {
	case needsOneState(m) != "":
		return needsOneState(m)
	case m.Preimages == nil:
		return `it needs the states that give an observation; set model.preimages, such as ["sqrt(20*y)", "-sqrt(20*y)"]`
	case why != "":
		return "it weighs by the density of the process, but " + why + "; give the state some noise, or use sir"
	case m.Observation.Named || m.Observation.Noise.DependsOnState():
		return "it draws the observation noise before the state, so that noise must be added and the same for all states; use sir"
	}
	return ""
}

var gridMethod = &Method{
	Name: "grid", Options: []string{"cells", "min", "max"}, MayFlock: true,
	Refuse: func(m *model.Evaluator, o Options) string {
		if o["min"] != nil && o["max"] != nil && o.real("min") >= o.real("max") {
			return "min is not below max; give the two ends of the grid in order"
		}
		for _, s := range []*model.Stage{m.Prior, m.Process} {
			if why := s.NoDensity(); why != "" && (s.Named || !s.Noise.Silent()) {
				return cmp.Or(needsOneState(m), "it needs densities, but "+why+"; use sir")
			}
		}
		return cmp.Or(needsOneState(m), needsLikelihood(m))
	},
	Floats: func(m *model.Evaluator, o Options, _ int) float64 {
		n := float64(o.count("cells"))
		return n*float64(16+2*m.Observation.Rows) + n*n*boolToFloat(n <= grid.MostKept)
	},
	Build: func(m *model.Evaluator, o Options) filter.Filter {
		return grid.New(m, grid.Config{Cells: o.count("cells"), Min: o.real("min"), Max: o.real("max")})
	},
}
