package grid

import (
	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/model"
)

var (
	cellsOption = filter.CountOption("cells", nil, 2).Needed()
	minOption   = filter.RealOption("min", nil, -filter.Unbounded, filter.Unbounded).Needed()
	maxOption   = filter.RealOption("max", nil, -filter.Unbounded, filter.Unbounded).Needed()
)

const features = filter.Basics&^filter.SeveralStates | filter.NoiseForms | filter.NonNormal&^filter.Empirical |
	filter.NoVariance | filter.Nonlinear | filter.Reset | filter.Draws | filter.Discrete

// Grid is the point-mass filter.
var Grid = filter.Declare(filter.Method{
	Name:     "grid",
	Family:   filter.Grid,
	Answer:   filter.Bayes,
	Options:  []*filter.Option{cellsOption, minOption, maxOption},
	Supports: features,
	Lacks: map[filter.Features]string{
		filter.SeveralStates: filter.OneState,
		filter.Empirical:     "it needs densities, but %s; use sir",
	},
	Limits: []filter.Limit{
		{Refuse: refuseEnds}, filter.StateOnALine, needsDensities, needsWholeCells, filter.NeedsLikelihood,
		filter.NoResetOfWholeStates,
	},
	Floats: func(m *model.Evaluator, o filter.Options, _ int) float64 {
		cells := float64(o.Count(cellsOption))
		floats := cells * float64(80+2*m.Observation.Rows)
		if cells <= mostKept {
			floats += cells * cells
		}
		if cells <= mostKept && (m.Process.Named || !m.Process.Noise.Normal()) { // its projections
			floats += cells * cells
		}
		return floats
	},
	Build: func(m *model.Evaluator, o filter.Options) filter.Filter {
		return filter.NewDriver(m, o, newGrid(m, o), nil)
	},
	Fast: &filter.FastPath{
		Supports: features &^ (filter.Stationary | filter.Discrete),
		Limits:   []filter.Limit{worthSharing},
		Build:    sharingTransition,
	},
})

func refuseEnds(_ *model.Evaluator, o filter.Options) string {
	if o.Has(minOption) && o.Has(maxOption) && o.Real(minOption) >= o.Real(maxOption) {
		return "min is not below max; give the two ends of the grid in order"
	}
	return ""
}

var needsDensities = filter.Limit{
	Concerns: filter.NamedNoise | filter.Rates | filter.MoveDraws | filter.Initial | filter.Diffusion,
	Summary:  "The move must be solvable for its draw or named noise, which rules those out in a `rate` or in substeps",
	Refuse: func(m *model.Evaluator, _ filter.Options) string {
		for _, stage := range []*model.Stage{m.Prior, m.Process} {
			noiseless := !stage.HasDraws() && !stage.Named && stage.Noise.Silent()
			if why := stage.NoDensity(); why != "" && !noiseless {
				return "it needs densities, but " + why + "; use sir"
			}
		}
		return ""
	},
}

var worthSharing = filter.Limit{
	Harmless: true,
	Summary:  "The move must change with time, and `cells` be at most 1,024",
	Refuse: func(m *model.Evaluator, o filter.Options) string {
		switch {
		case m.Process.Timeless():
			return "the transition never changes, so it is computed only once"
		case o.Count(cellsOption) > 1024:
			return "there are more than 1,024 cells"
		}
		return ""
	},
}

// sharingTransition computes a transition that changes with time once a step, for several trajectories.
func sharingTransition(m *model.Evaluator, o filter.Options) filter.Filter {
	const lanes = 12
	shared := newGrid(m, o).process
	shared.keep = true

	filters := make([]filter.Filter, lanes)
	for i := range filters {
		f := newGrid(m, o)
		f.process = shared
		filters[i] = filter.NewDriver(m, o, f, nil)
	}
	return filter.Together(filters)
}
