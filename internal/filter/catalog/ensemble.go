package catalog

import (
	"cmp"
	"math"
	"slices"

	"github.com/filterbench/filterbench/internal/filter"
	"github.com/filterbench/filterbench/internal/filter/ensemble"
	"github.com/filterbench/filterbench/internal/model"
)

func ensembleMethods() []*Method {
	return []*Method{
		ensembleMethod("enkf", ensemble.Perturbed, "radius", "smooth", "lag"),
		ensembleMethod("etkf", ensemble.Transform, "rotate", "smooth", "lag"),
		ensembleMethod("letkf", ensemble.Transform, "rotate", "radius", "smooth", "lag"),
		ensembleMethod("es", ensemble.AllAtOnce, "smooth"),
		ensembleMethod("open_loop", ensemble.OpenLoop),
	}
}

func ensembleMethod(name string, scheme ensemble.Scheme, own ...string) *Method {
	options := []string{"members"}
	if scheme != ensemble.OpenLoop {
		options = slices.Concat(options, []string{"inflation", "adaptive_inflation"}, own, []string{"estimation"})
	}
	return &Method{
		Name: name, Options: options,
		Refuse: func(m *model.Evaluator, o Options) string {
			if scheme == ensemble.OpenLoop {
				return ""
			}
			return cmp.Or(needsMoments(m), refuseDual(o), refuseRadius(m, o))
		},
		Floats: func(m *model.Evaluator, o Options, steps int) float64 { return ensembleFloats(scheme, m, o, steps) },
		Build: func(m *model.Evaluator, o Options) filter.Filter {
			return ensemble.New(m, ensemble.Config{Scheme: scheme, Members: o.count("members"), Inflation: o.real("inflation"),
				Adaptive: o.flag("adaptive_inflation"), Rotate: o.flag("rotate"), Radius: o.real("radius"), Smooth: o.flag("smooth"), Lag: o.lag()})
		},
	}
}

func refuseRadius(m *model.Evaluator, o Options) string {
	if o["radius"] == nil {
		return ""
	}
	places := m.Places()
	nowhere := slices.IndexFunc(places.Observations, math.IsNaN)
	switch {
	case places.Length == 0:
		return `radius is a distance along a ring, and no state is one; remove radius, or declare the states as "x[40]"`
	case !slices.ContainsFunc(places.Observations, func(place float64) bool { return place == place }):
		return "radius needs observations that lie somewhere on the ring, and none reads just a part of it; remove radius"
	case nowhere >= 0 && !m.Observation.IndependentRows():
		return m.ObservationName(nowhere) + " lies nowhere on the ring and is taken in by itself, which needs independent observation noise; remove radius"
	}
	return ""
}

func ensembleFloats(scheme ensemble.Scheme, m *model.Evaluator, o Options, steps int) float64 {
	n, rows, members := float64(m.Size), float64(m.Observation.Rows), float64(o.count("members"))
	floats := members * (8*n + 8*rows + n*o.history(steps))
	if scheme == ensemble.AllAtOnce {
		rows *= float64(steps)
		floats = members * (8*n + 5*rows + n*float64(steps))
	}
	if o.flag("adaptive_inflation") {
		floats += members * max(100, 16*n)
	}
	if floats += 10 * min(rows, members) * min(rows, members); !m.Observation.IndependentRows() || scheme == ensemble.Perturbed && o["radius"] != nil {
		floats += 4 * float64(m.Observation.Rows) * float64(m.Observation.Rows)
	}
	return floats + 2*n*min(4*o.real("radius")*max(rows/n, 1), rows)
}
